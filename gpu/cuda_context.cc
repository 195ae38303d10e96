#include "gpu/cuda_context.h"

#include <cudaTypedefs.h>
#include <dlfcn.h>

#include <array>

#include "base/per_process.h"

namespace lanezip::gpu {
namespace {

// The driver's functions are looked up, not linked, so that the binary starts without a driver. It
// gives each in the form that it had in the version asked for, and all of 12.0 to 12.4 agree.
template <typename Function>
Function look_up(const char* name) noexcept {
  void* address = nullptr;
#if CUDART_VERSION >= 12050
  const cudaError_t status =
      cudaGetDriverEntryPointByVersion(name, &address, 12000, cudaEnableDefault, nullptr);
#else
  const cudaError_t status = cudaGetDriverEntryPoint(name, &address, cudaEnableDefault, nullptr);
#endif
  return succeeded(status) ? reinterpret_cast<Function>(address) : nullptr;
}

template <typename Function>
Function required(const char* name) {
  if (const auto function = look_up<Function>(name)) return function;
  throw Error(ErrorCode::backend, std::string("the NVIDIA driver lacks ") + name);
}

struct Driver {
  PFN_cuDeviceGet_v2000 get_device = required<decltype(get_device)>("cuDeviceGet");
  PFN_cuCtxCreate_v11040 create = required<decltype(create)>("cuCtxCreate");
  PFN_cuCtxDestroy_v4000 destroy = required<decltype(destroy)>("cuCtxDestroy");
  PFN_cuCtxPushCurrent_v4000 push = required<decltype(push)>("cuCtxPushCurrent");
  PFN_cuCtxPopCurrent_v4000 pop = required<decltype(pop)>("cuCtxPopCurrent");
  PFN_cuCtxGetId_v12000 get_id = look_up<decltype(get_id)>("cuCtxGetId");
  PFN_cuDevicePrimaryCtxGetState_v7000 primary_state =
      required<decltype(primary_state)>("cuDevicePrimaryCtxGetState");
  PFN_cuDevicePrimaryCtxRetain_v7000 retain_primary =
      required<decltype(retain_primary)>("cuDevicePrimaryCtxRetain");
  PFN_cuDevicePrimaryCtxRelease_v11000 release_primary =
      required<decltype(release_primary)>("cuDevicePrimaryCtxRelease");
  PFN_cuPointerGetAttributes_v7000 pointer_attributes =
      required<decltype(pointer_attributes)>("cuPointerGetAttributes");
};

// It cannot throw once a Context exists.
const Driver& driver() {
  static constinit Lazy<Driver> functions;
  return functions.get([] { return Driver{}; });
}

// The runtime has the driver's numbers for its errors, and words for them.
void check_driver(CUresult result, const std::string& step) {
  check(static_cast<cudaError_t>(result), step);
}

void pop_context() {
  CUcontext popped = nullptr;
  driver().pop(&popped);
}

}  // namespace

bool succeeded(cudaError_t status) noexcept {
  if (status != cudaSuccess) cudaGetLastError();
  return status == cudaSuccess;
}

void check(cudaError_t status, const std::string& step) {
  if (succeeded(status)) return;
  throw Error(ErrorCode::backend, "cannot " + step + ": " + cudaGetErrorString(status) + " (" +
                                      cudaGetErrorName(status) + ")");
}

bool driver_is_initialised() {
  void* const library = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (library == nullptr) return false;
  // Before cuInit() this fails with CUDA_ERROR_NOT_INITIALIZED.
  const auto count_devices =
      reinterpret_cast<PFN_cuDeviceGetCount_v2000>(dlsym(library, "cuDeviceGetCount"));
  int count = 0;
  const bool initialised = count_devices != nullptr && count_devices(&count) == CUDA_SUCCESS;
  dlclose(library);
  return initialised;
}

bool primary_context_is_active(int device) noexcept {
  try {
    CUdevice handle = 0;
    unsigned flags = 0;
    int active = 0;
    return driver().get_device(&handle, device) == CUDA_SUCCESS &&
           driver().primary_state(handle, &flags, &active) == CUDA_SUCCESS && active != 0;
  } catch (const std::exception&) {
    return false;  // making a Context gives the reason
  }
}

int device_of_pointer(const void* pointer) {
  unsigned type = 0;
  unsigned managed = 0;
  int device = -1;
  std::array names{CU_POINTER_ATTRIBUTE_MEMORY_TYPE, CU_POINTER_ATTRIBUTE_IS_MANAGED,
                   CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL};
  std::array<void*, names.size()> values{&type, &managed, &device};
  const CUresult result = driver().pointer_attributes(names.size(), names.data(), values.data(),
                                                      reinterpret_cast<CUdeviceptr>(pointer));
  // The manual has two answers for memory that no context knows: this one, and values of 0.
  if (result == CUDA_ERROR_INVALID_CONTEXT) return -1;
  check_driver(result, "look up a buffer");
  return type == CU_MEMORYTYPE_DEVICE || managed != 0 ? device : -1;
}

Context::Current::Current(const Context& context) {
  if (context.generation_ != fork_generation()) {
    throw Error(ErrorCode::backend, "CUDA was started before a fork, and a child cannot use it");
  }
  check_driver(driver().push(context.handle_), "enter the context");
  succeeded(cudaThreadExchangeStreamCaptureMode(&capture_mode_));
}

Context::Current::~Current() {
  succeeded(cudaThreadExchangeStreamCaptureMode(&capture_mode_));
  pop_context();
}

Context::Context(int device, bool primary)
    : generation_(fork_generation()),
      ordinal_(device),
      shared_(primary || primary_context_is_active(device)) {
  check_driver(driver().get_device(&device_, device), "find the device");
  if (shared_) {
    check_driver(driver().retain_primary(&handle_, device_), "share the program's context");
    identity_ = identity();
  } else {
    check_driver(driver().create(&handle_, nullptr, 0, CU_CTX_SCHED_BLOCKING_SYNC, device_),
                 "create a context");
    pop_context();  // creating it has pushed it
  }
}

Context::~Context() {
  if (generation_ != fork_generation()) return;
  if (shared_) {
    driver().release_primary(device_);  // a reset leaves the count of its users as it was
  } else {
    driver().destroy(handle_);
  }
}

bool Context::alive() const noexcept {
  if (generation_ != fork_generation()) return false;
  return !shared_ || (primary_context_is_active(ordinal_) && identity() == identity_);
}

std::optional<u64> Context::identity() const noexcept {
  unsigned long long id = 0;
  if (driver().get_id == nullptr || driver().get_id(handle_, &id) != CUDA_SUCCESS) return {};
  return id;
}

}  // namespace lanezip::gpu
