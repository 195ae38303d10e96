// One device as the whole process sees it: how to reach it, and whether it can be trusted.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "gpu/kernels.h"

namespace lanezip::gpu {

class Adapter {
 public:
  struct Traits {
    std::string name;
    const Kernels* kernels = nullptr;
    size_t batch_size = 0;  // the input bytes that are worth one sequence of launches
    bool on_host = false;   // then its pool is host memory, and its kernels take a core
  };

  explicit Adapter(Traits traits) : traits_(std::move(traits)) {}
  virtual ~Adapter() = default;

  [[nodiscard]] const Traits& traits() const { return traits_; }

  // A new stream. For any thread.
  virtual std::unique_ptr<Runtime> open() = 0;

  // Runs the self-test unless it has passed before, and returns the device memory that batches may
  // use. Throws ErrorCode::backend.
  size_t prepare();

  // Keeps `auto` away from the device from now on. True for the first caller only.
  bool drop() { return !dropped_.exchange(true); }
  [[nodiscard]] bool dropped() const { return dropped_; }

 private:
  virtual size_t free_memory() = 0;

  Traits traits_;
  std::mutex testing_;
  bool tested_ = false;
  std::atomic<bool> dropped_ = false;
};

Adapter& host_adapter();

}  // namespace lanezip::gpu
