#include "gpu/queue.h"

#include <algorithm>
#include <utility>

namespace lanezip::gpu {

Queue::~Queue() {
  if (pool_ != nullptr) runtime_.free_device(pool_);
  if (library_storage_ != nullptr) runtime_.free_device(library_storage_);
  if (staging_ != nullptr) runtime_.free_pinned(staging_);
}

void Queue::reserve(BatchMemory memory) {
  if (memory.device > capacity_.device) {
    capacity_.device = 0;
    if (pool_ != nullptr) runtime_.free_device(std::exchange(pool_, nullptr));
    pool_ = static_cast<u8*>(runtime_.allocate_device(memory.device));
    capacity_.device = memory.device;
  }
  if (memory.pinned > capacity_.pinned) {
    capacity_.pinned = 0;
    if (staging_ != nullptr) runtime_.free_pinned(std::exchange(staging_, nullptr));
    staging_ = static_cast<u8*>(runtime_.allocate_pinned(memory.pinned));
    capacity_.pinned = memory.pinned;
  }
}

void* Queue::take(size_t size) {
  size = round_up(size, kAlignment);
  if (size > capacity_.device - used_) {
    throw Error(ErrorCode::backend, "a batch needs more device memory than was reserved for it");
  }
  u8* const start = pool_ + used_;
  used_ += size;
  counters_.peak_memory = std::max<u64>(counters_.peak_memory, used_ + library_capacity_);
  return start;
}

u8* Queue::staging(size_t offset, size_t size) const {
  if (offset + size > capacity_.pinned) {
    throw Error(ErrorCode::backend, "a batch needs more pinned memory than was reserved for it");
  }
  return staging_ + offset;
}

void* Queue::library_storage(size_t size) {
  if (library_storage_ == nullptr || size > library_capacity_) {
    // Freeing waits for the stream, so sizes go up in steps.
    size = round_up(size + 1, 64 * kKiB);
    library_capacity_ = 0;
    if (library_storage_ != nullptr) runtime_.free_device(std::exchange(library_storage_, nullptr));
    library_storage_ = runtime_.allocate_device(size);
    library_capacity_ = size;
  }
  counters_.peak_memory = std::max<u64>(counters_.peak_memory, used_ + library_capacity_);
  return library_storage_;
}

void Queue::upload(void* device, const void* pinned, size_t size) {
  counters_.bus_bytes += size;
  runtime_.upload(device, pinned, size);
}

void Queue::download(void* pinned, const void* device, size_t size) {
  counters_.bus_bytes += size;
  runtime_.download(pinned, device, size);
}

void Queue::synchronize() {
  ++counters_.synchronizations;
  runtime_.synchronize();
}

MutableBytes Staging::borrow(size_t size) {
  if (free() == 0 && borrowed_ != 0) wait();
  // With none left even then, Queue::staging() throws.
  size = std::clamp<size_t>(free(), 1, size);
  u8* const start = queue_.staging(used_ + free() - std::min(size, free()), size);
  borrowed_ += size;
  return {start, size};
}

void Staging::send(u8* device, Bytes from) {
  while (!from.empty()) {
    const MutableBytes pinned = borrow(from.size());
    std::memcpy(pinned.data(), from.data(), pinned.size());
    queue_.upload(std::exchange(device, device + pinned.size()), pinned.data(), pinned.size());
    from = from.subspan(pinned.size());
  }
}

void Staging::fetch(MutableBytes to, const u8* device) {
  while (!to.empty()) {
    const MutableBytes pinned = borrow(to.size());
    queue_.download(pinned.data(), std::exchange(device, device + pinned.size()), pinned.size());
    fetched_.emplace_back(pinned, to.data());
    to = to.subspan(pinned.size());
  }
}

void Staging::wait() {
  queue_.synchronize();
  for (const auto& [pinned, to] : std::exchange(fetched_, {})) std::ranges::copy(pinned, to);
  borrowed_ = 0;
}

}  // namespace lanezip::gpu
