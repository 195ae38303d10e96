#include "gpu/layout.h"

#include "kernels/parse.h"

namespace lanezip::gpu {
namespace {

// The tables that have an entry for each block, and the alignment of each array.
constexpr size_t kSmallDevice = 8 * kKiB;
constexpr size_t kSmallPinned = 8 * kKiB;

}  // namespace

// The text, and the arrays that gpu/sort/memory.cuh draws.
BatchMemory batch_memory(std::span<const SortTask> tasks) {
  const size_t size = Layout(tasks).size();
  size_t tables = size / kGranule;
  for (const SortTask& task : tasks) tables += task.rows.size_bytes();
  return {size + size / 7 * kSortBytesPerPeriod + tables + kSmallDevice,
          size + tables + kSmallPinned};
}

// Two copies of a 16-bit key and a row, for the radix sort.
BatchMemory batch_memory(std::span<const InvertTask> tasks) {
  const size_t size = Layout(tasks).size();
  size_t runs = 0;
  size_t tables = size / kGranule;
  for (const InvertTask& task : tasks) {
    runs += task.last.heads.size() + 1;
    tables += task.rows.size_bytes();
  }
  return {12 * size + tables + kSmallDevice, size + 5 * runs + tables + kSmallPinned};
}

// The text, and two copies of a 32-bit key and a position.
BatchMemory batch_memory(std::span<const CopyTask> tasks) {
  const size_t size = Layout(tasks).size();
  const size_t tables = size / kGranule + size / kSegmentSize * 2 * sizeof(u32);
  return {17 * size + tables + kSmallDevice,
          size + size / kShortestCopy * sizeof(Copy) + tables + kSmallPinned};
}

// The text, four 16-bit links, and two copies of a 16-bit key and a position.
BatchMemory batch_memory(std::span<const MatchTask> tasks) {
  const size_t size = Layout(tasks).size();
  const size_t tables = size / kGranule;
  return {21 * size + tables + kSmallDevice, size + size * sizeof(Match) + tables + kSmallPinned};
}

BatchMemory batch_memory(std::span<const BlockTask> tasks) {
  BatchMemory memory;
  for (const BlockTask& task : tasks) {
    memory.device += block_device_memory(task.text.size(), task.encodes);
    memory.pinned += block_pinned_memory(task.text.size());
  }
  return memory;
}

}  // namespace lanezip::gpu
