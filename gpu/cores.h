// Permits to compute. Feeding a device takes more threads than the user allows to run, so each
// holds a permit while it works, and gives it up while it waits for the device.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <mutex>

namespace lanezip::gpu {

class Cores {
 public:
  // A block costs a core less if a device sorts it, so its feeders go before the CPU workers.
  enum class Rank { feeder, worker };

  // These two do nothing if `cores` is null.
  class Hold {
   public:
    Hold(Cores* cores, Rank rank) : cores_(cores) {
      if (cores_ != nullptr) cores_->acquire(rank);
    }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;
    ~Hold() {
      if (cores_ != nullptr) cores_->release();
    }

   private:
    Cores* cores_;
  };

  class Pause {
   public:
    explicit Pause(Cores* cores) : cores_(cores) {
      if (cores_ != nullptr) cores_->release();
    }
    Pause(const Pause&) = delete;
    Pause& operator=(const Pause&) = delete;
    ~Pause() {
      if (cores_ != nullptr) cores_->acquire(Rank::feeder);
    }

   private:
    Cores* cores_;
  };

  explicit Cores(std::size_t count) : free_(count) {}

 private:
  void acquire(Rank rank) {
    std::unique_lock lock(mutex_);
    if (rank == Rank::feeder) {
      ++feeders_waiting_;
      changed_.wait(lock, [&] { return free_ != 0; });
      --feeders_waiting_;
    } else {
      changed_.wait(lock, [&] { return free_ > feeders_waiting_; });
    }
    --free_;
  }

  void release() {
    const std::lock_guard lock(mutex_);
    ++free_;
    changed_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t free_;
  std::size_t feeders_waiting_ = 0;
};

}  // namespace lanezip::gpu
