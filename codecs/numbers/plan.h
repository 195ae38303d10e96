// A plan is all about a block that a sample can tell: its segments, and their fields, predictors
// and bins. Regions (regions.h) become planned arrays (quick_plan.h, thorough_plan.h), and those
// are laid out as segments. All of it needs DefaultFloatingPoint.
#pragma once

#include "codecs/codec.h"
#include "codecs/numbers/prediction.h"
#include "codecs/numbers/regions.h"
#include "codecs/numbers/segment.h"

namespace lanezip::numbers {

struct Plan {
  std::vector<Segment> segments{};  // without their coders and sizes

  [[nodiscard]] size_t size_of_arrays() const {
    size_t total = 0;
    for (const Segment& own : segments) total += own.kind == Segment::Kind::array ? own.size : 0;
    return total;
  }

  // Once the segments have their sizes.
  [[nodiscard]] size_t coded_arrays() const {
    size_t total = 0;
    for (const Segment& own : segments)
      total += own.kind == Segment::Kind::array ? own.body_size() + own.entries() : 0;
    return total;
  }
};

// Whole records that share their predictors and bins.
struct PlannedArray {
  Stretch range;
  std::vector<Column> columns;
  size_t segment_size;
  Costs costs;  // for each record

  [[nodiscard]] size_t record_size() const { return Segment{.columns = columns}.record_size(); }
};

// A sample of an array has so many short runs.
inline constexpr size_t kSampledRuns = 32;

// Empty if there are too few to pay for their description and tables.
Stretch whole_records(const Region& region);
// The records in each segment of an array that has `count`.
size_t records_in_segment(size_t count, size_t record_size, int level);
PlannedArray plan_columns(Stretch range, const Layout& layout, const ArraySample& sample);

// Both lists are in order. A copy cuts any array that it meets, and what is left over becomes
// bytes.
Plan lay_out(std::span<const PlannedArray> arrays, std::span<const Copy> copies, size_t block_size);

// Every region that looks like an array becomes one, whatever it costs.
Plan plan_block(Bytes block, Tuning tuning, Workspace& workspace);
size_t plan_memory(size_t size, int level);

// For a block that is known to be a plain array of this field.
Plan plan_array(Bytes block, const Field& field, int level);

// The most records that these put in a segment.
size_t most_records(size_t size, int level);

}  // namespace lanezip::numbers
