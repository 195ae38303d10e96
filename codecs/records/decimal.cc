#include "codecs/records/decimal.h"

#include <algorithm>

#include "base/hot_loop.h"

namespace lanezip::records {
namespace {

constexpr auto kPowersOfTen = [] {
  std::array<u64, kDigits + 1> powers{1};
  for (size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

// How a cell is written. Where it has no zero or space to show a limit, any lower one fits too.
struct Written {
  bool is_number = false;
  Spelling exact{};
  bool negative = false;
  bool ends_in_zero = false;
  bool starts_with_zero = false;
  bool padded = false;

  [[nodiscard]] Spelling nearest_to(Spelling usual) const {
    const auto nearest = [](u8 limit, u8 own, bool shows) {
      return shows ? own : lesser(limit, own);
    };
    return {nearest(usual.decimals, exact.decimals, ends_in_zero),
            nearest(usual.digits, exact.digits, starts_with_zero),
            nearest(usual.width, exact.width, padded), negative ? usual.sign : exact.sign};
  }
};

inline Written written_as(const u8* text, Cell cell, Digits digits, u8 point) {
  const u8* const first = text + cell.end - digits.size;
  u32 padding = cell.size() - digits.size;
  const u8 before = padding != 0 ? first[-1] : ' ';
  const u8 sign = before == '-'   ? Spelling::kMinus
                  : before == '+' ? Spelling::kPlus
                                  : Spelling::kUsual;
  padding -= sign != Spelling::kUsual ? 1 : 0;
  if (digits.size == 0 || padding > kMostPadding || text[cell.end - 1] == point) return {};
  const u64 spaces = 0x2020202020202020;
  if (((load<u64>(text + cell.begin) ^ spaces) & low_bits(8 * lesser(padding, 7U))) != 0 ||
      (padding > 7 && load<u64>(text + cell.begin + padding - 8) != spaces)) {
    return {};
  }
  const u32 whole = digits.size - digits.decimals - (digits.decimals != 0 ? 1 : 0);
  return {true,
          {static_cast<u8>(digits.decimals), static_cast<u8>(whole), static_cast<u8>(cell.size()),
           sign},
          sign == Spelling::kMinus && digits.value != 0,
          digits.decimals != 0 && text[cell.end - 1] == '0',
          *first == '0',
          padding != 0};
}

// The limit that fits most cells.
class LimitVote {
 public:
  void add(u8 own, bool shows) {
    for (size_t limit = shows ? own : 0; limit <= own; ++limit) ++votes_[limit];
  }
  [[nodiscard]] u8 winner(size_t first = 0) const {
    const auto* const best = std::max_element(&votes_[first], votes_.end());
    return static_cast<u8>(votes_[0] > *best ? 0 : best - votes_.data());
  }

 private:
  std::array<u32, 2 * kDigits + 1> votes_{};
};

// Also returns how many cells fit it.
std::pair<DecimalFormat, size_t> format_with(u8 point, const u8* text,
                                             std::span<const Cell> sample) {
  std::vector<Digits> digits(sample.size());
  text_kernels().read_digits(text, sample, point, digits.data());
  LimitVote decimals;
  LimitVote leading;
  LimitVote width;
  std::array<size_t, kDigits> with_decimals{};
  size_t count = 0;
  size_t plus = 0;
  for (size_t i = 0; i < sample.size(); ++i) {
    const Written cell = written_as(text, sample[i], digits[i], point);
    if (!cell.is_number) continue;
    ++count;
    ++with_decimals[cell.exact.decimals];
    plus += cell.exact.sign == Spelling::kPlus ? 1 : 0;
    decimals.add(cell.exact.decimals, cell.ends_in_zero);
    leading.add(cell.exact.digits, cell.starts_with_zero);
    width.add(cell.exact.width, cell.padded);
  }
  // A further decimal costs every cell 3.3 bits, and a cell that stays text some 60.
  DecimalFormat format{point, kDigits - 1};
  for (size_t beyond = 0;
       format.decimals != 0 && 20 * (beyond += with_decimals[format.decimals]) <= count;) {
    --format.decimals;
  }
  format.spellings = {{static_cast<u8>(lesser<u32>(decimals.winner(), format.decimals)),
                       static_cast<u8>(lesser<u32>(leading.winner(1), kDigits - format.decimals)),
                       width.winner(), 4 * plus > count ? Spelling::kPlus : Spelling::kUsual}};
  return {format, count};
}

}  // namespace

std::optional<DecimalFormat> find_decimal_format(const u8* text, std::span<const Cell> cells) {
  std::vector<Cell> sample;
  for (size_t i = 0; i < cells.size(); i += cells.size() / 256 | 1) {
    // A missing value, such as NA, says nothing against the column.
    const Cell cell = cells[i];
    const auto is_digit = [](u8 byte) { return byte >= '0' && byte <= '9'; };
    if (cell.size() > 4 || std::any_of(text + cell.begin, text + cell.end, is_digit))
      sample.push_back(cell);
  }
  if (sample.size() < 8) return {};
  auto best = format_with('.', text, sample);
  if (best.second < sample.size()) {
    if (auto other = format_with(',', text, sample); other.second > best.second) best = other;
  }
  if (4 * best.second < 3 * sample.size()) return {};
  return best.first;
}

namespace {

void read_all(const u8* text, std::span<const Cell> cells, DecimalFormat& format, i64* values,
              u8* spellings) {
  constexpr size_t kBatch = 128;
  const TextKernels kernels = text_kernels();
  const Spelling usual = format.spellings[0];
  const u32 decimals = format.decimals;
  const u8 point = format.point;
  const auto number_of = [&](Spelling spelling) -> size_t {
    const auto found = std::ranges::find(format.spellings, spelling);
    if (found != format.spellings.end()) return 1 + (found - format.spellings.begin());
    if (format.spellings.size() == 255) return 0;
    format.spellings.push_back(spelling);
    return format.spellings.size();
  };
  i64 value = 0;
  for (; !cells.empty(); cells = cells.subspan(lesser(kBatch, cells.size()))) {
    std::array<Digits, kBatch> digits;
    kernels.read_digits(text, cells.first(lesser(kBatch, cells.size())), point, digits.data());
    for (size_t i = 0; i < lesser(kBatch, cells.size()); ++i) {
      prefetch_ahead(text, cells, i + kBatch);
      const Written cell = written_as(text, cells[i], digits[i], point);
      size_t number = 0;
      if (cell.is_number && cell.exact.decimals <= decimals &&
          cell.exact.digits + decimals <= kDigits) {
        const Spelling spelling = cell.nearest_to(usual);
        number =
            std::bit_cast<u32>(spelling) == std::bit_cast<u32>(usual) ? 1 : number_of(spelling);
        const auto magnitude =
            static_cast<i64>(digits[i].value * kPowersOfTen[decimals - cell.exact.decimals]);
        value = cell.negative ? -magnitude : magnitude;
      }
      *values++ = value;
      *spellings++ = static_cast<u8>(number);
    }
  }
}

}  // namespace

void read_decimals(const u8* text, std::span<const Cell> cells, DecimalFormat& format, i64* values,
                   u8* spellings) {
  hot_loop([&] { read_all(text, cells, format, values, spellings); });
}

}  // namespace lanezip::records
