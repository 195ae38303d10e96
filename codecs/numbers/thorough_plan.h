// The planner of the levels above kLastLaneLevel. It may read any byte, so each segment gets a plan
// of its own, and long repeats become copies.
#pragma once

#include "codecs/numbers/plan.h"

namespace lanezip::numbers {

// An array for each segment.
std::vector<PlannedArray> plan_thoroughly(Bytes block, const Region& region, int level);

// What repeats too far back for a sample to show, other than runs, which any method codes well.
class Repeats {
 public:
  Repeats(Bytes block, Workspace& workspace);
  static size_t memory(size_t size);

  // About how many bytes of the range are in repeats that are too short to be copies.
  [[nodiscard]] size_t short_ones_in(Stretch range) const;

  // After each copy an array's dictionaries are written again, which a short one cannot repay.
  // Returns whether there were any such.
  bool drop_copies_too_short_for(std::span<const PlannedArray> arrays);

  std::vector<Copy> copies;

 private:
  std::vector<u32> short_bytes_;  // for each kLeastCopy of the block
};

}  // namespace lanezip::numbers
