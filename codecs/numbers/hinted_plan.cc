#include "codecs/numbers/hinted_plan.h"

#include "codecs/numbers/quick_plan.h"
#include "codecs/numbers/thorough_plan.h"

namespace lanezip::numbers {
namespace {

// A value of a sample takes ten times as long as one that is coded. So a short block gets two runs,
// and any other one for each 2,048 values or so.
Picks sample_of(const Survey& survey, const Region& region) {
  const size_t stride = region.layout.record_size;
  const size_t runs =
      std::clamp<size_t>(region.range.size() / stride / 2048, 2, survey.thorough() ? 32 : 8);
  const bool keeps_to_spots = !survey.thorough() && region.range.size() >= kLeastSampledHint;
  Picks picks = region.layout.picks(
      survey.block(), keeps_to_spots ? survey.spots(region.range, kSampledRuns)
                                     : spread_over(region.range, runs, (kQuickRun + 1) * stride));
  picks.length = std::min(picks.length, kQuickRun);
  return picks;
}

// Channels that take turns, as in stereo sound, are rows of a few values. 0 if there is only one.
u32 channels_in(const Survey& survey, size_t value_size) {
  const size_t period =
      find_period(survey.block(), survey.spots({0, survey.block().size()}, 4), Evidence::strong);
  return period > value_size && period % value_size == 0 ? static_cast<u32>(period / value_size)
                                                         : 0;
}

}  // namespace

Region hinted_region(const Survey& survey, TypeHint hint) {
  const Column column{{hint.width, hint.big_endian, hint.type}};
  Region region{{0, survey.block().size()},
                {std::vector(hint.parts, column), hint.value_size()},
                true,
                hint.row};
  const Picks picks = sample_of(survey, region);
  for (size_t i = 0; i < hint.parts && picks.length != 0; ++i) {
    choose_map(region.layout.columns[i], picks.keys(column.field, i * hint.width), picks.length);
  }
  return region;
}

Plan plan_hinted(const Survey& survey, TypeHint hint, int level) {
  const Bytes block = survey.block();
  const Region region = hinted_region(survey, hint);
  if (survey.thorough()) return lay_out(plan_thoroughly(block, region, level), {}, block.size());
  if (block.size() >= kLeastSampledHint)
    return lay_out(plan_quickly(survey, region), {}, block.size());
  const Stretch range = whole_records(region);
  if (range.size() == 0) return lay_out({}, {}, block.size());
  const Layout& layout = region.layout;
  if (hint.row == 0) hint.row = channels_in(survey, layout.record_size);
  const ArraySample sample{
      sample_of(survey, region), hint.row != 0 ? layout.picks(block, {&range, 1}) : Picks{},
      records_in_segment(range.size() / layout.record_size, layout.record_size, level), false,
      hint.row};
  return lay_out({{plan_columns(range, layout, sample)}}, {}, block.size());
}

}  // namespace lanezip::numbers
