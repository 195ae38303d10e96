// The planner of the levels up to kLastLaneLevel. It reads only the survey, so a whole region gets
// one plan: its bins from the spots, and its rows from the window, if that lies in it.
#pragma once

#include "codecs/numbers/plan.h"

namespace lanezip::numbers {

// A run of a sample has 32 residuals, after the three values that the highest order needs before
// them.
inline constexpr size_t kQuickRun = 35;

// One array, or none.
inline std::vector<PlannedArray> plan_quickly(const Survey& survey, const Region& region) {
  const Stretch range = whole_records(region);
  if (range.size() == 0) return {};
  const Layout& layout = region.layout;
  const Stretch window = survey.window().within(range);
  ArraySample sample{
      layout.picks(survey.block(), survey.spots(range, kSampledRuns)),
      layout.picks(survey.block(), {&window, 1}),
      records_in_segment(range.size() / layout.record_size, layout.record_size, kLastLaneLevel),
      false, region.row};
  sample.spread.length = std::min(sample.spread.length, kQuickRun);
  return {plan_columns(range, layout, sample)};
}

}  // namespace lanezip::numbers
