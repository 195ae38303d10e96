#include "gpu/queue.h"

#include <algorithm>
#include <utility>

namespace lanezip::gpu {

Queue::~Queue() {
  if (pool_ != nullptr) runtime_.free_device(pool_);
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
  counters_.peak_memory = std::max<u64>(counters_.peak_memory, used_);
  return start;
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

}  // namespace lanezip::gpu
