#include "codecs/numbers/hinted_plan.h"

#include "base/hot_loop.h"
#include "codecs/numbers/quick_plan.h"
#include "codecs/numbers/thorough_plan.h"

namespace lanezip::numbers {
namespace {

// A row of so few values is a pixel or a point, whose channels are better off as columns.
constexpr size_t kMostChannels = 4;
// A shorter block has too few rows to repay the search for their length.
constexpr size_t kLeastSearched = 16 * kKiB;

// A value of a sample takes ten times as long as one that is coded. So a short block gets two runs,
// and any other one for each 2,048 values or so.
size_t runs_for(const Survey& survey, const Region& region) {
  const size_t records = region.range.size() / region.layout.record_size;
  return std::clamp<size_t>(records / 2048, 2, survey.thorough() ? kSampledRuns : kSampledRuns / 4);
}

Picks sample_of(const Survey& survey, const Region& region, size_t runs) {
  const bool keeps_to_spots = !survey.thorough() && region.range.size() >= kLeastSampledHint;
  Picks picks = region.layout.picks(
      survey.block(), keeps_to_spots ? survey.spots(region.range, kSampledRuns)
                                     : spread_over(region.range, runs,
                                                   (kQuickRun + 1) * region.layout.record_size));
  picks.length = std::min(picks.length, kQuickRun);
  return picks;
}

// Without a row, channels that take turns show in the period of the bytes.
size_t row_or_channels(const Survey& survey, TypeHint hint) {
  if (hint.row != 0) return hint.row;
  const size_t period =
      find_period(survey.block(), survey.spots({0, survey.block().size()}, 8), Evidence::strong);
  return period % hint.value_size() == 0 ? period / hint.value_size() : 0;
}

// The bits of the difference between the magnitudes of keys that are `lag` apart, in 256ths. Signs
// would only add noise to so small a sample.
u64 mean_distance(const Sample& keys, size_t lag) {
  u64 bits = 0;
  for (size_t i = lag; i < keys.size(); ++i) {
    bits += bit_count(magnitude_of(as_signed(magnitude_of(keys[i]) - magnitude_of(keys[i - lag]))));
  }
  return kBitCost * bits / (keys.size() - lag);
}

// Whether the rises and falls of the first 64 values come again, as they do in the next row of a
// matrix whose columns differ. By chance 32 of them would differ, give or take 4.4, so 10 is five
// deviations away. A value's upper 16 bits are enough to tell.
bool may_have_rows(Bytes values, TypeHint hint) {
  constexpr int kMostDifferences = 10;
  const size_t upper = hint.big_endian ? 0 : hint.width - 2;
  const size_t count = values.size() / hint.width;
  return hot_loop([=] {
    u64 rises = 0;
    u16 last = 0;
    const auto next = [&](size_t index) {
      const u16 bytes = load<u16>(&values[index * hint.width + upper]);
      const u16 value = hint.big_endian ? std::rotl(bytes, 8) : bytes;
      return rises = 2 * rises + (value > std::exchange(last, value) ? 1 : 0);
    };
    size_t index = 0;
    while (index < std::min<size_t>(65, count)) next(index++);
    for (const u64 first = rises; index < count; ++index) {
      if (std::popcount(first ^ next(index)) <= kMostDifferences) return true;
    }
    return false;
  });
}

}  // namespace

Region hinted_region(const Survey& survey, TypeHint hint) {
  const size_t row = row_or_channels(survey, hint);
  const bool has_channels = row * hint.parts <= kMostChannels;
  const size_t channels = has_channels ? std::max<size_t>(row, 1) : 1;
  const Column column{{hint.width, hint.big_endian, hint.type}};
  Region region{{0, survey.block().size()},
                {std::vector(channels * hint.parts, column), channels * hint.value_size()},
                true,
                has_channels ? 0 : static_cast<u32>(row)};
  const Picks picks = sample_of(survey, region, runs_for(survey, region));
  for (size_t i = 0; i < region.layout.columns.size() && picks.length != 0; ++i) {
    choose_map(region.layout.columns[i], picks.keys(column.field, i * hint.width), picks.length);
  }
  return region;
}

std::vector<PlannedArray> plan_hinted(const Survey& survey, TypeHint hint, int level) {
  const Bytes block = survey.block();
  const Region region = hinted_region(survey, hint);
  if (survey.thorough()) return plan_thoroughly(block, region, level);
  if (block.size() >= kLeastSampledHint) return plan_quickly(survey, region);
  const Stretch range = whole_records(region);
  if (range.size() == 0) return {};
  const Layout& layout = region.layout;
  const Stretch window = region.row != 0 ? range : survey.window().within(range);
  ArraySample sample{
      sample_of(survey, region, runs_for(survey, region)), layout.picks(block, {&window, 1}),
      records_in_segment(range.size() / layout.record_size, layout.record_size, level), false,
      region.row};
  // A dictionary must have seen nearly every value, which takes a full sample, and the window to
  // try it on.
  const bool may_rank =
      might_rank(layout.columns[0], sample.spread.keys(layout.columns[0].field, 0));
  if (block.size() >= kLeastSearched) {
    if (may_rank) sample.spread = sample_of(survey, region, kSampledRuns);
  } else if (region.row == 0) {
    sample.row = 1;  // which is no row, and is not searched for
    if (!may_rank) sample.window = {};
  }
  return {plan_columns(range, layout, sample)};
}

std::optional<PlannedArray> plan_unpredictable_floats(const Survey& survey, TypeHint hint) {
  constexpr size_t kRuns = 8;
  if (hint.parts != 1) return {};
  Region region{
      {0, survey.block().size()}, {{{{hint.width, hint.big_endian, hint.type}}}, hint.width}, true};
  Column& column = region.layout.columns[0];
  Picks picks = region.layout.picks(survey.block(), survey.spots(region.range, kRuns));
  picks.length = std::min(picks.length, kQuickRun);
  const Sample keys = picks.keys(column.field, 0);
  if (keys.size() <= 2 * picks.length) return {};

  // Values that are a run apart come from different spots. To be worth its pass, a prediction must
  // be much nearer than those are.
  const u64 near = mean_distance(keys, picks.length) - 3 * kBitCost / 2;
  const auto predicts = [&](u64 distance) { return as_signed(distance) < as_signed(near); };
  for (size_t lag = 1; lag <= kMostChannels; ++lag) {
    if (predicts(mean_distance(keys, lag))) return {};
  }
  const Stretch window = survey.window();
  if (hint.row == 0 && may_have_rows(survey.bytes(window), hint)) return {};
  const Picks rows = region.layout.picks(survey.block(), {&window, 1});
  if (constexpr size_t kCompared = 128; hint.row != 0 && hint.row + kCompared <= rows.length) {
    const Picks two{rows.block,
                    rows.stride,
                    kCompared,
                    {rows.starts[0], rows.starts[0] + hint.row * rows.stride}};
    if (predicts(mean_distance(two.keys(column.field, 0), kCompared))) return {};
  }

  choose_map(column, keys, picks.length);
  if (might_rank(column, keys)) return {};
  const Stretch range = whole_records(region);
  const size_t records = records_in_segment(range.size() / hint.width, hint.width, kLastLaneLevel);
  if (column.field.map != Map::plain)
    return plan_columns(range, region.layout, {picks, {}, records, false});
  column.values.bins = fit_float_bins(keys);
  return PlannedArray{range, {column}, records * hint.width, {}};
}

}  // namespace lanezip::numbers
