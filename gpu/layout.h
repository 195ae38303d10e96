// Where the blocks of a batch lie in its arrays. Each starts on a granule and is followed by
// padding, so one small table finds the block of any position.
#pragma once

#include <vector>

#include "gpu/kernels.h"

namespace lanezip::gpu {

// A multiple of the sort's period, 7, and of the inverse's 64 rows to a splitter.
inline constexpr u32 kGranule = 448;
// The sort reads this far past the end of a block.
inline constexpr u32 kLeastPadding = 8;

struct Extent {
  u32 start;
  u32 end;
  u32 padded_end;
};

struct Layout {
  std::vector<Extent> blocks;

  template <typename Task>
  explicit Layout(std::span<const Task> tasks) {
    size_t bytes = 0;
    for (const Task& task : tasks) bytes += task.text.size();
    if (tasks.empty() || tasks.size() > kMaxBatchBlocks || bytes > kMaxBlockSize) {
      throw Error(ErrorCode::invalid_argument, "a batch is empty or too large");
    }
    for (const Task& task : tasks) {
      const u32 start = blocks.empty() ? 0 : size();
      const auto end = static_cast<u32>(start + task.text.size());
      blocks.push_back({start, end, static_cast<u32>(round_up(end + kLeastPadding, kGranule))});
    }
  }

  [[nodiscard]] u32 size() const { return blocks.back().padded_end; }
  [[nodiscard]] u32 granules() const { return size() / kGranule; }
};

}  // namespace lanezip::gpu
