#include "gpu/cuda_runtime.h"

#ifdef LANEZIP_HAS_CUDA
#include <cuda_runtime_api.h>
#endif

namespace lanezip::gpu {
namespace {

#ifdef LANEZIP_HAS_CUDA

constexpr int kOldestCapability = 75;  // Turing

// CUDA also keeps each error for the thread's next cudaGetLastError(), where it would be blamed on
// an innocent launch, perhaps of another device.
bool succeeded(cudaError_t status) noexcept {
  if (status != cudaSuccess) cudaGetLastError();
  return status == cudaSuccess;
}

void check(cudaError_t status, const std::string& step) {
  if (succeeded(status)) return;
  throw Error(ErrorCode::backend, "cannot " + step + ": " + cudaGetErrorString(status) + " (" +
                                      cudaGetErrorName(status) + ")");
}

// The current device belongs to the thread, and a stream passes from thread to thread.
void select_device(int device) {
  check(cudaSetDevice(device), "select the device");
}

class CudaRuntime final : public Runtime {
 public:
  explicit CudaRuntime(int device) : device_(device) {
    select_device(device_);
    cudaStream_t stream = nullptr;
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream");
    stream_.reset(stream);
    // Waiting on the stream itself would spin, on a core that the entropy coder needs.
    cudaEvent_t event = nullptr;
    check(cudaEventCreateWithFlags(&event, cudaEventBlockingSync | cudaEventDisableTiming),
          "create an event");
    reached_.reset(event);
  }

  ~CudaRuntime() override { settle(); }

  void* allocate_device(size_t size) override {
    select_device(device_);
    void* memory = nullptr;
    check(cudaMalloc(&memory, size), "allocate " + std::to_string(size) + " bytes on the device");
    return memory;
  }

  void* allocate_pinned(size_t size) override {
    select_device(device_);
    void* memory = nullptr;
    check(cudaMallocHost(&memory, size), "pin " + std::to_string(size) + " bytes");
    return memory;
  }

  // If freeing fails the context is broken, and the next call that can throw says so.
  void free_device(void* memory) noexcept override {
    settle();
    succeeded(cudaFree(memory));
  }

  void free_pinned(void* memory) noexcept override {
    settle();
    succeeded(cudaFreeHost(memory));
  }

  void upload(void* device, const void* pinned, size_t size) override {
    select_device(device_);
    check(cudaMemcpyAsync(device, pinned, size, cudaMemcpyHostToDevice, stream_.get()), "upload");
  }

  void download(void* pinned, const void* device, size_t size) override {
    select_device(device_);
    check(cudaMemcpyAsync(pinned, device, size, cudaMemcpyDeviceToHost, stream_.get()), "download");
  }

  void synchronize() override {
    select_device(device_);
    check(cudaEventRecord(reached_.get(), stream_.get()), "record an event");
    check(cudaEventSynchronize(reached_.get()), "finish the stream's work");
  }

  void begin_launch() override {
    select_device(device_);
    cudaGetLastError();  // forgets what the thread's earlier work may have left
  }

  void end_launch() override { check(cudaGetLastError(), "launch a kernel"); }

  [[nodiscard]] void* stream() const override { return stream_.get(); }

 private:
  struct Destroy {
    void operator()(cudaStream_t stream) const { succeeded(cudaStreamDestroy(stream)); }
    void operator()(cudaEvent_t event) const { succeeded(cudaEventDestroy(event)); }
  };

  void settle() noexcept {
    if (succeeded(cudaSetDevice(device_))) succeeded(cudaStreamSynchronize(stream_.get()));
  }

  int device_;
  std::unique_ptr<CUstream_st, Destroy> stream_;
  std::unique_ptr<CUevent_st, Destroy> reached_;
};

class CudaAdapter final : public Adapter {
 public:
  // Sixteen default blocks share the fixed cost of a batch, and their staging stays modest.
  CudaAdapter(const std::string& name, int device)
      : Adapter({name, &cuda::kernels(), 32 * kMiB}), device_(device) {}

  std::unique_ptr<Runtime> open() override { return std::make_unique<CudaRuntime>(device_); }

 private:
  size_t free_memory() override {
    select_device(device_);
    size_t free = 0;
    size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "measure the free memory");
    return free;
  }

  int device_;
};

Card examine(int device) {
  Card card{"gpu:" + std::to_string(device), "", nullptr};
  try {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, device), "query the device");
    int mode = cudaComputeModeDefault;
    check(cudaDeviceGetAttribute(&mode, cudaDevAttrComputeMode, device), "query the device");
    card.note = properties.name;
    if (10 * properties.major + properties.minor < kOldestCapability) {
      card.note += " is older than Turing (compute capability 7.5)";
    } else if (mode == cudaComputeModeProhibited) {
      card.note += " is set to prohibit computing";
    } else {
      card.note += ", " + std::to_string(properties.totalGlobalMem / kMiB) + " MiB";
      card.adapter = std::make_unique<CudaAdapter>(card.name, device);
    }
  } catch (const Error& error) {
    card.note = error.what();
  }
  return card;
}

std::string describe_version(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

std::string explain_absence(cudaError_t status) {
  if (status == cudaSuccess || status == cudaErrorNoDevice) return "the driver finds no device";
  int driver = 0;
  // A missing driver and an old one give the same error.
  if (status == cudaErrorInsufficientDriver && succeeded(cudaDriverGetVersion(&driver))) {
    if (driver == 0) return "no NVIDIA driver is installed";
    return "the NVIDIA driver supports CUDA " + describe_version(driver) +
           ", and this build uses " + describe_version(CUDART_VERSION);
  }
  return std::string("CUDA cannot start: ") + cudaGetErrorString(status);
}

Cards discover() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (!succeeded(status) || count == 0) return {{}, explain_absence(status)};
  Cards cards;
  for (int device = 0; device < count; ++device) cards.list.push_back(examine(device));
  return cards;
}

#else

Cards discover() {
  return {{}, "this lanezip was built without CUDA"};
}

#endif

}  // namespace

const Cards& cuda_cards() {
  static const Cards* const kCards = new Cards(discover());  // threads may outlive main()
  return *kCards;
}

}  // namespace lanezip::gpu
