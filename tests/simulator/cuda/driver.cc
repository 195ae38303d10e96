// The driver's functions for contexts, which a program gets from
// cudaGetDriverEntryPointByVersion(). As in the driver, the version that the caller names decides
// which signature it gets.
#include <cuda.h>

#include "tests/simulator/cuda/machine.h"

namespace lanezip::simulator {
namespace {

CUresult call(const std::function<void(Machine&)>& body) {
  return static_cast<CUresult>(driver_call(body));
}

CUresult start_driver(unsigned /*flags*/) {
  return call([](Machine&) {});
}

CUresult get_device(CUdevice* device, int ordinal) {
  return call([&](Machine& state) {
    state.card(ordinal);
    *device = ordinal;
  });
}

CUresult get_device_count(int* count) {
  return call([&](Machine& state) { *count = static_cast<int>(state.settings.cards.size()); });
}

CUresult create_context_3020(CUcontext* context, unsigned /*flags*/, CUdevice device) {
  return call([&](Machine& state) {
    this_thread().push(state.create_context(device).handle);
    *context = reinterpret_cast<CUcontext>(this_thread().top());
  });
}

CUresult create_context_11040(CUcontext* context, void* /*affinities*/, int count, unsigned flags,
                              CUdevice device) {
  return count != 0 ? CUDA_ERROR_NOT_SUPPORTED : create_context_3020(context, flags, device);
}

CUresult create_context_12050(CUcontext* context, void* /*parameters*/, unsigned flags,
                              CUdevice device) {
  return create_context_3020(context, flags, device);
}

// It is popped if it is current in this thread. Other threads are left with a stale handle.
CUresult destroy_own_context(CUcontext context) {
  return call([&](Machine& state) {
    const Handle handle = state.context_for(reinterpret_cast<Handle>(context)).handle;
    for (const auto& [index, primary] : state.primaries) {
      if (primary.handle == handle)
        state.fault(cudaErrorDeviceUninitialized, "cuCtxDestroy of a primary context");
    }
    state.destroy_context(handle);
    if (this_thread().top() == handle) this_thread().replace_top(0);
  });
}

CUresult push_context(CUcontext context) {
  return call([&](Machine& state) {
    this_thread().push(state.context_for(reinterpret_cast<Handle>(context)).handle);
  });
}

CUresult pop_context(CUcontext* context) {
  return call([&](Machine& state) {
    if (this_thread().top() == 0)
      state.fault(cudaErrorDeviceUninitialized, "there is no context to pop");
    if (context != nullptr) *context = reinterpret_cast<CUcontext>(this_thread().top());
    this_thread().replace_top(0);
  });
}

CUresult get_context(CUcontext* context) {
  return call([&](Machine&) { *context = reinterpret_cast<CUcontext>(this_thread().top()); });
}

CUresult set_context(CUcontext context) {
  return call([&](Machine& state) {
    const auto handle = reinterpret_cast<Handle>(context);
    this_thread().replace_top(handle == 0 ? 0 : state.context_for(handle).handle);
  });
}

CUresult get_context_id(CUcontext context, unsigned long long* id) {
  return call([&](Machine& state) {
    const Handle handle =
        context != nullptr ? reinterpret_cast<Handle>(context) : this_thread().top();
    if (handle == 0) throw Failure{cudaErrorDeviceUninitialized};
    if (!state.contexts.contains(handle)) throw Failure{cudaErrorContextIsDestroyed};
    *id = state.contexts[handle].id;
  });
}

CUresult get_primary_state(CUdevice device, unsigned* flags, int* active) {
  return call([&](Machine& state) {
    state.card(device);
    *flags = 0;
    *active = state.contexts.contains(state.primaries[device].handle) ? 1 : 0;
  });
}

CUresult retain_primary(CUcontext* context, CUdevice device) {
  return call([&](Machine& state) {
    *context = reinterpret_cast<CUcontext>(state.primary_context(device).handle);
    ++state.primaries[device].retained;
  });
}

CUresult release_primary(CUdevice device) {
  return call([&](Machine& state) {
    PrimaryContext& primary = state.primaries[device];
    if (primary.retained == 0) {
      state.fault(cudaErrorDeviceUninitialized,
                  "release of a primary context that was not retained");
    }
    if (--primary.retained == 0 && !primary.held_by_runtime) state.destroy_context(primary.handle);
  });
}

// Only device memory is told apart. Any other pointer gets values of 0.
CUresult get_pointer_attributes(unsigned count, const CUpointer_attribute* names, void** values,
                                CUdeviceptr pointer) {
  return call([&](Machine& state) {
    const Allocation* allocation = state.memory.near(pointer);
    const bool on_device = allocation != nullptr && allocation->holds(pointer, 1);
    for (unsigned i = 0; i < count; ++i) {
      int& value = *static_cast<int*>(values[i]) = 0;
      if (!on_device) continue;
      if (names[i] == CU_POINTER_ATTRIBUTE_MEMORY_TYPE) value = CU_MEMORYTYPE_DEVICE;
      if (names[i] == CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL)
        value = state.context_for(allocation->context()).card;
    }
  });
}

void* entry_point(std::string_view name, unsigned version) {
  const auto address = [](auto* function) { return reinterpret_cast<void*>(function); };
  if (name == "cuInit") return address(start_driver);
  if (name == "cuDeviceGet") return address(get_device);
  if (name == "cuDeviceGetCount") return address(get_device_count);
  if (name == "cuCtxCreate") {
    if (version >= 12050) return address(create_context_12050);
    return version >= 11040 ? address(create_context_11040) : address(create_context_3020);
  }
  if (name == "cuCtxDestroy") return address(destroy_own_context);
  if (name == "cuCtxPushCurrent") return address(push_context);
  if (name == "cuCtxPopCurrent") return address(pop_context);
  if (name == "cuCtxGetCurrent") return address(get_context);
  if (name == "cuCtxGetId") return address(get_context_id);
  if (name == "cuCtxSetCurrent") return address(set_context);
  if (name == "cuDevicePrimaryCtxGetState") return address(get_primary_state);
  if (name == "cuDevicePrimaryCtxRetain") return address(retain_primary);
  if (name == "cuDevicePrimaryCtxRelease") return address(release_primary);
  if (name == "cuPointerGetAttributes") return address(get_pointer_attributes);
  return nullptr;
}

}  // namespace

extern "C" cudaError_t cudaGetDriverEntryPointByVersion(const char* symbol, void** function,
                                                        unsigned version,
                                                        unsigned long long /*flags*/,
                                                        cudaDriverEntryPointQueryResult* result) {
  return runtime_call([&](Machine& state) {
    if (version > static_cast<unsigned>(state.settings.driver_version))
      throw Failure{cudaErrorInvalidValue};
    *function = entry_point(symbol, version);
    if (result == nullptr) return;
    *result =
        *function != nullptr ? cudaDriverEntryPointSuccess : cudaDriverEntryPointSymbolNotFound;
  });
}

}  // namespace lanezip::simulator
