// The runtime of `gpu-host`: ordinary memory, and a stream that does everything at once.
#pragma once

#include <new>

#include "gpu/runtime.h"

namespace lanezip::gpu {

class HostRuntime : public Runtime {
 public:
  void* allocate_device(size_t size) override { return allocate(size); }
  void* allocate_pinned(size_t size) override { return allocate(size); }
  void free_device(void* memory) noexcept override { ::operator delete(memory, kAlignment); }
  void free_pinned(void* memory) noexcept override { ::operator delete(memory, kAlignment); }

  void upload(void* device, const void* pinned, size_t size) override {
    std::memcpy(device, pinned, size);
  }
  void download(void* pinned, const void* device, size_t size) override {
    std::memcpy(pinned, device, size);
  }
  void synchronize() override {}
  void begin_launch() override {}
  void end_launch() override {}

 private:
  static constexpr std::align_val_t kAlignment{256};

  static void* allocate(size_t size) {
    void* const memory = ::operator new(size, kAlignment, std::nothrow);
    if (memory == nullptr) throw Error(ErrorCode::backend, "out of memory");
    return memory;
  }
};

}  // namespace lanezip::gpu
