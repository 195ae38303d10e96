#include "codecs/numbers/plan.h"

#include "codecs/numbers/hinted_plan.h"
#include "codecs/numbers/quick_plan.h"
#include "codecs/numbers/thorough_plan.h"

namespace lanezip::numbers {
namespace {

// A segment's arrays stay in the second-level cache, and a device gets many segments. But each
// has its own tables, and a first row that nothing predicts.
constexpr size_t kLaneSegmentSize = 128 * kKiB;
constexpr size_t kLeastLaneRecords = 16 * kKiB;

size_t segment_limit(size_t record_size, int level) {
  const size_t size = level <= kLastLaneLevel
                          ? std::max(kLaneSegmentSize, kLeastLaneRecords * record_size)
                      : level < kFirstAdaptiveLevel ? kMiB
                                                    : kMostArraySize;
  return size / record_size;
}

class SegmentList {
 public:
  explicit SegmentList(std::span<const Copy> copies) : copies_(copies) {}

  // Whatever was not added before it becomes bytes.
  void add(const PlannedArray& array) {
    const Segment model{.columns = array.columns};
    const size_t stride = model.record_size();
    size_t begin = array.range.begin;
    while (begin < array.range.end) {
      add_bytes_until(begin);
      begin += round_up(position_ - begin, stride);
      if (begin >= array.range.end) return;
      add_bytes_until(begin);
      if (position_ != begin) continue;
      size_t end = std::min(begin + array.segment_size, array.range.end);
      if (!copies_.empty()) end = std::min<size_t>(end, copies_[0].position);
      const size_t size = (end - begin) / stride * stride;
      // What is too short for its dictionaries becomes bytes.
      if (size > kLeastRecordSize * model.entries())
        push({.kind = Segment::Kind::array, .size = size, .columns = array.columns});
      begin += std::max(size, stride);
    }
  }

  // A copy that starts before `end` is added whole.
  void add_bytes_until(size_t end) {
    for (; !copies_.empty() && copies_[0].position <= end; copies_ = copies_.subspan(1)) {
      add_bytes(copies_[0].position);
      push({.kind = Segment::Kind::copy,
            .size = copies_[0].length,
            .distance = copies_[0].distance});
    }
    add_bytes(end);
  }

  std::vector<Segment> segments;

 private:
  void push(Segment segment) {
    position_ += segment.size;
    segments.push_back(std::move(segment));
  }

  void add_bytes(size_t end) {
    if (end <= position_) return;
    if (segments.empty() || segments.back().kind != Segment::Kind::bytes) push({});
    segments.back().size += end - std::exchange(position_, end);
  }

  std::span<const Copy> copies_;
  size_t position_ = 0;
};

}  // namespace

Stretch whole_records(const Region& region) {
  constexpr size_t kLeastRecords = 8;
  const Picks picks = region.layout.picks({}, {&region.range, 1});
  if (picks.length < kLeastRecords) return {};
  return {picks.starts[0], picks.starts[0] + picks.length * picks.stride};
}

// Equal parts, in whole rows of 32 lanes where that fits.
size_t records_in_segment(size_t count, size_t record_size, int level) {
  const size_t limit = segment_limit(record_size, level);
  return std::min(round_up(divide_up(count, divide_up(count, limit)), 32), limit);
}

PlannedArray plan_columns(Stretch range, const Layout& layout, const ArraySample& sample) {
  PlannedArray array{range, layout.columns, sample.records * layout.record_size, {}};
  size_t offset = 0;
  for (Column& column : array.columns) {
    // Few records of many fields have rows, and the search would take most of the time.
    const Costs costs = choose_prediction(column, sample, offset, array.columns.size() <= 4);
    array.costs.spread += costs.spread;
    array.costs.window += costs.window;
    offset += column.field.width;
  }
  return array;
}

Plan lay_out(std::span<const PlannedArray> arrays, std::span<const Copy> copies,
             size_t block_size) {
  SegmentList list(copies);
  for (const PlannedArray& array : arrays) list.add(array);
  list.add_bytes_until(block_size);
  return {std::move(list.segments)};
}

Plan plan_block(Bytes block, Tuning tuning, Workspace& workspace) {
  const int level = tuning.level;
  const Survey survey(block, level);
  if (tuning.hint.width != 0)
    return lay_out(plan_hinted(survey, tuning.hint, level), {}, block.size());
  std::vector<PlannedArray> arrays;
  for (const Region& found : find_regions(survey)) {
    const Region region = revised(survey, found);
    const auto own =
        survey.thorough() ? plan_thoroughly(block, region, level) : plan_quickly(survey, region);
    arrays.insert(arrays.end(), own.begin(), own.end());
  }
  if (!survey.thorough() || arrays.empty()) return lay_out(arrays, {}, block.size());
  Repeats repeats(block, workspace);
  repeats.drop_copies_too_short_for(arrays);
  return lay_out(arrays, repeats.copies, block.size());
}

size_t plan_memory(size_t size, int level) {
  return level > kLastLaneLevel ? Repeats::memory(size) : 0;
}

Plan plan_array(Bytes block, const Field& field, int level) {
  Region all{{0, block.size()}, {{{field}}, field.width}};
  const Picks picks =
      all.layout.picks(block, spread_over(all.range, kSampledRuns, 32 * field.width));
  if (picks.length != 0) choose_map(all.layout.columns[0], picks.keys(field, 0), picks.length);
  return lay_out(plan_thoroughly(block, all, level), {}, block.size());
}

size_t most_records(size_t size, int level) {
  return std::min(size / kLeastRecordSize, segment_limit(kLeastRecordSize, level));
}

}  // namespace lanezip::numbers
