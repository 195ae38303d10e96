#include "codecs/numbers/plan.h"

#include <bitset>
#include <numeric>

#include "codecs/numbers/near_repeats.h"
#include "codecs/numbers/prediction.h"
#include "codecs/numbers/regions.h"
#include "codecs/stages/nested.h"
#include "codecs/stages/repeats/repeats.h"

namespace lanezip::numbers {
namespace {

// A segment's arrays stay in the second-level cache, and a device gets many segments. But each
// has its own tables, and a first row that nothing predicts.
constexpr size_t kLaneSegmentSize = 128 * kKiB;
constexpr size_t kLeastLaneRecords = 16 * kKiB;

constexpr size_t kSpreadRuns = 32;
constexpr size_t kMostTrial = 64 * kKiB;
// A shorter array cannot pay for its description and tables.
constexpr size_t kLeastRecords = 8;

// Repeats from this length on are found, and from that one on they cut arrays.
constexpr repeats::Wanted kWanted{.shortest = 128, .spacing = 64};
constexpr size_t kLeastCopy = 4 * kKiB;

size_t segment_limit(size_t record_size, int level) {
  const size_t size = level <= kLastLaneLevel
                          ? std::max(kLaneSegmentSize, kLeastLaneRecords * record_size)
                      : level < kFirstAdaptiveLevel ? kMiB
                                                    : kMostArraySize;
  return size / record_size;
}

// Equal parts of at most `limit`, in whole multiples of 32 where that fits.
size_t part_size(size_t count, size_t limit) {
  return std::min(round_up(divide_up(count, divide_up(count, limit)), 32), limit);
}

struct PlannedArray {
  Stretch range;
  std::vector<Column> columns;
  size_t segment_size;
  Costs costs;  // for each record
};

Stretch whole_records(Stretch range, const Layout& layout) {
  const Picks picks = layout.picks({}, {&range, 1});
  if (picks.length < kLeastRecords) return {};
  return {picks.starts[0], picks.starts[0] + picks.length * picks.stride};
}

std::vector<Stretch> spread_over(Stretch range, const Survey& survey, size_t run_size) {
  if (!survey.thorough()) return survey.spots(range, kSpreadRuns);
  if (range.size() < 2 * run_size) return {range};
  const size_t count = std::min(kSpreadRuns, range.size() / run_size);
  std::vector<Stretch> runs;
  const size_t share = range.size() / count;
  for (size_t i = 0; i < count; ++i) {
    const size_t begin = range.begin + i * share + scattered(i, share - run_size);
    runs.push_back({begin, begin + run_size});
  }
  return runs;
}

// `range` holds whole records.
PlannedArray plan_piece(const Survey& survey, Stretch range, const Layout& layout, int level) {
  const size_t stride = layout.record_size;
  const size_t records = part_size(range.size() / stride, segment_limit(stride, level));
  const Stretch window = survey.thorough() ? range : survey.window().within(range);
  ArraySample sample{layout.picks(survey.block(), spread_over(range, survey, 68 * stride)),
                     layout.picks(survey.block(), {&window, 1}), records, survey.thorough()};
  sample.spread.length = std::min<size_t>(sample.spread.length, survey.thorough() ? 136 : 35);
  PlannedArray array{range, layout.columns, records * stride, {}};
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

// A thorough level plans each segment by itself.
std::vector<PlannedArray> plan_pieces(const Survey& survey, Stretch range, const Layout& layout,
                                      int level) {
  range = whole_records(range, layout);
  std::vector<PlannedArray> arrays;
  if (range.size() == 0) return arrays;
  const size_t stride = layout.record_size;
  const size_t step = survey.thorough()
                          ? stride * part_size(range.size() / stride, segment_limit(stride, level))
                          : range.size();
  for (size_t begin = range.begin; begin < range.end; begin += step) {
    arrays.push_back(plan_piece(survey, {begin, std::min(begin + step, range.end)}, layout, level));
  }
  return arrays;
}

// The walk saw only the first spots of a region. Those from all over it tell better.
void revise_layout(const Survey& survey, Region& region) {
  const std::vector<Stretch> spots = survey.spots(region.range, survey.thorough() ? 6 : 10);
  if (spots.size() <= 3) return;
  const size_t period = find_period(survey.block(), spots);
  Layout layout =
      find_layout(survey.block(), spots, period != 0 ? period : region.layout.record_size);
  if (!layout.empty()) region.layout = std::move(layout);
}

bool is_mostly_runs(Bytes bytes) {
  size_t same = 0;
  for (size_t i = 8; i + 8 <= bytes.size(); i += 8) {
    same += load<u64>(&bytes[i]) == load<u64>(&bytes[i - 8]) ? 8 : 0;
  }
  return 2 * same > bytes.size();
}

// Whether nearly all its words differ. Runs and few distinct values recur by chance, and `numbers`
// codes them well.
constexpr size_t kSnippet = 128;
bool has_varied_words(Bytes snippet) {
  std::bitset<256> seen;
  for (size_t at = 0; at + 8 <= snippet.size(); at += 8) {
    seen.set(load<u64>(&snippet[at]) * 0x9E3779B97F4A7C15 >> 56);
  }
  return seen.count() >= kSnippet / 8 * 3 / 4;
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

class Planner {
 public:
  Planner(Bytes block, Tuning tuning, const Backend& backend, Workspace& workspace)
      : survey_(block, tuning.level), tuning_(tuning), backend_(backend), workspace_(workspace) {}

  Plan run(bool on_merit) {
    const size_t size = survey_.block().size();
    // A search for regions can take as long as -1 takes for the whole block.
    const bool quick = on_merit && tuning_.level == 1;
    if (on_merit && !quick && !may_hold_arrays(survey_)) return {{{.size = size}}};
    std::vector<Region> regions = quick ? find_uniform_region(survey_) : find_regions(survey_);
    std::erase_if(regions, [](const Region& region) { return region.layout.empty(); });
    size_t covered = 0;
    for (const Region& region : regions) covered += region.range.size();
    // Cutting a block costs the byte method some context, which a few numbers cannot repay.
    if (covered <= (on_merit ? size / 8 : 0)) return {{{.size = size}}};
    if (survey_.thorough()) find_repeats();

    // The largest go first, and the small ones follow their verdict without a trial of their own.
    std::ranges::stable_sort(regions, std::greater(),
                             [](const Region& own) { return own.range.size(); });
    std::vector<PlannedArray> arrays;
    size_t won = 0;
    size_t lost = 0;
    for (Region& region : regions) {
      const bool tried = on_merit && (won + lost < covered / 8 || region.range.size() >= size / 8);
      if (on_merit && !tried && won <= lost) break;
      if (!quick) revise_layout(survey_, region);
      const auto own = plan_pieces(survey_, region.range, region.layout, tuning_.level);
      const bool wins = !tried || beats_bytes(own, region.layout.record_size);
      if (tried) (wins ? won : lost) += region.range.size();
      if (wins) arrays.insert(arrays.end(), own.begin(), own.end());
    }
    if (on_merit && (won == 0 || (won < lost && won < size / 8))) return {{{.size = size}}};
    std::ranges::sort(arrays, {}, [](const PlannedArray& array) { return array.range.begin; });
    drop_short_copies(arrays);
    SegmentList list(copies_);
    for (const PlannedArray& array : arrays) list.add(array);
    list.add_bytes_until(size);
    // The arrays without a trial are taken to be like those with one. Cuts cost the byte method a
    // little of what it has left.
    size_t in_arrays = 0;
    for (const Segment& own : list.segments)
      in_arrays += own.kind == Segment::Kind::array ? own.size : 0;
    size_t rival = rival_size_ * in_arrays / std::max<size_t>(won, 1);
    // A trial is too short to tell such small sizes apart, and the byte method is quick on them.
    if (in_doubt_ || (survey_.thorough() && rival < in_arrays / 48)) rival = 0;
    return {std::move(list.segments), rival - std::min(rival, (size - covered + lost) / 64),
            survey_.thorough() && rival != 0 && repeated_bytes(arrays) < in_arrays / 64};
  }

 private:
  // Runs repeat too, but both methods code those well.
  void find_repeats() {
    const Workspace::Scope scope(workspace_);
    for (const Copy& repeat : repeats::find(survey_.block(), kWanted, workspace_)) {
      if (repeat.distance < kKiB ||
          is_mostly_runs(survey_.block().subspan(repeat.position, repeat.length)))
        continue;
      if (repeat.length >= kLeastCopy) {
        copies_.push_back(repeat);
      } else {
        repeated_.resize(divide_up(survey_.block().size(), kLeastCopy));
        repeated_[repeat.position / kLeastCopy] += repeat.length;
      }
    }
  }

  // After each copy an array's dictionaries are written again, which a short one cannot repay. The
  // byte method may then do better.
  void drop_short_copies(std::span<const PlannedArray> arrays) {
    for (const PlannedArray& array : arrays) {
      const size_t least = 32 * Segment{.columns = array.columns}.entries();
      if (least == 0) continue;
      in_doubt_ |=
          0 != std::erase_if(copies_, [&](const Copy& copy) {
            return copy.length < least &&
                   Stretch{copy.position, copy.position + copy.length}.within(array.range).size() !=
                       0;
          });
    }
  }

  u64 repeated_bytes(std::span<const PlannedArray> arrays) {
    u64 bytes = 0;
    for (const PlannedArray& own : arrays) bytes += own.range.size() * far_repeats(own.range) / 256;
    return bytes;
  }

  // The share of the range, in 256ths, that repeats too far back for a trial to see.
  u64 far_repeats(Stretch range) {
    if (survey_.thorough()) {
      if (repeated_.empty()) return 0;
      const u32* const cells = repeated_.data();
      const u64 bytes = std::accumulate(cells + range.begin / kLeastCopy,
                                        cells + divide_up(range.end, kLeastCopy), u64{0});
      return std::min<u64>(256 * bytes / range.size(), 256);
    }
    // Even one spot in the window, which is a 64th of the block, tells of many more outside it.
    const Stretch window = survey_.window();
    size_t found = 0;
    for (const Stretch spot : survey_.spots(range, kSpreadRuns)) {
      const Bytes snippet = survey_.bytes(spot).first(std::min(kSnippet, spot.size()));
      if (!has_varied_words(snippet) || spot.within(window).size() != 0) continue;
      found += memmem(&survey_.block()[window.begin], window.size(), snippet.data(),
                      snippet.size()) != nullptr;
    }
    in_doubt_ |= found != 0;
    // A single one may be chance, but only a level that codes twice can afford to find out.
    return 256 - 256 / (1 + (tuning_.level == 1 ? found : found / 2));
  }

  // For each byte.
  u64 trial(std::span<const Stretch> ranges) {
    const Workspace::Scope scope(workspace_);
    const MutableBytes room = workspace_.take<u8>(std::min(kMostTrial, survey_.block().size()));
    size_t size = 0;
    // Each half of the sample comes from all over.
    for (const size_t first : {0, 1}) {
      for (size_t i = first; i < ranges.size(); i += 2) {
        const size_t own = std::min(ranges[i].size(), room.size() - size);
        std::copy_n(&survey_.block()[ranges[i].begin], own, room.data() + size);
        size += own;
      }
    }
    return trial_cost(room.first(size), tuning_, backend_, workspace_);
  }

  bool beats_bytes(std::span<const PlannedArray> arrays, size_t stride) {
    if (arrays.empty()) return false;
    const Stretch range{arrays.front().range.begin, arrays.back().range.end};
    u64 ours = 0;
    for (const PlannedArray& array : arrays) ours += array.costs.spread;
    ours /= arrays.size() * stride;
    u64 theirs = trial(spread_over(
        range, survey_, std::clamp<size_t>(range.size() / 2048, 256, kKiB) / stride * stride));
    const Stretch window = survey_.window().within(range);
    if (!survey_.thorough() && window.size() >= 4 * kKiB) {
      ours = (ours + arrays[0].costs.window / stride) / 2;
      theirs = (theirs + trial({&window, 1})) / 2;
    }
    theirs = theirs * (256 - far_repeats(range)) / 256;
    // The byte method goes on learning beyond a sample, and the more so the more it has found.
    const u64 hoped = theirs - theirs * (8 * 256 - std::min<u64>(theirs, 8 * 256)) / (6 * 8 * 256);
    // A thorough level lets a close call be settled by coding the block both ways. Contexts will
    // gain something that `ours` leaves out.
    const bool wins = survey_.thorough()
                          ? ours < theirs + theirs / (tuning_.level < kFirstAdaptiveLevel ? 16 : 5)
                          : ours < hoped;
    // Below two bits a byte, short repeats could not pay for their places.
    if (wins && survey_.thorough() && copies_.empty() && ours > u64{2} * 256)
      in_doubt_ |= has_near_repeats(survey_.bytes(range));
    if (wins) rival_size_ += range.size() * (survey_.thorough() ? hoped : theirs) / (8 * 256);
    return wins;
  }

  const Survey survey_;
  Tuning tuning_;
  const Backend& backend_;
  Workspace& workspace_;
  std::vector<Copy> copies_;
  std::vector<u32> repeated_;  // the bytes in other repeats, for each kLeastCopy of the block
  size_t rival_size_ = 0;
  bool in_doubt_ = false;  // whatever the sizes
};

}  // namespace

Plan plan_block(Bytes block, bool on_merit, Tuning tuning, const Backend& backend,
                Workspace& workspace) {
  return Planner(block, tuning, backend, workspace).run(on_merit);
}

size_t plan_memory(size_t size, Tuning tuning, const Backend& backend) {
  const size_t sample = std::min(size, kMostTrial);
  return std::max(tuning.level > kLastLaneLevel ? repeats::find_memory(size, kWanted) : 0,
                  sample + Workspace::kOverhead + trial_memory(sample, tuning, backend));
}

Plan plan_array(Bytes block, const Field& field, int level) {
  const Survey survey(block, kDefaultLevel);
  const Stretch all{0, block.size()};
  Layout layout{{{field}}, field.width};
  const Picks picks = layout.picks(block, spread_over(all, survey, 32 * field.width));
  if (picks.length != 0) choose_map(layout.columns[0], picks.keys(field, 0), picks.length);
  SegmentList list({});
  for (const PlannedArray& array : plan_pieces(survey, all, layout, level)) list.add(array);
  list.add_bytes_until(block.size());
  return {std::move(list.segments)};
}

size_t most_records(size_t size, int level) {
  return std::min(size / kLeastRecordSize, segment_limit(kLeastRecordSize, level));
}

}  // namespace lanezip::numbers
