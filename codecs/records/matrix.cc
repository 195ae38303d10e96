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
// A table of unlike columns is worth splitting while half of its fields get a column.
constexpr size_t kMostUnlikeFields = 2 * kMostFields;
// Three rows of that table, and the end of the row before them.
constexpr size_t kJudgedCells = 4 * kMostUnlikeFields;
// With three rows, these give the mean cost of a cell to a tenth of a bit.
constexpr size_t kEnoughCells = 640;
// Further digits are noise in nearly any measurement, whichever neighbour they are compared with.
constexpr u32 kJudgedDigits = 6;

// A quick test on a few bytes, since every block comes by here. A quarter may be the letters of
// exponents, labels and missing values.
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
  size_t bytes = 0;
  size_t numbers = 0;
  size_t counts = 0;
  size_t zeros = 0;
  Bytes zero;  // one of those, with its delimiter

  // It takes three to split a table.
  [[nodiscard]] bool has_whole_lines() const { return line_starts.size() > 3; }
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
    cells.magnitudes.push_back(own ? static_cast<i64>(decimal_rank(own->number, kJudgedDigits))
                                   : 0);
    cells.bytes = end;
    if (own && own->number.digits == 0 && end != size && window[end] == delimiter) {
      ++cells.zeros;
      cells.zero = window.subspan(begin, end + 1 - begin);
    }
    cells.numbers += own || cell.size() <= kLongestMissingValue;
    cells.counts += own && cell.begin == begin && own->whole_digits == cell.size() &&
                    (cell.size() < 3 ||
                     (cell.size() == 3 && own->number.digits < 256 * kTenToThe[kFloatDigits - 3]));
    if (end != size && window[end] == '\n') cells.line_starts.push_back(cells.magnitudes.size());
    if (cells.has_whole_lines() && cells.magnitudes.size() >= kEnoughCells) break;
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

bool is_table(const JudgedCells& cells) {
  if (!cells.has_whole_lines()) return false;
  const size_t fields = cells.line_starts[2] - cells.line_starts[1];
  if (fields < kLeastMatrixFields) return true;
  // Only joins can bring very short cells within a block's limit, and the sample that finds those
  // has too few rows of more than a kilobyte or so.
  constexpr size_t kMostJoinedFields = 512;
  const bool has_too_many_cells =
      fields > kMostJoinedFields && cells.bytes < kLeastCellBytes * cells.magnitudes.size();
  return fields <= kMostUnlikeFields && !has_too_many_cells && !are_alike(cells, fields);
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
  // Labels and missing values may be a quarter of the cells.
  if (4 * cells.numbers < 3 * total || is_table(cells)) return {};
  // Any other cell costs the streams of counts its text and three more bytes, so they must be rare.
  const bool has_counts = 16 * cells.counts >= 15 * total;
  Syntax syntax{.kind = has_counts ? Kind::counts : Kind::matrix,
                .delimiter = *delimiter,
                .has_whole_lines = cells.has_whole_lines()};
  // A run of zeros is one more cell for each other number, so three zeros in four halve the cells.
  // If the others are short they have few values, as in one-hot rows, and codes do better.
  constexpr size_t kLeastSparseCell = 6;
  const size_t other_cells = total - cells.zeros;
  if (4 * other_cells <= total &&
      cells.bytes > cells.zeros * cells.zero.size() + other_cells * kLeastSparseCell)
    syntax.zero.assign(cells.zero.begin(), cells.zero.end());
  return syntax;
}

}  // namespace lanezip::records
