// Whether a table gains by being split. Nearly every table of numbers does, by half or more. Logs,
// prose in JSON and wide rows of few values look like tables too, and may lose.
#include "codecs/choice/budget.h"
#include "codecs/choice/verdict.h"
#include "codecs/records/records.h"

namespace lanezip::choice {

Verdict judge_table(Bytes block, const records::Syntax& syntax, const Encoder& bytes, Ratio margin,
                    const Tools& tools) {
  Verdict table{.method = Verdict::Method::records,
                .syntax = syntax,
                .joins = records::find_joins(block, syntax, tools.workspace),
                .sure_size = 0};
  if (block.size() < 4 * kLeastTextSample) return table;

  const size_t size = text_sample_size(block.size());
  const Workspace::Scope scope(tools.workspace);
  const std::vector<Stretch> places = sampled_lines(block, syntax.line_end);
  // The syntax came from one window, which may be an island of text in binary data. The padding of
  // a tar file may fall in one place, but hardly in two.
  const auto is_binary = [&](Stretch place) {
    return std::memchr(&block[place.begin], 0, place.size()) != nullptr;
  };
  if (std::ranges::count_if(places, is_binary) > 1) return {};
  const Sample sample(block, places, size, tools.workspace);
  const Encoder split = [&](Bytes text, MutableBytes payload) {
    return records::encode_as(text, syntax, table.joins, payload, tools.tuning, tools.backend,
                              tools.workspace)
        .size;
  };
  const size_t bytes_half = sample.coded_half(bytes);
  const size_t split_half = sample.coded_half(split);
  // Counts keep their repeats and take less time than their text, so they need gain nothing.
  if (syntax.kind == records::Kind::counts && split_half <= bytes_half) {
    table.sure_size = block.size();
    return table;
  }
  // A matrix loses its far repeats, such as the border that two regions share. No sample shows
  // them, and the largest blocks have the most.
  if (syntax.kind == records::Kind::matrix && split_half <= bytes_half &&
      budget_of(tools.tuning.level).second_coding == SecondCoding::if_close) {
    table.sure_size = Cost(bytes_half, size / 2).size_of(block.size()) * kBeyondFarRepeats;
    return table;
  }
  // Each column has tables of its own, so a clear win on so little needs no more proof.
  if (split_half <= bytes_half * kClearWin) {
    table.sure_size = Cost(bytes_half, size / 2).size_of(block.size()) * kCloseCall;
    return table;
  }
  const Budget budget = budget_of(tools.tuning.level);
  const bool is_wide = split_half > bytes_half * kMostlyTables;
  if (is_wide && !budget.splits_wide_tables) return {};
  const Cost bytes_cost = sample.cost(bytes, bytes_half);
  Cost split_cost = sample.cost(split, split_half);
  // Columns learn more slowly than one stream does. What they caught up in the second half, they
  // are taken to catch up by half again.
  const Cost at_first = bytes_cost * Ratio{split_half, bytes_half};
  if (split_cost < at_first) {
    const Ratio progress{split_cost.size_of(kMiB), at_first.size_of(kMiB)};
    split_cost =
        std::max(split_cost.mean_with(split_cost * progress), split_cost * kMostCatchingUp);
  }
  // A sort mixes up the order of the rows, so a long field that repeats the row before it costs
  // more than a copy does.
  if (tools.tuning.level > kLastLaneLevel) {
    const Cost lz_cost = sample.cost(tools.byte_method(kLastLaneLevel));
    if (lz_cost < bytes_cost * kLzMargin && lz_cost < split_cost)
      return {.method = Verdict::Method::lz, .cost = lz_cost};
  }
  if (split_cost > bytes_cost * margin) return {.cost = bytes_cost};
  table.cost = split_cost;
  // Bases keep their far repeats when they are split, so for sequences no call is close.
  const bool has_sequences =
      syntax.kind == records::Kind::fastq || syntax.kind == records::Kind::fasta;
  const bool minds_close_calls = budget.second_coding == SecondCoding::if_close && !has_sequences;
  const Ratio sure = is_wide ? kClearWin : minds_close_calls ? kCloseCall : Ratio{1, 1};
  if (is_wide || split_cost <= bytes_cost * sure)
    table.sure_size = (bytes_cost * sure).size_of(block.size());
  return table;
}

}  // namespace lanezip::choice
