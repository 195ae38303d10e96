// Whether a text gains by losing its counters, its split into columns, or neither.
#include "codecs/choice/budget.h"
#include "codecs/choice/verdict.h"
#include "codecs/counters/counters.h"

namespace lanezip::choice {
namespace {

std::optional<counters::Plan> plan_counters(Bytes block, Tuning tuning) {
  // A log changes its subject often, and a place must be long enough to show a rare line twice.
  constexpr size_t kPlaces = 8;
  constexpr size_t kLeastPlace = 4 * kKiB;
  const size_t place = block.size() * budget_of(tuning.level).counter_sample / kPlaces;
  return counters::make_plan(block,
                             spread_over({0, block.size()}, kPlaces, std::max(place, kLeastPlace)));
}

// Against the verdict so far, which has a cost if it came from a trial on the same sample.
bool wins_trial(Bytes block, const Encoder& without_counters, const Verdict& verdict,
                const Tools& tools) {
  if (block.size() < 4 * kLeastTextSample) return false;
  if (verdict.method != Verdict::Method::bytes && !verdict.cost) return false;
  const Workspace::Scope scope(tools.workspace);
  const Sample sample(block, sampled_lines(block, verdict.syntax.line_end),
                      text_sample_size(block.size()), tools.workspace);
  const Cost other = verdict.cost ? *verdict.cost : sample.cost(tools.byte_method());
  return sample.cost(without_counters) < other * kCountersMargin;
}

}  // namespace

Verdict judge_text(Bytes block, const std::optional<records::Syntax>& syntax, bool seeks_counters,
                   const Tools& tools) {
  std::optional<counters::Plan> plan =
      seeks_counters ? plan_counters(block, tools.tuning) : std::nullopt;
  const Encoder without_counters = [&](Bytes text, MutableBytes payload) {
    return counters::encode_planned(text, *plan, payload, tools.tuning, tools.backend,
                                    tools.workspace);
  };
  const bool is_sure = plan && plan->has_clock;
  const Ratio margin = is_sure && tools.tuning.level <= kLastLaneLevel
                           ? kLogTableMargin
                           : budget_of(tools.tuning.level).table_margin;
  Verdict verdict;
  if (syntax)
    verdict = judge_table(block, *syntax, is_sure ? without_counters : tools.byte_method(), margin,
                          tools);
  if (is_sure) {
    verdict.counters = std::move(plan);
  } else if (plan && wins_trial(block, without_counters, verdict, tools)) {
    return {.counters = std::move(plan)};
  }
  return verdict;
}

}  // namespace lanezip::choice
