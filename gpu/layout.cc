#include "gpu/layout.h"

namespace lanezip::gpu {
namespace {

// Tables, alignment, and the fixed part of CUB's temporary storage.
constexpr size_t kSmallDevice = 256 * kKiB;
constexpr size_t kSmallPinned = 8 * kKiB;

}  // namespace

// The peak is a round of doubling with every sample tied: the text, and for 3 positions in 7 a rank
// and two copies of a key and an item. That is 13 bytes a position; the rest is for CUB's tiles.
BatchMemory batch_memory(std::span<const SortTask> tasks) {
  const size_t size = Layout(tasks).size();
  size_t marks = 0;
  for (const SortTask& task : tasks) marks += task.rows.size() * sizeof(u32);
  return {size * 27 / 2 + marks + kSmallDevice, size + size / kGranule + marks + kSmallPinned};
}

// The peak is the sort: two copies of a 16-bit key and a row.
BatchMemory batch_memory(std::span<const InvertTask> tasks) {
  const size_t size = Layout(tasks).size();
  size_t runs = 0;
  size_t marks = 0;
  for (const InvertTask& task : tasks) {
    runs += task.last.heads.size() + 1;
    marks += task.rows.size() * sizeof(u32);
  }
  return {size * 25 / 2 + marks + kSmallDevice,
          size + size / kGranule + 5 * runs + 2 * marks + kSmallPinned};
}

// The peak is the sort: the text, and two copies of a 32-bit key and a position.
BatchMemory batch_memory(std::span<const CopyTask> tasks) {
  const size_t size = Layout(tasks).size();
  const size_t tables = size / kGranule + size / kSegmentSize * 2 * sizeof(u32);
  return {size * 35 / 2 + kSmallDevice,
          size + size / kShortestCopy * sizeof(Copy) + tables + kSmallPinned};
}

// The peak is a sort: the text, four 16-bit links, and two copies of a 16-bit key and a position.
BatchMemory batch_memory(std::span<const MatchTask> tasks) {
  const size_t size = Layout(tasks).size();
  return {size * 43 / 2 + kSmallDevice,
          size + size * sizeof(Match) + size / kGranule + kSmallPinned};
}

}  // namespace lanezip::gpu
