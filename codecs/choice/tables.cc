// Whether a table gains by being split. Nearly every table of numbers does, by half or more. Logs,
// prose in JSON and wide rows of few values look like tables too, and may lose.
#include "codecs/choice/budget.h"
#include "codecs/choice/verdict.h"
#include "codecs/records/records.h"

namespace lanezip::choice {
namespace {

// The usual sample of a wide table has so few rows that it shows only what each column costs to
// begin. This one is as long, but has only some bands of neighbouring columns, and so hundreds of
// rows. Returns the size of its text.
size_t take_bands(Bytes block, const records::Syntax& syntax, MutableBytes sample,
                  Workspace& workspace) {
  constexpr size_t kPlaces = 4;
  const size_t place_size =
      std::min(block.size(), sample.size() * syntax.fields / kSampledColumns) / kPlaces;
  size_t size = 0;
  for (const Stretch place : spread_over({0, block.size()}, kPlaces, place_size)) {
    const Workspace::Scope scope(workspace);
    const Bytes part = block.subspan(place.begin, place.size());
    records::Splitter splitter(part, syntax, workspace);
    // A part may start and end within a row, so its first and last are not used.
    for (u32 at = splitter.split_first(0);
         at < part.size() && (at = splitter.split(at)) < part.size();) {
      const std::span<const records::Field> fields = splitter.fields();
      if (fields.size() != syntax.fields) continue;
      for (size_t band = 0; band < kBands; ++band) {
        const size_t first = (2 * band + 1) * fields.size() / (2 * kBands);
        for (const records::Field& field : fields.subspan(first, kSampledColumns / kBands)) {
          if (size + field.cell.size() >= sample.size()) return size;
          std::copy_n(part.data() + field.cell.begin, field.cell.size(), &sample[size]);
          size += field.cell.size();
          sample[size++] = '\t';
        }
      }
      sample[size - 1] = '\n';
    }
  }
  return size;
}

// As in any trial, what the second half adds is the cost of further rows. The rest is what the
// columns cost to begin, which in a wide table is too much to leave out.
Cost cost_of_bands(Bytes block, const records::Syntax& syntax, const Tools& tools) {
  const Workspace::Scope scope(tools.workspace);
  const MutableBytes sample = tools.workspace.take<u8>(kLeastTextSample);
  const Bytes text = sample.first(take_bands(block, syntax, sample, tools.workspace));
  if (text.size() < 2) return Cost::stored();
  const MutableBytes room = tools.workspace.take<u8>(text.size());
  // It keeps the count of fields, so that its columns are coded as those of the whole table are.
  const records::Syntax narrow{
      .delimiter = '\t', .fields = syntax.fields, .quoted = std::vector<bool>(syntax.fields)};
  const auto coded = [&](Bytes own) {
    const size_t size =
        records::encode_as(own, narrow, {}, room, tools.tuning, tools.backend, tools.workspace)
            .size;
    return size != 0 ? size : own.size();
  };
  const size_t all = coded(text);
  const size_t rows = std::min(all, 2 * (all - std::min(all, coded(text.first(text.size() / 2)))));
  return {Cost(rows, text.size()).size_of(block.size()) +
              (all - rows) * syntax.fields / kSampledColumns,
          block.size()};
}

}  // namespace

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
  std::optional<Cost> whole_rows;
  if (syntax.fields >= records::kLeastWideFields) {
    whole_rows = sample.cost(bytes, bytes_half);
    // If the bands misled, the payload will pass `sure_size`, and the block is coded both ways.
    if (const Cost sure = *whole_rows * kClearWin; cost_of_bands(block, syntax, tools) <= sure) {
      table.sure_size = sure.size_of(block.size());
      return table;
    }
  }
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
  const Cost bytes_cost = whole_rows ? *whole_rows : sample.cost(bytes, bytes_half);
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
