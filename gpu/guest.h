// A card as a guest of the program: in its primary context, on its streams, and perhaps with its
// allocator. Unlike the `gpu` back end, this reaches the program's own device memory.
#pragma once

#include <functional>
#include <memory>

#include "gpu/queue.h"
#include "kernels/block_device.h"

namespace lanezip::gpu {

// Both are set, or neither. The first returns null if it has no memory.
struct Allocator {
  std::function<void*(size_t size)> allocate;
  std::function<void(void* memory)> release;
};

// For one thread at a time. Failures are thrown as ErrorCode::backend.
class Guest {
 public:
  virtual ~Guest() = default;

  // Throws ErrorCode::invalid_argument for memory of another card.
  [[nodiscard]] virtual bool holds(const void* pointer) const = 0;
  // Grows the pools, unless that fails or would take over half of the card's free memory.
  virtual bool try_reserve(BatchMemory memory) = 0;
  // Runs one batch after all that is on the stream, and waits for it. The pools are kept.
  virtual void run(void* stream, BatchMemory memory,
                   const std::function<void(BlockDevice&)>& work) = 0;
  virtual void wait_for(void* stream) = 0;
  // Memory that lives as long as the result.
  virtual std::shared_ptr<u8> allocate(size_t size) = 0;
};

// These two start CUDA, and say why if they cannot.
std::unique_ptr<Guest> open_guest(int device, Allocator allocator);
// -1 for host memory. It creates no context.
int device_holding(const void* pointer);

}  // namespace lanezip::gpu
