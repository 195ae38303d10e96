// One stream with its memory: a device pool, storage for CUB and a pinned staging buffer, all
// reused from batch to batch. While one queue copies, another of the same device computes.
#pragma once

#include <vector>

#include "gpu/runtime.h"

namespace lanezip::gpu {

struct Counters {
  u64 launches = 0;  // a sort or scan counts for less than CUB makes of it
  u64 synchronizations = 0;
  u64 bus_bytes = 0;
  u64 peak_memory = 0;  // the pool in use, and CUB's storage
};

struct BatchMemory {
  size_t device = 0;
  size_t pinned = 0;
};

class Queue {
 public:
  // Gives back all device memory taken during its lifetime. Later launches may reuse it at once,
  // because the stream runs them in order.
  class Scope {
   public:
    explicit Scope(Queue& queue) : queue_(queue), used_before_(queue.used_) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { queue_.used_ = used_before_; }

   private:
    Queue& queue_;
    size_t used_before_;
  };

  static constexpr size_t kAlignment = 256;

  explicit Queue(Runtime& runtime) : runtime_(runtime) {}
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;
  ~Queue();

  // Grows the pool and the staging buffer. Only between batches.
  void reserve(BatchMemory memory);

  void* take(size_t size);
  // As Scope does.
  [[nodiscard]] size_t used() const { return used_; }
  void release_to(size_t used) { used_ = used; }
  [[nodiscard]] u8* staging(size_t offset, size_t size) const;
  // Temporary storage for one algorithm of CUB's. Only CUB knows how much that is on a given card,
  // so it is no part of the pool, and grows when asked. It is a small fraction of what is sorted.
  void* library_storage(size_t size);

  void upload(void* device, const void* pinned, size_t size);
  void download(void* pinned, const void* device, size_t size);
  void synchronize();

  [[nodiscard]] BatchMemory capacity() const { return capacity_; }
  [[nodiscard]] Runtime& runtime() const { return runtime_; }
  Counters& counters() { return counters_; }

 private:
  Runtime& runtime_;
  u8* pool_ = nullptr;
  u8* staging_ = nullptr;
  BatchMemory capacity_;
  void* library_storage_ = nullptr;
  size_t library_capacity_ = 0;
  size_t used_ = 0;
  Counters counters_;
};

// Hands out a queue's pinned memory for one batch. What take() gives comes from the start, and
// stays. Transfers borrow from the end until the next wait, and wait by themselves when the two
// ends meet.
class Staging {
 public:
  explicit Staging(Queue& queue) : queue_(queue) {}

  template <typename T>
  std::span<T> take(size_t count) {
    const size_t size = round_up(count * sizeof(T), 64);
    if (borrowed_ != 0 && size > free()) wait();
    T* const start = reinterpret_cast<T*>(queue_.staging(used_, size));
    used_ += size;
    return {start, count};
  }

  // The bytes are copied at once.
  void send(u8* device, Bytes from);
  // The bytes are there after wait().
  void fetch(MutableBytes to, const u8* device);
  void wait();

  [[nodiscard]] Queue& queue() const { return queue_; }

 private:
  [[nodiscard]] size_t free() const { return queue_.capacity().pinned - used_ - borrowed_; }
  // Some of `size`, and all of it if possible.
  MutableBytes borrow(size_t size);

  Queue& queue_;
  size_t used_ = 0;
  size_t borrowed_ = 0;
  std::vector<std::pair<Bytes, u8*>> fetched_;  // and where each belongs
};

}  // namespace lanezip::gpu
