// One device as the whole process sees it: how to reach it, whether it can be trusted, and the
// streams that it keeps from call to call.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "gpu/kernels.h"
#include "gpu/stream_cache.h"

namespace lanezip::gpu {

class Adapter {
 public:
  struct Traits {
    std::string name;
    const Kernels* kernels = nullptr;
    size_t batch_size = 0;  // the input bytes that are worth one sequence of launches
    bool on_host = false;   // then its pool is host memory, and its kernels take a core
    // How long an unused stream is kept. If at all, an adapter whose streams refer to it must close
    // and clear streams() in its destructor.
    std::chrono::milliseconds linger{};
  };

  explicit Adapter(Traits traits) : traits_(std::move(traits)), streams_(traits_.linger) {}
  virtual ~Adapter() = default;

  [[nodiscard]] const Traits& traits() const { return traits_; }

  // A new stream. For any thread.
  virtual std::unique_ptr<Runtime> open() = 0;
  // A kept stream, or else a new one. Give it to streams() afterwards, unless it has failed.
  std::unique_ptr<Stream> borrow();
  StreamCache& streams() { return streams_; }
  // False if a stream was lost while it lay idle.
  [[nodiscard]] virtual bool still_works(const Runtime&) const { return true; }

  // Runs the self-test unless it has passed before, and returns the device memory that batches may
  // use, which includes the pools of kept streams. Throws ErrorCode::backend.
  size_t prepare();
  // Runs the self-test for whole blocks unless it has passed before. The codecs bring it with their
  // first block, so the other methods never pay for it. Throws ErrorCode::backend.
  void test_blocks(const BlockTask& test);

  // From now on `auto` leaves the device alone, and `gpu` takes it only if no other works. True for
  // the first caller only.
  bool drop() { return !dropped_.exchange(true); }
  [[nodiscard]] bool dropped() const { return dropped_; }

 private:
  virtual size_t free_memory() = 0;

  Traits traits_;
  StreamCache streams_;
  std::mutex testing_;
  bool tested_ = false;
  std::atomic<bool> blocks_tested_ = false;
  std::atomic<bool> dropped_ = false;
};

Adapter& host_adapter();

}  // namespace lanezip::gpu
