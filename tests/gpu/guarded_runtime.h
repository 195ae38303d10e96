// A host runtime that is as strict as a device. Its memory is out of reach except inside launches
// and copies, a download arrives only on synchronize(), and launches run in the order asked for.
#pragma once

#include <sys/mman.h>

#include <map>
#include <vector>

#include "gpu/host_runtime.h"

namespace lanezip::test {

class GuardedRuntime : public gpu::HostRuntime {
 public:
  explicit GuardedRuntime(gpu::LaunchOrder order) : order_(order) {}

  void* allocate_device(size_t size) override {
    void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw Error(ErrorCode::backend, "out of memory");
    std::memset(memory, 0xC3, size);
    regions_[memory] = size;
    protect(PROT_NONE);
    return memory;
  }

  void free_device(void* memory) noexcept override {
    munmap(memory, regions_[memory]);
    regions_.erase(memory);
  }

  void upload(void* device, const void* pinned, size_t size) override {
    protect(PROT_READ | PROT_WRITE);
    std::memcpy(device, pinned, size);
    protect(PROT_NONE);
  }

  void download(void* pinned, const void* device, size_t size) override {
    protect(PROT_READ);
    const auto* const bytes = static_cast<const u8*>(device);
    arriving_.emplace_back(pinned, std::vector<u8>(bytes, bytes + size));
    protect(PROT_NONE);
  }

  void synchronize() override {
    for (const auto& [pinned, bytes] : arriving_) std::memcpy(pinned, bytes.data(), bytes.size());
    arriving_.clear();
  }

  void begin_launch() override { protect(PROT_READ | PROT_WRITE); }
  void end_launch() override { protect(PROT_NONE); }
  [[nodiscard]] gpu::LaunchOrder order() const override { return order_; }

 protected:
  std::map<void*, size_t> regions_;

 private:
  void protect(int access) {
    for (const auto& [memory, size] : regions_) mprotect(memory, size, access);
  }

  gpu::LaunchOrder order_;
  std::vector<std::pair<void*, std::vector<u8>>> arriving_;
};

// Flips a bit in the part of the pool that is in use, after one launch.
class FlippingRuntime : public GuardedRuntime {
 public:
  FlippingRuntime(size_t launch, size_t offset)
      : GuardedRuntime(gpu::LaunchOrder::forward), launch_(launch), offset_(offset) {}

  void end_launch() override {
    if (launch_-- == 0) static_cast<u8*>(regions_.begin()->first)[offset_] ^= 4;
    GuardedRuntime::end_launch();
  }

 private:
  size_t launch_;
  size_t offset_;
};

}  // namespace lanezip::test
