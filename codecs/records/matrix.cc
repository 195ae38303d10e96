// Columns are alike if a cell's neighbour to the left says as much about it as the cell above does.
// The measure is the bits in the difference of their first six digits, with the exponent on top.
#include "codecs/records/matrix.h"

#include <algorithm>
#include <cstdlib>

#include "codecs/records/float_text.h"

namespace lanezip::records {
namespace {

// A narrower table has thousands of rows in a block.
constexpr size_t kLeastMatrixFields = 32;
// Three rows of the widest table, and parts of two more.
constexpr size_t kJudgedCells = 4 * kMostFields;
// With three rows, these give the mean cost of a cell to a tenth of a bit.
constexpr size_t kEnoughCells = 640;

// A quick test on a few bytes, since every block comes by here.
bool is_mostly_digits(Bytes window) {
  constexpr size_t kProbes = 128;
  size_t count = 0;
  for (size_t i = 0; i < window.size(); i += window.size() / kProbes | 1) {
    const u8 byte = window[i];
    count += is_digit(byte) || byte == ' ' || byte == '\t' || byte == ';' || byte == '|' ||
             (byte >= '+' && byte <= '.');
  }
  return 4 * count >= 3 * std::min(kProbes, window.size());
}

// A space may follow any other delimiter, and a comma may be a point.
std::optional<u8> delimiter_of(Bytes window, size_t lines) {
  for (const u8 delimiter : {'\t', ';', '|', ',', ' '}) {
    if (static_cast<size_t>(std::ranges::count(window, delimiter)) >= kLeastMatrixFields * lines)
      return delimiter;
  }
  return {};
}

struct JudgedCells {
  std::vector<i64> magnitudes;      // 0 for what is no number
  std::vector<size_t> line_starts;  // among those
  size_t numbers = 0;
  size_t counts = 0;
};

JudgedCells judge_cells(Bytes window, u8 delimiter) {
  JudgedCells cells;
  const auto size = static_cast<u32>(window.size());
  for (u32 begin = 0, end = 0; begin < size && cells.magnitudes.size() < kJudgedCells;
       begin = ++end) {
    while (delimiter == ' ' && end != size && window[end] == ' ') ++end;
    while (end != size && window[end] != delimiter && window[end] != '\n') ++end;
    const Cell cell = without_brackets(window.data(), {begin, end}, delimiter);
    const std::optional<WrittenFloat> own = parse_float(window.subspan(cell.begin, cell.size()));
    cells.magnitudes.push_back(own ? static_cast<i64>(decimal_rank(own->number, 6)) : 0);
    cells.numbers += own || cell.size() <= 4;
    cells.counts +=
        own && cell.begin == begin && own->whole_digits == cell.size() &&
        (cell.size() < 3 || (cell.size() == 3 && own->number.digits < 256 * kTenToThe[16]));
    if (end != size && window[end] == '\n') cells.line_starts.push_back(cells.magnitudes.size());
    if (cells.line_starts.size() > 3 && cells.magnitudes.size() >= kEnoughCells) break;
  }
  return cells;
}

// For lines of `fields` cells.
bool are_alike(const JudgedCells& cells, size_t fields) {
  const std::vector<i64>& all = cells.magnitudes;
  size_t left = 0;
  size_t above = 0;
  for (size_t i = fields; i < all.size(); ++i) {
    left += bit_count(std::abs(all[i] - all[i - 1]));
    above += bit_count(std::abs(all[i] - all[i - fields]));
  }
  // Half a bit is about what a column's own tables cost each cell.
  return left <= above + (all.size() - fields) / 2;
}

}  // namespace

std::optional<Syntax> as_matrix(Bytes window) {
  if (!is_mostly_digits(window)) return {};
  // A few kilobytes show the delimiter.
  const Bytes start = window.first(std::min(window.size(), 4 * kKiB));
  const std::optional<u8> delimiter =
      delimiter_of(start, std::max<size_t>(std::ranges::count(start, '\n'), 1));
  if (!delimiter || std::ranges::count(start, '\r') > std::ranges::count(start, '\n') + 1)
    return {};
  const JudgedCells cells = judge_cells(window, *delimiter);
  const size_t total = cells.magnitudes.size();
  if (4 * cells.numbers < 3 * total) return {};
  // It takes three whole lines to split a table.
  if (const std::vector<size_t>& starts = cells.line_starts; starts.size() > 3) {
    const size_t fields = starts[2] - starts[1];
    if (fields < kLeastMatrixFields || (fields <= kMostFields && !are_alike(cells, fields)))
      return {};
  }
  const bool has_counts = 16 * cells.counts >= 15 * total;
  return Syntax{.kind = has_counts ? Kind::counts : Kind::matrix, .delimiter = *delimiter};
}

}  // namespace lanezip::records
