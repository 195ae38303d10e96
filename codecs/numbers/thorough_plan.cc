#include "codecs/numbers/thorough_plan.h"

#include <numeric>

#include "codecs/stages/repeats/repeats.h"

namespace lanezip::numbers {
namespace {

// Repeats from this length on are found, and from that one on they cut arrays.
constexpr repeats::Wanted kWanted{.shortest = 128, .spacing = 64};
constexpr size_t kLeastCopy = 4 * kKiB;

bool is_mostly_runs(Bytes bytes) {
  size_t same = 0;
  for (size_t i = 8; i + 8 <= bytes.size(); i += 8) {
    same += load<u64>(&bytes[i]) == load<u64>(&bytes[i - 8]) ? 8 : 0;
  }
  return 2 * same > bytes.size();
}

}  // namespace

std::vector<PlannedArray> plan_thoroughly(Bytes block, const Region& region, int level) {
  // In records: enough for 64 residuals of any order, wherever the run starts.
  constexpr size_t kThoroughRun = 68;
  const Stretch range = whole_records(region);
  if (range.size() == 0) return {};
  const Layout& layout = region.layout;
  const size_t stride = layout.record_size;
  const size_t step = stride * records_in_segment(range.size() / stride, stride, level);
  std::vector<PlannedArray> arrays;
  for (size_t begin = range.begin; begin < range.end; begin += step) {
    const Stretch own{begin, std::min(begin + step, range.end)};
    const ArraySample sample{
        layout.picks(block, spread_over(own, kSampledRuns, kThoroughRun * stride)),
        layout.picks(block, {&own, 1}), records_in_segment(own.size() / stride, stride, level),
        true, region.row};
    arrays.push_back(plan_columns(own, layout, sample));
  }
  return arrays;
}

Repeats::Repeats(Bytes block, Workspace& workspace)
    : short_bytes_(divide_up(block.size(), kLeastCopy)) {
  const Workspace::Scope scope(workspace);
  for (const Copy& repeat : repeats::find(block, kWanted, workspace)) {
    if (repeat.distance < kKiB || is_mostly_runs(block.subspan(repeat.position, repeat.length)))
      continue;
    if (repeat.length >= kLeastCopy) {
      copies.push_back(repeat);
    } else {
      short_bytes_[repeat.position / kLeastCopy] += repeat.length;
    }
  }
}

size_t Repeats::memory(size_t size) {
  return repeats::find_memory(size, kWanted);
}

size_t Repeats::short_ones_in(Stretch range) const {
  const u32* const cells = short_bytes_.data();
  return std::min(range.size(),
                  std::accumulate(cells + range.begin / kLeastCopy,
                                  cells + divide_up(range.end, kLeastCopy), size_t{0}));
}

bool Repeats::drop_copies_too_short_for(std::span<const PlannedArray> arrays) {
  // An entry takes up to four bytes, and the copy saves only what its values would take.
  constexpr size_t kBytesForEntry = 32;
  const size_t before = copies.size();
  for (const PlannedArray& array : arrays) {
    const size_t least = kBytesForEntry * Segment{.columns = array.columns}.entries();
    std::erase_if(copies, [&](const Copy& copy) {
      const Stretch own{copy.position, copy.position + copy.length};
      return copy.length < least && own.within(array.range).size() != 0;
    });
  }
  return copies.size() != before;
}

}  // namespace lanezip::numbers
