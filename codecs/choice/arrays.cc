// Which regions of a block gain by being coded as arrays.
//
// The planner estimates a region's cost, and a trial gives that of the byte method. The largest
// regions are tried first, and the small ones follow their verdict without a trial of their own.
#include "codecs/choice/budget.h"
#include "codecs/choice/far_repeats.h"
#include "codecs/choice/verdict.h"
#include "codecs/lz/levels.h"
#include "codecs/numbers/estimate.h"
#include "codecs/numbers/hinted_plan.h"
#include "codecs/numbers/quick_plan.h"
#include "codecs/numbers/thorough_plan.h"
#include "codecs/stages/nested.h"

namespace lanezip::choice {
namespace {

using numbers::PlannedArray;
using numbers::Region;

constexpr size_t kMostArraySample = 64 * kKiB;

bool seeks_regions(const Survey& survey, Tuning tuning) {
  return budget_of(tuning.level).seeks_regions && survey.block().size() >= kLeastBlockOfRegions;
}

struct Weighing {
  bool wins = false;
  Cost bytes_cost{};
  bool repeats_far = false;  // so that no sample can be trusted
};

// The planner counts in 256ths of a bit for each record.
Cost cost_of(u64 planned, size_t record_size) {
  return {planned, numbers::kByteCost * record_size};
}

Cost byte_cost(Bytes block, std::span<const Stretch> stretches, size_t most, const Tools& tools) {
  const Workspace::Scope scope(tools.workspace);
  return Sample(block, stretches, most, tools.workspace).cost(tools.byte_method());
}

// From the spots, which show the whole region, and the window, which shows its rows and repeats.
Weighing weigh_quickly(const Survey& survey, const PlannedArray& array, const Tools& tools) {
  const auto trial = [&](std::span<const Stretch> stretches) {
    return byte_cost(survey.block(), stretches, kMostArraySample, tools);
  };
  Cost array_cost = cost_of(array.costs.spread, array.record_size());
  Cost bytes_cost = trial(survey.spots(array.range, numbers::kSampledRuns));
  if (const Stretch window = survey.window().within(array.range); window.size() >= 4 * kKiB) {
    array_cost = array_cost.mean_with(cost_of(array.costs.window, array.record_size()));
    bytes_cost = bytes_cost.mean_with(trial({&window, 1}));
  }
  // A single repeat may be chance, but only a level that codes twice can afford to find out.
  const size_t repeats = repeats_in_window(survey, array.range, 1).far;
  const bool must_be_sure = budget_of(tools.tuning.level).second_coding == SecondCoding::never;
  bytes_cost = bytes_cost * Ratio{1, 1 + (must_be_sure ? repeats : repeats / 2)};
  return {array_cost < bytes_cost.after_learning(), bytes_cost, repeats != 0};
}

// A close call goes to the array, which is quick to code, and is settled once its size is known.
Weighing weigh_thoroughly(Bytes block, std::span<const PlannedArray> arrays,
                          const numbers::Repeats& repeats, const Tools& tools) {
  const Stretch range{arrays.front().range.begin, arrays.back().range.end};
  const size_t record_size = arrays[0].record_size();
  u64 planned = 0;
  for (const PlannedArray& array : arrays) planned += array.costs.spread;
  const Cost array_cost = cost_of(planned / arrays.size(), record_size);
  const size_t run = std::clamp<size_t>(range.size() / 2048, 256, kKiB) / record_size * record_size;
  const Cost bytes_cost =
      byte_cost(block, spread_over(range, numbers::kSampledRuns, run), kMostArraySample, tools) *
      Ratio{range.size() - repeats.short_ones_in(range), range.size()};
  const bool has_filter = tools.tuning.level >= numbers::kFirstAdaptiveLevel;
  const bool wins = array_cost < bytes_cost * (has_filter ? kFilterGain : kContextsGain);
  // Fields of one byte are the byte method's own symbols. Its model goes on learning them from the
  // rows above, far beyond what a sample of short runs can show.
  if (has_filter && arrays[0].columns.size() == record_size) return {wins, Cost()};
  return {wins, bytes_cost.after_learning(),
          wins && repeats.copies.empty() && array_cost > Cost::stored() * kTooCheapForRepeats &&
              has_scattered_repeats(block.subspan(range.begin, range.size()))};
}

struct Selection {
  std::vector<PlannedArray> arrays;  // in order. None if the block is better off whole
  Cost bytes_cost{};                 // on them
  bool repeats_far = false;
};

// plan(region) gives its arrays, and weigh(arrays) their Weighing.
template <typename Plan, typename Weigh>
Selection select_arrays(std::vector<Region> regions, size_t block_size, Plan plan, Weigh weigh) {
  const size_t covered = numbers::size_of(regions);
  std::ranges::stable_sort(regions, std::greater(),
                           [](const Region& own) { return own.range.size(); });
  Selection selection;
  size_t won = 0;
  size_t lost = 0;
  size_t bytes_size = 0;
  for (const Region& region : regions) {
    const size_t size = region.range.size();
    const bool tried = won + lost < covered * kLeastArrays || size >= block_size * kLeastArrays;
    if (!tried && won <= lost) break;
    const std::vector<PlannedArray> arrays = plan(region);
    const Weighing weighing = tried && !arrays.empty() ? weigh(arrays) : Weighing{.wins = !tried};
    if (tried) (weighing.wins ? won : lost) += size;
    selection.repeats_far |= weighing.repeats_far;
    if (!weighing.wins) continue;
    bytes_size += weighing.bytes_cost.size_of(size);
    selection.arrays.insert(selection.arrays.end(), arrays.begin(), arrays.end());
  }
  if (won == 0 || (won < lost && won < block_size * kLeastArrays)) return {};
  std::ranges::sort(selection.arrays, {}, [](const PlannedArray& own) { return own.range.begin; });
  selection.bytes_cost = {bytes_size, won};
  return selection;
}

Verdict verdict_on(const Selection& selection, std::span<const Copy> copies, size_t block_size) {
  Verdict verdict{Verdict::Method::numbers, numbers::lay_out(selection.arrays, copies, block_size)};
  const size_t in_arrays = verdict.plan.size_of_arrays();
  if (in_arrays == 0) return {};
  size_t outside = block_size;
  for (const PlannedArray& array : selection.arrays) outside -= array.range.size();
  const size_t size = selection.repeats_far ? 0 : selection.bytes_cost.size_of(in_arrays);
  verdict.sure_size = size - std::min<size_t>(size, outside * kTrifle);
  return verdict;
}

Verdict judge_quickly(const Survey& survey, std::vector<Region> regions, const Tools& tools) {
  const Budget budget = budget_of(tools.tuning.level);
  const auto plan = [&](const Region& region) {
    return numbers::plan_quickly(
        survey, seeks_regions(survey, tools.tuning) ? numbers::revised(survey, region) : region);
  };
  const auto weigh = [&](std::span<const PlannedArray> arrays) {
    return weigh_quickly(survey, arrays[0], tools);
  };
  const size_t size = survey.block().size();
  Verdict verdict = verdict_on(select_arrays(std::move(regions), size, plan, weigh), {}, size);
  if (budget.second_coding == SecondCoding::never) verdict.sure_size = ~size_t{0};
  return verdict;
}

Verdict judge_thoroughly(const Survey& survey, std::vector<Region> regions, const Tools& tools) {
  const Bytes block = survey.block();
  numbers::Repeats repeats(block, tools.workspace);
  const auto plan = [&](const Region& region) {
    return numbers::plan_thoroughly(
        block, seeks_regions(survey, tools.tuning) ? numbers::revised(survey, region) : region,
        tools.tuning.level);
  };
  const auto weigh = [&](std::span<const PlannedArray> arrays) {
    return weigh_thoroughly(block, arrays, repeats, tools);
  };
  Selection selection = select_arrays(std::move(regions), block.size(), plan, weigh);
  selection.repeats_far |= repeats.drop_copies_too_short_for(selection.arrays);
  if (selection.bytes_cost < Cost::stored() * kTinyCost) selection.bytes_cost = {};
  Verdict verdict = verdict_on(selection, repeats.copies, block.size());
  size_t repeated = 0;
  for (const PlannedArray& array : selection.arrays) repeated += repeats.short_ones_in(array.range);
  verdict.allows_second_trial =
      verdict.sure_size != 0 && repeated < verdict.plan.size_of_arrays() * kTrifle;
  return verdict;
}

// About what `lz` would take, from its parse alone, which is quickest just where it finds nothing.
size_t parsed_size(Bytes block, const Tools& tools) {
  constexpr size_t kBytesForCopy = 2;
  const Workspace::Scope scope(tools.workspace);
  const auto copies = tools.workspace.take<Copy>(most_copies(block.size()));
  const size_t count =
      tools.backend.find_copies(block, lz::search_for(block.size(), {1}), copies, tools.workspace);
  size_t size = block.size();
  for (const Copy& copy : copies.first(count)) size -= copy.length - kBytesForCopy;
  return size;
}

// Labels, runs and tiles have a type too, but are the byte method's.
Verdict trust_hint(const Survey& survey, const Tools& tools) {
  const Bytes block = survey.block();
  const auto arrays = numbers::plan_hinted(survey, tools.tuning.hint, tools.tuning.level);
  Verdict verdict{Verdict::Method::numbers, numbers::lay_out(arrays, {}, block.size())};
  if (verdict.plan.size_of_arrays() == 0) return {};
  const size_t parsed = parsed_size(block, tools);
  if (budget_of(tools.tuning.level).second_coding != SecondCoding::never) {
    // The more a bare parse finds, the more entropy coding and a sort find beyond it: up to half.
    verdict.sure_size = parsed * Ratio{std::max(parsed, block.size() / 2), block.size()};
    return verdict;
  }
  const Cost planned = cost_of(arrays[0].costs.spread, arrays[0].record_size());
  return parsed < planned.size_of(block.size()) ? Verdict{} : verdict;
}

// Floats that do not repeat leave `lz` nothing to find, so the fastest level takes them on trust
// too. That is most tensors, and their plan is all that the host does for a block that a GPU codes.
std::optional<Verdict> trust_floats(const Survey& survey, const Tools& tools) {
  const Tuning& tuning = tools.tuning;
  const numbers::Field field{.type = tuning.hint.type};
  if (!field.is_float() || budget_of(tuning.level).second_coding != SecondCoding::never) return {};
  const std::optional<PlannedArray> array = numbers::plan_unpredictable_floats(survey, tuning.hint);
  if (!array) return {};
  const WindowRepeats repeats = repeats_in_window(survey, array->range, tuning.hint.width);
  if (repeats.far + repeats.near != 0) return {};
  return Verdict{Verdict::Method::numbers,
                 numbers::lay_out({&*array, 1}, {}, survey.block().size())};
}

}  // namespace

Verdict judge_arrays(const Survey& survey, const Tools& tools) {
  std::vector<Region> regions;
  const Tuning& tuning = tools.tuning;
  if (tuning.hint.width != 0 && survey.block().size() < kLeastSampledHint)
    return trust_hint(survey, tools);
  if (tuning.hint.width != 0) {
    if (std::optional<Verdict> verdict = trust_floats(survey, tools)) return *std::move(verdict);
    regions = {numbers::hinted_region(survey, tuning.hint)};
  } else if (!seeks_regions(survey, tuning)) {
    regions = numbers::find_uniform_region(survey);
  } else if (numbers::may_hold_arrays(survey)) {
    regions = numbers::find_regions(survey);
  }
  if (numbers::size_of(regions) <= survey.block().size() * kLeastArrays) return {};
  return (survey.thorough() ? judge_thoroughly : judge_quickly)(survey, std::move(regions), tools);
}

size_t judge_survey_memory(size_t size, Tuning tuning, const Backend& backend) {
  const size_t sample = std::min(size, kMostArraySample);
  const size_t trusted = tuning.hint.width != 0 ? std::min(size, kLeastSampledHint) : 0;
  return std::max({numbers::plan_memory(size, tuning.level),
                   encode_nested_memory(trusted, {1}, backend),
                   Sample::memory(sample) + encode_nested_memory(sample, tuning, backend)});
}

bool passes_second_trial(Bytes block, const Verdict& verdict, size_t payload_size,
                         const Tools& tools) {
  constexpr size_t kStretch = 4 * kKiB;
  constexpr size_t kSpacing = kStretch * kSecondSample.denominator;
  if (!verdict.allows_second_trial) return false;
  std::vector<Stretch> stretches;
  size_t begin = 0;
  for (const numbers::Segment& segment : verdict.plan.segments) {
    const size_t size = segment.kind == numbers::Segment::Kind::array ? segment.size : 0;
    for (size_t at = kSpacing / 2; at + kStretch <= size; at += kSpacing) {
      stretches.push_back({begin + at, begin + at + kStretch});
    }
    begin += segment.size;
  }
  const size_t size = stretches.size() * kStretch;
  if (size <= kMostArraySample) return false;  // it would tell no more than the first
  const Cost cost = byte_cost(block, stretches, size, tools) * kLearningBeyondSecondSample;
  return verdict.plan.coded_arrays() <
         cost.size_of(verdict.plan.size_of_arrays()) + payload_size * kTrifle;
}

}  // namespace lanezip::choice
