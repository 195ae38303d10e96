// The calls of the CUDA runtime that allocate, fill and copy memory. Each waits for no more than
// the runtime manual's "API synchronization behavior" promises. Arguments are checked at the call,
// and again when the work runs, since the memory may have been freed by then.
#include <cstring>

#include "tests/simulator/cuda/machine.h"

namespace lanezip::simulator {
namespace {

uint64_t number_of(const void* pointer) {
  return reinterpret_cast<uint64_t>(pointer);
}

// The pinned memory that `pointer` is in, or null.
const Pinned* find_pinned(Machine& state, const void* pointer, size_t count) {
  auto after = state.pinned.upper_bound(number_of(pointer));
  if (after == state.pinned.begin()) return nullptr;
  const auto& [start, pinned] = *--after;
  const uint64_t offset = number_of(pointer) - start;
  if (offset >= pinned.size) return nullptr;
  if (count > pinned.size - offset) {
    throw Fault(Fault::Kind::address, "a copy is out of bounds of its pinned memory");
  }
  return &pinned;
}

void require_pinned(Machine& state, const void* pointer, size_t count) {
  if (find_pinned(state, pointer, count) != nullptr) return;
  throw Fault(Fault::Kind::address, "pinned memory was freed before its copy ran");
}

const std::byte* bytes_to_read(Machine& state, const void* device, size_t count) {
  const Allocation& allocation = state.memory.holding(number_of(device), count);
  size_t offset = number_of(device) - allocation.address();
  if (allocation.is_written(offset, count)) return allocation.bytes() + offset;
  const size_t start = offset;
  while (allocation.is_written(offset, 1)) ++offset;
  throw Fault(Fault::Kind::other, "a copy of " + std::to_string(count) +
                                      " bytes reads unwritten memory, from its byte " +
                                      std::to_string(offset - start));
}

std::byte* bytes_to_write(Machine& state, void* device, size_t count) {
  const Allocation& allocation = state.memory.holding(number_of(device), count);
  const size_t offset = number_of(device) - allocation.address();
  allocation.mark_written(offset, count);
  return allocation.bytes() + offset;
}

void check_side(Machine& state, const void* pointer, size_t count, bool on_device) {
  if (on_device) {
    (void)state.memory.holding(number_of(pointer), count);
  } else if (pointer == nullptr || state.memory.near(number_of(pointer)) != nullptr) {
    throw Fault(Fault::Kind::address, "a copy has a null or device pointer on its host side");
  }
}

// From pageable memory, the bytes are staged before the call returns.
void upload(Machine& state, const std::shared_ptr<Stream>& stream, void* to, const void* from,
            size_t count, bool waits) {
  state.counts.bytes_uploaded += count;
  const bool is_pinned = find_pinned(state, from, count) != nullptr;
  if (state.settings.skip_launches) {
    state.enqueue(stream, [] {});
  } else if (is_pinned) {
    state.enqueue(stream, [=, &state] {
      require_pinned(state, from, count);
      std::memcpy(bytes_to_write(state, to, count), from, count);
    });
  } else {
    if (waits) {
      state.enqueue(stream, [] {});
      state.wait_for(end_of(stream));
    }
    state.enqueue(stream, [=, &state, staged = std::string(static_cast<const char*>(from), count)] {
      std::memcpy(bytes_to_write(state, to, count), staged.data(), count);
    });
    return;
  }
  if (waits) state.wait_for(end_of(stream));
}

// To pageable memory, the call returns only when the copy is done.
void download(Machine& state, const std::shared_ptr<Stream>& stream, void* to, const void* from,
              size_t count, bool waits) {
  state.counts.bytes_downloaded += count;
  const bool is_pinned = find_pinned(state, to, count) != nullptr;
  state.enqueue(stream, [=, &state, skips = state.settings.skip_launches] {
    if (is_pinned) require_pinned(state, to, count);
    if (skips) {
      std::memset(to, 0, count);
    } else {
      std::memcpy(to, bytes_to_read(state, from, count), count);
    }
  });
  if (waits || !is_pinned) state.wait_for(end_of(stream));
}

void copy(Machine& state, void* to, const void* from, size_t count, cudaMemcpyKind kind,
          cudaStream_t handle, bool waits) {
  const std::shared_ptr<Stream> stream = state.stream_for(handle);
  if (count == 0) return;
  const auto is_device = [&](const void* pointer, cudaMemcpyKind one_way) {
    if (kind == cudaMemcpyDefault) return state.memory.near(number_of(pointer)) != nullptr;
    return kind == one_way || kind == cudaMemcpyDeviceToDevice;
  };
  const bool to_device = is_device(to, cudaMemcpyHostToDevice);
  const bool from_device = is_device(from, cudaMemcpyDeviceToHost);
  check_side(state, to, count, to_device);
  check_side(state, from, count, from_device);
  if (to_device && !from_device) return upload(state, stream, to, from, count, waits);
  if (from_device && !to_device) return download(state, stream, to, from, count, waits);
  if (number_of(to) - number_of(from) < count || number_of(from) - number_of(to) < count) {
    throw Fault(Fault::Kind::address, "the two sides of a copy overlap");
  }
  if (!to_device) {
    state.enqueue(stream, [=] { std::memcpy(to, from, count); });
    state.wait_for(end_of(stream));
  } else if (!state.settings.skip_launches) {
    state.enqueue(stream, [=, &state] {
      const std::byte* source = bytes_to_read(state, from, count);
      std::memcpy(bytes_to_write(state, to, count), source, count);
    });
  }
}

// The device address of a __device__ or __constant__ variable.
std::byte* address_of(Machine& state, const void* symbol) {
  const auto found = state.variables.find(symbol);
  if (found == state.variables.end()) throw Failure{cudaErrorInvalidSymbol};
  Module* module =
      module_for(state, *found->second.binary, state.card(state.current().card)).second;
  const Module::Declaration* declaration = module->variable(found->second.name);
  if (declaration == nullptr) throw Failure{cudaErrorInvalidSymbol};
  return reinterpret_cast<std::byte*>(declaration->address);
}

void unpin(Machine& state, void* pointer, bool was_allocated) {
  state.current();
  if (pointer == nullptr) return;
  const auto found = state.pinned.find(number_of(pointer));
  if (found == state.pinned.end() || (found->second.mapping != nullptr) != was_allocated) {
    state.fault(cudaErrorInvalidValue, "release of host memory that was not pinned that way");
  }
  state.wait_for(state.context_for(found->second.context));
  state.pinned.erase(found);
}

}  // namespace

extern "C" {

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return runtime_call([&](Machine& state) {
    *free = state.free_memory(state.current().card);
    *total = state.card(state.current().card).memory;
  });
}

cudaError_t cudaMalloc(void** pointer, size_t size) {
  return runtime_call([&](Machine& state) {
    Context& context = state.current();
    *pointer = nullptr;
    if (size == 0) return;
    if (size > state.free_memory(context.card)) throw Failure{cudaErrorMemoryAllocation};
    const uint64_t address = state.memory.allocate(size, context.handle).address();
    context.allocations[address] = size;
    *pointer = reinterpret_cast<void*>(address);
    Resources& used = state.resources;
    ++used.device_allocations.created;
    used.device_bytes += size;
    used.peak_device_bytes = std::max(used.peak_device_bytes, used.device_bytes);
  });
}

cudaError_t cudaFree(void* pointer) {
  return runtime_call([&](Machine& state) {
    state.current();
    if (pointer == nullptr) return;
    const Allocation* allocation = state.memory.near(number_of(pointer));
    if (allocation == nullptr || allocation->address() != number_of(pointer)) {
      state.fault(cudaErrorInvalidValue, "cudaFree of a pointer that is not from cudaMalloc");
    }
    Context& owner = state.context_for(allocation->context());
    state.wait_for(owner);
    state.resources.device_bytes -= allocation->size();
    owner.allocations.erase(number_of(pointer));
    state.memory.free(number_of(pointer));
  });
}

cudaError_t cudaHostAlloc(void** pointer, size_t size, unsigned /*flags*/) {
  return runtime_call([&](Machine& state) {
    const Handle context = state.current().handle;
    *pointer = nullptr;
    if (size == 0) return;
    auto mapping = std::make_unique<Mapping>(size, true);
    *pointer = mapping->data();
    state.pinned[number_of(*pointer)] = {context, size, std::move(mapping)};
    ++state.resources.pinned_allocations.created;
  });
}

cudaError_t cudaMallocHost(void** pointer, size_t size) {
  return cudaHostAlloc(pointer, size, cudaHostAllocDefault);
}

cudaError_t cudaFreeHost(void* pointer) {
  return runtime_call([&](Machine& state) { unpin(state, pointer, true); });
}

cudaError_t cudaHostRegister(void* pointer, size_t size, unsigned /*flags*/) {
  return runtime_call([&](Machine& state) {
    const Handle context = state.current().handle;
    check_side(state, pointer, size, false);
    if (find_pinned(state, pointer, 1) != nullptr)
      throw Failure{cudaErrorHostMemoryAlreadyRegistered};
    state.pinned[number_of(pointer)] = {context, size, nullptr};
    ++state.resources.pinned_allocations.created;
  });
}

cudaError_t cudaHostUnregister(void* pointer) {
  return runtime_call([&](Machine& state) { unpin(state, pointer, false); });
}

// Plain device memory here: the host may reach it only by copies.
cudaError_t cudaMallocManaged(void** pointer, size_t size, unsigned /*flags*/) {
  return cudaMalloc(pointer, size);
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  return runtime_call([&](Machine& state) {
    state.current();  // the manual does not promise that it does without a context
    *attributes = {};
    attributes->device = cudaInvalidDeviceId;
    const Allocation* allocation = state.memory.near(number_of(pointer));
    if (allocation != nullptr && allocation->holds(number_of(pointer), 1)) {
      const Handle owner = allocation->context();
      attributes->type = cudaMemoryTypeDevice;
      attributes->device =
          (owner == kEveryContext ? state.current() : state.context_for(owner)).card;
      attributes->devicePointer = const_cast<void*>(pointer);
    } else if (const Pinned* pinned = find_pinned(state, pointer, 1)) {
      attributes->type = cudaMemoryTypeHost;
      attributes->device = state.context_for(pinned->context).card;
      attributes->hostPointer = const_cast<void*>(pointer);
    }
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return runtime_call([&](Machine& state) { copy(state, to, from, count, kind, stream, false); });
}

cudaError_t cudaMemcpy(void* to, const void* from, size_t count, cudaMemcpyKind kind) {
  return runtime_call([&](Machine& state) { copy(state, to, from, count, kind, nullptr, true); });
}

cudaError_t cudaGetSymbolAddress(void** pointer, const void* symbol) {
  return runtime_call([&](Machine& state) { *pointer = address_of(state, symbol); });
}

cudaError_t cudaMemsetAsync(void* to, int value, size_t count, cudaStream_t handle) {
  return runtime_call([&](Machine& state) {
    const std::shared_ptr<Stream> stream = state.stream_for(handle);
    if (count == 0) return;
    check_side(state, to, count, true);
    if (state.settings.skip_launches) return;
    state.enqueue(stream,
                  [=, &state] { std::memset(bytes_to_write(state, to, count), value, count); });
  });
}

cudaError_t cudaMemset(void* to, int value, size_t count) {
  return cudaMemsetAsync(to, value, count, nullptr);
}

}  // extern "C"
}  // namespace lanezip::simulator
