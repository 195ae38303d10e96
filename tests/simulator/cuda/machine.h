// The state behind the stand-in for CUDA: contexts, and the streams, events and memory that they
// own. One lock guards all of it, and kernels run under that lock.
//
// Work on a stream is only queued. It runs when the host waits for it, or for something that CUDA
// orders after it. So a missing wait gives stale bytes every time, where a card would rarely.
#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "tests/simulator/ptx/kernel.h"
#include "tests/simulator/races/check.h"
#include "tests/simulator/simulator.h"

namespace lanezip::simulator {

// Names a context, stream or event. No number is used twice, so a stale handle is always noticed.
using Handle = uintptr_t;

// Ends a CUDA call with this status. The driver's codes have the same numbers as the runtime's.
struct Failure {
  cudaError_t status;
};

struct Stream {
  Handle context = 0;
  bool blocking = false;  // ordered with the legacy default stream
  bool destroyed = false;
  std::deque<std::function<void()>> pending;
  uint64_t finished = 0;
};

// The moment at which a stream has finished so much work.
struct StreamPoint {
  std::shared_ptr<Stream> stream;
  uint64_t position = 0;
};

struct Event {
  Handle context = 0;
  StreamPoint recorded;
};

struct Context {
  Handle handle = 0;
  uint64_t id = 0;  // unlike the handle of a primary context, never the same again
  int card = 0;
  cudaError_t sticky = cudaSuccess;  // after a fault, every call fails with it
  std::shared_ptr<Stream> legacy;
  std::map<uint64_t, size_t> allocations;
  std::map<const void*, size_t> dynamic_shared_limits;  // by function, where one was raised
};

struct PrimaryContext {
  Handle handle = 0;  // stays the same when the context is destroyed and made again
  int retained = 0;
  bool held_by_runtime = false;
};

struct Pinned {
  Handle context;
  size_t size;
  std::unique_ptr<Mapping> mapping;  // null if the caller's own memory was registered
};

// The PTX in one fat binary, by architecture.
struct Binary {
  std::map<int, std::string_view> texts;
  std::map<int, Module> modules;
  std::string owned_text;
};

struct Function {
  Binary* binary;
  std::string name;
  std::string short_name;  // made at the first launch
};

struct Machine {
  Machine();

  // Every call that needs the driver starts here. Fails if there is no usable driver or no card.
  void initialise();
  const Card& card(int index);
  [[noreturn]] void fault(cudaError_t status, const std::string& message);

  Context& create_context(int card_index, Handle handle = 0);
  void destroy_context(Handle handle);
  Context& primary_context(int card_index);
  Context& context_for(Handle handle);
  // The thread's current context, or else card 0's primary one. Fails if it has a sticky error.
  Context& current();
  void select_card(int index);
  [[nodiscard]] size_t free_memory(int card_index);

  std::shared_ptr<Stream> stream_for(cudaStream_t handle);
  void enqueue(const std::shared_ptr<Stream>& stream, std::function<void()> work);
  void run_until(const StreamPoint& point);
  void finish(const Context& context);
  // The host waits. These fail if the work did.
  void wait_for(const StreamPoint& point);
  void wait_for(const Context& context);

  std::mutex mutex;
  Settings settings;
  Counts counts;
  Resources resources;  // except the live ones, which are counted when asked for
  std::vector<std::string> faults;
  bool forked = false;  // from a process that had started the driver

  DeviceMemory memory;
  RaceCheck races;
  Handle next_handle = 0x100;  // lower numbers name the default streams
  std::map<Handle, Context> contexts;
  std::map<int, PrimaryContext> primaries;
  std::map<Handle, std::shared_ptr<Stream>> streams;
  std::map<Handle, Event> events;
  std::map<uintptr_t, Pinned> pinned;
  std::deque<Binary> binaries;
  std::map<const void*, Function> functions;
  std::map<const void*, Function> variables;  // a binary and a name, too
};

Machine& machine();

// It has no destructor, since CUDA is called from the destructors of static objects.
struct ThreadState {
  [[nodiscard]] Handle top() const { return depth == 0 ? 0 : stack[depth - 1]; }
  void push(Handle context);
  void replace_top(Handle context);

  std::array<Handle, 64> stack{};
  size_t depth = 0;
  cudaError_t last_error = cudaSuccess;
};

ThreadState& this_thread();

inline StreamPoint end_of(const std::shared_ptr<Stream>& stream) {
  return {stream, stream->finished + stream->pending.size()};
}

// Runs the body of a call under the lock. A runtime call also leaves its error for
// cudaGetLastError().
cudaError_t driver_call(const std::function<void(Machine&)>& body);
cudaError_t runtime_call(const std::function<void(Machine&)>& body);

// Shared memory limits that follow from the card.
constexpr size_t kDefaultSharedPerBlock = 48 << 10;
inline size_t reserved_shared_per_block(const Card& card) {
  return card.capability >= 80 ? 1024 : 0;
}
inline size_t most_shared_per_block(const Card& card) {
  return card.shared_per_multiprocessor - reserved_shared_per_block(card);
}

// The module that the card runs: the newest PTX that is not above its capability.
std::pair<int, Module*> module_for(Machine& state, Binary& binary, const Card& card);

Settings settings_from_environment();
std::string shorten_kernel_name(const std::string& mangled);
void print_counts(const Counts& counts);

}  // namespace lanezip::simulator
