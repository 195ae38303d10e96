// Runtime on a CUDA stream. Only for builds with CUDA.
#pragma once

#include <exception>
#include <memory>
#include <utility>

#include "gpu/cuda_context.h"
#include "gpu/runtime.h"

namespace lanezip::gpu {

// A stream passes from thread to thread, so every call enters the context and leaves it again.
class CudaRuntime : public Runtime {
 public:
  // Work goes to a stream of the program's while this lives. If it is cut short by an exception,
  // what was enqueued may still be using the pools, so this waits for it.
  class OnStream {
   public:
    OnStream(CudaRuntime& runtime, cudaStream_t stream)
        : runtime_(runtime), own_(std::exchange(runtime.stream_, stream)) {}
    OnStream(const OnStream&) = delete;
    OnStream& operator=(const OnStream&) = delete;
    ~OnStream() {
      if (std::uncaught_exceptions() > exceptions_) runtime_.clean_up([] {});
      runtime_.stream_ = own_;
    }

   private:
    CudaRuntime& runtime_;
    cudaStream_t own_;
    int exceptions_ = std::uncaught_exceptions();
  };

  explicit CudaRuntime(std::shared_ptr<const Context> context) : context_(std::move(context)) {
    const Context::Current current(*context_);
    check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "create a stream");
    // Waiting on the stream itself would spin, on a core that the entropy coder needs.
    const cudaError_t status =
        cudaEventCreateWithFlags(&reached_, cudaEventBlockingSync | cudaEventDisableTiming);
    if (status != cudaSuccess) succeeded(cudaStreamDestroy(stream_));
    check(status, "create an event");
  }

  ~CudaRuntime() override {
    clean_up([&] {
      succeeded(cudaEventDestroy(reached_));
      succeeded(cudaStreamDestroy(stream_));
    });
  }

  void* allocate_device(size_t size) override {
    const Context::Current current(*context_);
    void* memory = nullptr;
    check(cudaMalloc(&memory, size), "allocate " + std::to_string(size) + " bytes on the device");
    return memory;
  }

  void* allocate_pinned(size_t size) override {
    const Context::Current current(*context_);
    void* memory = nullptr;
    check(cudaMallocHost(&memory, size), "pin " + std::to_string(size) + " bytes");
    return memory;
  }

  void free_device(void* memory) noexcept override {
    clean_up([&] { succeeded(cudaFree(memory)); });
  }

  void free_pinned(void* memory) noexcept override {
    clean_up([&] { succeeded(cudaFreeHost(memory)); });
  }

  void upload(void* device, const void* pinned, size_t size) override {
    const Context::Current current(*context_);
    check(cudaMemcpyAsync(device, pinned, size, cudaMemcpyHostToDevice, stream_), "upload");
  }

  void download(void* pinned, const void* device, size_t size) override {
    const Context::Current current(*context_);
    check(cudaMemcpyAsync(pinned, device, size, cudaMemcpyDeviceToHost, stream_), "download");
  }

  void synchronize() override {
    const Context::Current current(*context_);
    check(cudaEventRecord(reached_, stream_), "record an event");
    check(cudaEventSynchronize(reached_), "finish the stream's work");
  }

  void begin_launch() override {
    launching_.emplace(*context_);
    cudaGetLastError();  // forgets what the thread's earlier work may have left
  }

  void end_launch() override {
    const cudaError_t status = cudaGetLastError();
    launching_.reset();
    check(status, "launch a kernel");
  }

  void abandon_launch() noexcept override { launching_.reset(); }

  [[nodiscard]] size_t free_memory() const {
    const Context::Current current(*context_);
    size_t free = 0;
    size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "measure the free memory");
    return free;
  }

  [[nodiscard]] void* stream() const override { return stream_; }
  [[nodiscard]] bool alive() const { return context_->alive(); }
  [[nodiscard]] const Context& context() const { return *context_; }

 protected:
  // Calls `free` once the stream is idle. If that fails the context is broken, and the next call
  // that can throw says so.
  template <typename Free>
  void clean_up(Free free) noexcept {
    if (!alive()) return;
    try {
      const Context::Current current(*context_);
      succeeded(cudaStreamSynchronize(stream_));
      free();
    } catch (const std::exception&) {
      return;
    }
  }

 private:
  std::shared_ptr<const Context> context_;
  cudaStream_t stream_ = nullptr;
  cudaEvent_t reached_ = nullptr;
  std::optional<Context::Current> launching_;
};

}  // namespace lanezip::gpu
