#include "tests/simulator/cuda/machine.h"

#include <pthread.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

namespace lanezip::simulator {
namespace {

constexpr int kFaultExitStatus = 70;  // EX_SOFTWARE, which the tool never gives

cudaError_t status_of(Fault::Kind kind) {
  switch (kind) {
    case Fault::Kind::address:
      return cudaErrorIllegalAddress;
    case Fault::Kind::alignment:
      return cudaErrorMisalignedAddress;
    case Fault::Kind::instruction:
      return cudaErrorIllegalInstruction;
    case Fault::Kind::timeout:
      return cudaErrorLaunchTimeout;
    default:
      return cudaErrorLaunchFailure;
  }
}

void enter_child() {
  Machine& state = machine();
  state.forked = state.resources.initialised;
  state.faults.clear();  // the parent reports these
  state.counts = {};
  state.mutex.unlock();
}

// Runs after the destructors of static objects, which may still call CUDA.
[[gnu::destructor]] void report_at_exit() {
  const char* wanted = std::getenv("LANEZIP_SIMULATED_COUNTS");
  if (wanted != nullptr && std::string_view(wanted) == "1") print_counts(take_counts());
  const std::vector<std::string> faults = take_faults();
  if (faults.empty()) return;
  for (const std::string& fault : faults)
    std::fprintf(stderr, "simulated card: %s\n", fault.c_str());
  std::fflush(nullptr);
  _exit(kFaultExitStatus);
}

}  // namespace

Machine::Machine() : settings(settings_from_environment()) {
  pthread_atfork([] { machine().mutex.lock(); }, [] { machine().mutex.unlock(); }, enter_child);
}

Machine& machine() {
  static auto* const kMachine = new Machine();  // threads may outlive main()
  return *kMachine;
}

ThreadState& this_thread() {
  thread_local ThreadState state;
  return state;
}

void ThreadState::push(Handle context) {
  if (depth == stack.size())
    machine().fault(cudaErrorInvalidValue, "contexts are pushed and never popped");
  stack[depth++] = context;
}

void ThreadState::replace_top(Handle context) {
  if (depth != 0) --depth;
  if (context != 0) push(context);
}

cudaError_t driver_call(const std::function<void(Machine&)>& body) {
  Machine& state = machine();
  const std::lock_guard lock(state.mutex);
  try {
    state.initialise();
    body(state);
    return cudaSuccess;
  } catch (const Failure& failure) {
    return failure.status;
  } catch (const Fault& fault) {  // in the arguments, so the context lives on
    state.faults.emplace_back(fault.what());
    return cudaErrorInvalidValue;
  } catch (const std::bad_alloc&) {
    return cudaErrorMemoryAllocation;
  }
}

cudaError_t runtime_call(const std::function<void(Machine&)>& body) {
  const cudaError_t status = driver_call(body);
  if (status != cudaSuccess && status != cudaErrorNotReady) this_thread().last_error = status;
  return status;
}

// A runtime works with any driver of its major version or a later one.
void Machine::initialise() {
  if (forked) throw Failure{cudaErrorInitializationError};
  if (settings.driver_version / 1000 < CUDART_VERSION / 1000)
    throw Failure{cudaErrorInsufficientDriver};
  resources.initialised = true;
  if (settings.cards.empty()) throw Failure{cudaErrorNoDevice};
}

const Card& Machine::card(int index) {
  if (static_cast<size_t>(index) >= settings.cards.size()) throw Failure{cudaErrorInvalidDevice};
  return settings.cards[index];
}

void Machine::fault(cudaError_t status, const std::string& message) {
  faults.push_back(message);
  throw Failure{status};
}

Context& Machine::create_context(int card_index, Handle handle) {
  const ComputeMode mode = card(card_index).mode;
  bool refused = mode == ComputeMode::prohibited || mode == ComputeMode::taken;
  for (const auto& [other_handle, other] : contexts) {
    refused |= mode == ComputeMode::exclusive && other.card == card_index;
  }
  if (refused) throw Failure{cudaErrorDevicesUnavailable};
  if (handle == 0) handle = next_handle++;
  Context& context = contexts[handle];
  context.handle = handle;
  context.id = next_handle++;
  context.card = card_index;
  context.legacy = std::make_shared<Stream>();
  context.legacy->context = handle;
  ++resources.contexts.created;
  return context;
}

void Machine::destroy_context(Handle handle) {
  const auto found = contexts.find(handle);
  if (found == contexts.end()) return;
  finish(found->second);
  for (const auto& [address, size] : found->second.allocations) {
    memory.free(address);
    resources.device_bytes -= size;
  }
  std::erase_if(streams, [&](const auto& entry) { return entry.second->context == handle; });
  std::erase_if(events, [&](const auto& entry) { return entry.second.context == handle; });
  std::erase_if(pinned, [&](const auto& entry) { return entry.second.context == handle; });
  contexts.erase(found);
}

Context& Machine::primary_context(int card_index) {
  PrimaryContext& primary = primaries[card_index];
  if (const auto found = contexts.find(primary.handle); found != contexts.end())
    return found->second;
  Context& context = create_context(card_index, primary.handle);
  primary.handle = context.handle;
  return context;
}

Context& Machine::context_for(Handle handle) {
  const auto found = contexts.find(handle);
  if (found == contexts.end()) fault(cudaErrorContextIsDestroyed, "use of a destroyed context");
  return found->second;
}

void Machine::select_card(int index) {
  this_thread().replace_top(primary_context(index).handle);
  primaries[index].held_by_runtime = true;
}

Context& Machine::current() {
  if (this_thread().top() == 0) select_card(0);
  for (const auto& [index, primary] : primaries) {
    if (primary.handle == this_thread().top() && !contexts.contains(primary.handle))
      select_card(index);
  }
  Context& context = context_for(this_thread().top());
  if (context.sticky != cudaSuccess) throw Failure{context.sticky};
  return context;
}

size_t Machine::free_memory(int card_index) {
  size_t left = card(card_index).memory;
  for (const auto& [handle, context] : contexts) {
    if (context.card != card_index) continue;
    for (const auto& [address, size] : context.allocations) left -= std::min(left, size);
  }
  return left;
}

std::shared_ptr<Stream> Machine::stream_for(cudaStream_t handle) {
  const Context& context = current();
  if (handle == nullptr || handle == cudaStreamLegacy) return context.legacy;
  const auto found = streams.find(reinterpret_cast<Handle>(handle));
  if (found == streams.end() || found->second->destroyed) {
    fault(cudaErrorInvalidResourceHandle, "use of a stream that does not exist");
  }
  return found->second;
}

// The legacy default stream waits for every blocking stream of its context, and they for it.
void Machine::enqueue(const std::shared_ptr<Stream>& stream, std::function<void()> work) {
  const std::shared_ptr<Stream>& legacy = context_for(stream->context).legacy;
  const auto follow = [&](const std::shared_ptr<Stream>& other) {
    if (other->pending.empty()) return;
    stream->pending.emplace_back([this, point = end_of(other)] { run_until(point); });
  };
  if (stream->blocking) follow(legacy);
  if (stream == legacy) {
    for (const auto& [handle, other] : streams) {
      if (other->blocking && other->context == stream->context) follow(other);
    }
  }
  stream->pending.push_back(std::move(work));
}

void Machine::run_until(const StreamPoint& point) {
  Stream* stream = point.stream.get();
  while (stream != nullptr && stream->finished < point.position) {
    const std::function<void()> work = std::move(stream->pending.front());
    stream->pending.pop_front();
    Context& context = contexts.at(stream->context);
    try {
      if (context.sticky == cudaSuccess) work();
    } catch (const Fault& fault) {
      faults.emplace_back(fault.what());
      context.sticky = status_of(fault.kind);
    } catch (const Failure& failure) {
      context.sticky = failure.status;
    }
    ++stream->finished;
  }
}

// The newest stream goes first, against the order that a careless caller would count on.
void Machine::finish(const Context& context) {
  for (auto entry = streams.rbegin(); entry != streams.rend(); ++entry) {
    if (entry->second->context == context.handle) run_until(end_of(entry->second));
  }
  run_until(end_of(context.legacy));
}

void Machine::wait_for(const StreamPoint& point) {
  ++counts.host_waits;
  const auto seconds = [] {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  };
  const double start = seconds();
  run_until(point);
  counts.card_seconds += seconds() - start;
  const auto owner = contexts.find(point.stream ? point.stream->context : 0);
  if (owner != contexts.end() && owner->second.sticky != cudaSuccess)
    throw Failure{owner->second.sticky};
}

void Machine::wait_for(const Context& context) {
  finish(context);
  wait_for(end_of(context.legacy));
}

Settings& settings() {
  return machine().settings;
}

Counts take_counts() {
  const std::lock_guard lock(machine().mutex);
  return std::exchange(machine().counts, {});
}

std::vector<std::string> take_faults() {
  const std::lock_guard lock(machine().mutex);
  return std::exchange(machine().faults, {});
}

Resources resources() {
  Machine& state = machine();
  const std::lock_guard lock(state.mutex);
  Resources now = state.resources;
  now.contexts.live = state.contexts.size();
  now.events.live = state.events.size();
  now.pinned_allocations.live = state.pinned.size();
  for (const auto& [handle, stream] : state.streams) now.streams.live += stream->destroyed ? 0 : 1;
  for (const auto& [handle, context] : state.contexts) {
    now.device_allocations.live += context.allocations.size();
  }
  return now;
}

void reset() {
  Machine& state = machine();
  const std::lock_guard lock(state.mutex);
  // Work that is still queued is dropped: the host's buffers may be gone.
  for (auto& [handle, context] : state.contexts) context.sticky = cudaErrorContextIsDestroyed;
  while (!state.contexts.empty()) state.destroy_context(state.contexts.begin()->first);
  for (auto& [index, primary] : state.primaries) primary = {primary.handle};
  state.settings = settings_from_environment();
  state.counts = {};
  state.resources = {};
  state.forked = false;
  this_thread() = {};
}

}  // namespace lanezip::simulator
