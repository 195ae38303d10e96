// No thread is set aside for finishing. The one that completes the oldest item finishes it and all
// that are ready behind it, so in the steady state nobody sleeps or has to be woken.
#include "cli/batch/pool.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace lanezip::cli {
namespace {

class Pool {
 public:
  explicit Pool(const PoolWork& items)
      : items_(items), end_(items.count), idle_(items.threads), ready_(items.count) {}

  std::size_t run() {
    std::vector<std::jthread> others;
    try {
      const std::size_t wanted = std::min<std::size_t>(items_.threads, items_.count);
      while (others.size() + 1 < wanted) others.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      // The threads that did start do all the work.
    }
    serve();
    others.clear();
    return end_;
  }

 private:
  using Lock = std::unique_lock<std::mutex>;

  // Items start in order, so a heavy one is not passed over for ever.
  [[nodiscard]] bool can_start() const {
    return started_ < finished_ + items_.window && items_.weight(started_) <= idle_;
  }

  void serve() {
    Lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [&] { return started_ >= end_ || can_start(); });
      if (started_ >= end_) return;
      const std::size_t item = started_++;
      const unsigned weight = items_.weight(item);
      idle_ -= weight;
      ready_[item] = attempt(items_.work, item, lock);
      // An item that is being finished is no longer ready, which keeps other threads out.
      while (finished_ < end_ && ready_[finished_]) {
        ready_[finished_] = false;
        if (attempt(items_.finish, finished_, lock)) ++finished_;
      }
      idle_ += weight;
      changed_.notify_all();
    }
  }

  bool attempt(const std::function<void(std::size_t)>& step, std::size_t item, Lock& lock) {
    lock.unlock();
    bool succeeded = true;
    try {
      step(item);
    } catch (...) {
      succeeded = false;
    }
    lock.lock();
    if (!succeeded) end_ = std::min(end_, item);
    return succeeded;
  }

  const PoolWork& items_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t started_ = 0;
  std::size_t finished_ = 0;
  std::size_t end_;
  unsigned idle_;
  std::vector<bool> ready_;
};

}  // namespace

std::size_t run_in_order(const PoolWork& items) {
  return Pool(items).run();
}

}  // namespace lanezip::cli
