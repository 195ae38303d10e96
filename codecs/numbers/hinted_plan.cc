#include "codecs/numbers/hinted_plan.h"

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

}  // namespace lanezip::numbers
