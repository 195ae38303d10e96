// The cards, and the calls of the CUDA runtime that describe them, choose one, or report errors.
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "tests/simulator/cuda/machine.h"

namespace lanezip::simulator {
namespace {

int compute_mode(const Card& card) {
  if (card.mode == ComputeMode::shared) return cudaComputeModeDefault;
  return card.mode == ComputeMode::prohibited ? cudaComputeModeProhibited
                                              : cudaComputeModeExclusiveProcess;
}

size_t attribute_of(Machine& state, const Card& card, cudaDeviceAttr attribute) {
  switch (attribute) {
    case cudaDevAttrMaxThreadsPerBlock:
    case cudaDevAttrMaxBlockDimX:
    case cudaDevAttrMaxBlockDimY:
      return 1024;
    case cudaDevAttrMaxBlockDimZ:
      return 64;
    case cudaDevAttrMaxGridDimX:
      return 0x7fffffff;
    case cudaDevAttrMaxGridDimY:
    case cudaDevAttrMaxGridDimZ:
      return 65535;
    case cudaDevAttrWarpSize:
      return kLanes;
    case cudaDevAttrMaxRegistersPerBlock:
    case cudaDevAttrMaxRegistersPerMultiprocessor:
    case cudaDevAttrTotalConstantMemory:
      return 65536;
    case cudaDevAttrUnifiedAddressing:
      return 1;
    case cudaDevAttrMaxSharedMemoryPerBlock:
      return kDefaultSharedPerBlock;
    case cudaDevAttrMaxSharedMemoryPerBlockOptin:
      return most_shared_per_block(card);
    case cudaDevAttrReservedSharedMemoryPerBlock:
      return reserved_shared_per_block(card);
    case cudaDevAttrMaxSharedMemoryPerMultiprocessor:
      return card.shared_per_multiprocessor;
    case cudaDevAttrMultiProcessorCount:
      return card.multiprocessors;
    case cudaDevAttrMaxThreadsPerMultiProcessor:
      return card.threads_per_multiprocessor;
    case cudaDevAttrMaxBlocksPerMultiprocessor:
      return card.blocks_per_multiprocessor;
    case cudaDevAttrComputeCapabilityMajor:
      return card.capability / 10;
    case cudaDevAttrComputeCapabilityMinor:
      return card.capability % 10;
    case cudaDevAttrComputeMode:
      return compute_mode(card);
    default:
      state.fault(cudaErrorInvalidValue,
                  "device attribute " + std::to_string(attribute) + " is not simulated");
  }
}

struct ErrorText {
  cudaError_t status;
  const char* name;
  const char* description;
};

constexpr ErrorText kErrorTexts[] = {
    {cudaSuccess, "cudaSuccess", "no error"},
    {cudaErrorInvalidValue, "cudaErrorInvalidValue", "invalid argument"},
    {cudaErrorMemoryAllocation, "cudaErrorMemoryAllocation", "out of memory"},
    {cudaErrorInitializationError, "cudaErrorInitializationError", "initialization error"},
    {cudaErrorInvalidConfiguration, "cudaErrorInvalidConfiguration",
     "invalid configuration argument"},
    {cudaErrorInvalidSymbol, "cudaErrorInvalidSymbol", "invalid device symbol"},
    {cudaErrorInsufficientDriver, "cudaErrorInsufficientDriver",
     "the driver is too old for the runtime"},
    {cudaErrorDevicesUnavailable, "cudaErrorDevicesUnavailable",
     "the device is busy or unavailable"},
    {cudaErrorInvalidDeviceFunction, "cudaErrorInvalidDeviceFunction", "invalid device function"},
    {cudaErrorNoDevice, "cudaErrorNoDevice", "no CUDA-capable device is detected"},
    {cudaErrorInvalidDevice, "cudaErrorInvalidDevice", "invalid device ordinal"},
    {cudaErrorDeviceUninitialized, "cudaErrorDeviceUninitialized", "invalid device context"},
    {cudaErrorNoKernelImageForDevice, "cudaErrorNoKernelImageForDevice",
     "no kernel image is available for execution on the device"},
    {cudaErrorInvalidResourceHandle, "cudaErrorInvalidResourceHandle", "invalid resource handle"},
    {cudaErrorNotReady, "cudaErrorNotReady", "device not ready"},
    {cudaErrorIllegalAddress, "cudaErrorIllegalAddress",
     "an illegal memory access was encountered"},
    {cudaErrorLaunchTimeout, "cudaErrorLaunchTimeout", "the launch timed out and was terminated"},
    {cudaErrorContextIsDestroyed, "cudaErrorContextIsDestroyed", "context is destroyed"},
    {cudaErrorIllegalInstruction, "cudaErrorIllegalInstruction",
     "an illegal instruction was encountered"},
    {cudaErrorMisalignedAddress, "cudaErrorMisalignedAddress", "misaligned address"},
    {cudaErrorLaunchFailure, "cudaErrorLaunchFailure", "unspecified launch failure"},
    {cudaErrorNotSupported, "cudaErrorNotSupported", "operation not supported"}};

ErrorText text_of(cudaError_t status) {
  for (const ErrorText& text : kErrorTexts) {
    if (text.status == status) return text;
  }
  return {status, "unrecognized error code", "unrecognized error code"};
}

}  // namespace

// The limits for each SM are those of the compute capability in the CUDA programming guide.
// The memory is what deviceQuery reports on such a card, which is less than its nominal size.
Card card_named(std::string_view name) {
  constexpr size_t kMiB = size_t{1} << 20;
  if (name == "t4") return {"simulated Tesla T4", 75, 40, 15110 * kMiB, 1024, 16, 64 << 10};
  if (name == "a100") return {"simulated A100", 80, 108, 40339 * kMiB, 2048, 32, 164 << 10};
  if (name == "rtx4090") return {"simulated RTX 4090", 89, 128, 24081 * kMiB, 1536, 24, 100 << 10};
  if (name == "h100") return {"simulated H100", 90, 132, 81079 * kMiB, 2048, 32, 228 << 10};
  if (name == "rtx5090") return {"simulated RTX 5090", 120, 170, 32120 * kMiB, 1536, 24, 100 << 10};
  throw std::invalid_argument("no simulated card is named '" + std::string(name) +
                              "': choose t4, a100, rtx4090, h100 or rtx5090");
}

Settings settings_from_environment() {
  Settings chosen;
  chosen.driver_version = CUDART_VERSION;
  if (const char* seed = std::getenv("LANEZIP_SIMULATED_SHUFFLE")) {
    chosen.shuffle = std::strtoull(seed, nullptr, 10);
  }
  if (const char* races = std::getenv("LANEZIP_SIMULATED_RACES")) {
    chosen.check_races = std::string_view(races) != "0";
  }
  if (const char* line = std::getenv("LANEZIP_SIMULATED_DROP")) chosen.dropped_barrier = line;
  const char* list = std::getenv("LANEZIP_SIMULATED_CARDS");
  for (std::string_view names = list != nullptr ? list : "t4,a100,rtx4090,h100"; !names.empty();) {
    const std::string_view name = names.substr(0, names.find(','));
    try {
      chosen.cards.push_back(card_named(name));
    } catch (const std::invalid_argument& error) {  // before main(), where nobody could catch it
      std::fprintf(stderr, "%s\n", error.what());
      std::_Exit(EXIT_FAILURE);
    }
    names.remove_prefix(std::min(name.size() + 1, names.size()));
  }
  return chosen;
}

extern "C" {

const char* cudaGetErrorName(cudaError_t status) {
  return text_of(status).name;
}

const char* cudaGetErrorString(cudaError_t status) {
  return text_of(status).description;
}

cudaError_t cudaPeekAtLastError() {
  const std::lock_guard lock(machine().mutex);
  const auto context = machine().contexts.find(this_thread().top());
  const bool is_stuck =
      context != machine().contexts.end() && context->second.sticky != cudaSuccess;
  return is_stuck ? context->second.sticky : this_thread().last_error;
}

cudaError_t cudaGetLastError() {
  const cudaError_t status = cudaPeekAtLastError();
  this_thread().last_error = cudaSuccess;
  return status;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = settings().driver_version;
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = 0;
  return runtime_call(
      [&](Machine& state) { *count = static_cast<int>(state.settings.cards.size()); });
}

cudaError_t cudaSetDevice(int device) {
  return runtime_call([&](Machine& state) { state.select_card(device); });
}

cudaError_t cudaGetDevice(int* device) {
  return runtime_call([&](Machine& state) {
    const Handle top = this_thread().top();
    for (const auto& [index, primary] : state.primaries) {
      *device = index;
      if (top != 0 && primary.handle == top) return;
    }
    *device = top == 0 ? 0 : state.context_for(top).card;
  });
}

cudaError_t cudaDeviceReset() {
  int device = 0;
  if (const cudaError_t status = cudaGetDevice(&device); status != cudaSuccess) return status;
  return runtime_call([&](Machine& state) {
    state.destroy_context(state.primaries[device].handle);
    state.primaries[device].held_by_runtime = false;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
  return runtime_call([&](Machine& state) {
    *value = static_cast<int>(attribute_of(state, state.card(device), attribute));
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return runtime_call([&](Machine& state) {
    const Card& card = state.card(device);
    const auto fill = [&]<typename T>(T& field, int attribute) {
      field = static_cast<T>(attribute_of(state, card, static_cast<cudaDeviceAttr>(attribute)));
    };
    cudaDeviceProp& to = *properties;
    to = {};
    card.name.copy(to.name, sizeof(to.name) - 1);
    to.totalGlobalMem = card.memory;
    fill(to.major, cudaDevAttrComputeCapabilityMajor);
    fill(to.minor, cudaDevAttrComputeCapabilityMinor);
    fill(to.multiProcessorCount, cudaDevAttrMultiProcessorCount);
    fill(to.warpSize, cudaDevAttrWarpSize);
    fill(to.unifiedAddressing, cudaDevAttrUnifiedAddressing);
    fill(to.totalConstMem, cudaDevAttrTotalConstantMemory);
    fill(to.regsPerBlock, cudaDevAttrMaxRegistersPerBlock);
    fill(to.regsPerMultiprocessor, cudaDevAttrMaxRegistersPerMultiprocessor);
    fill(to.maxThreadsPerBlock, cudaDevAttrMaxThreadsPerBlock);
    fill(to.maxThreadsPerMultiProcessor, cudaDevAttrMaxThreadsPerMultiProcessor);
    fill(to.maxBlocksPerMultiProcessor, cudaDevAttrMaxBlocksPerMultiprocessor);
    fill(to.sharedMemPerBlock, cudaDevAttrMaxSharedMemoryPerBlock);
    fill(to.sharedMemPerBlockOptin, cudaDevAttrMaxSharedMemoryPerBlockOptin);
    fill(to.sharedMemPerMultiprocessor, cudaDevAttrMaxSharedMemoryPerMultiprocessor);
    fill(to.reservedSharedMemPerBlock, cudaDevAttrReservedSharedMemoryPerBlock);
    for (int axis = 0; axis < 3; ++axis) {
      fill(to.maxThreadsDim[axis], cudaDevAttrMaxBlockDimX + axis);
      fill(to.maxGridSize[axis], cudaDevAttrMaxGridDimX + axis);
    }
  });
}

}  // extern "C"
}  // namespace lanezip::simulator
