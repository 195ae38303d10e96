// The notation is read off a sample: its letter, signs and padding, and the exponents that it does
// and does not write. Where the sample is silent, the habits of printf and Python are assumed. Each
// type of value is then tried by printing the sample back, and the one of the fewest bits wins.
#include "codecs/records/float_column.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/records/matrix.h"
#include "codecs/records/table.h"

namespace lanezip::records {
namespace {

// Enough that a cell with all of the column's digits is nearly always among them.
constexpr size_t kSampledFloats = 64;

// Costs are in tenths of a bit, and leave out the sign and exponent, which cost any form the same.
constexpr size_t kDigitCost = 33;       // log2(10)
constexpr size_t kFirstDigitCost = 17;  // the mean of log2 over a decade
constexpr size_t kTextByteCost = 40;    // a digit, and what the byte method loses on it
constexpr size_t kOddCellCost = 200;    // its mark, its end, and the value that stands in for it
// Decimals take a third of the time, so floats must save a bit on each cell, or in a hurry four.
constexpr size_t kLeastGain = 10;
constexpr size_t kLeastHurriedGain = 40;

struct SampledFloat {
  Bytes cell;
  WrittenFloat written;

  [[nodiscard]] size_t odd_cost() const { return kOddCellCost + kTextByteCost * cell.size(); }
};

using FloatSample = std::vector<SampledFloat>;

// Without zeros at the end.
u32 significant_digits(u64 digits) {
  u32 count = digits == 0 ? 0 : kFloatDigits;
  for (const u32 step : {16, 8, 4, 2, 1}) {
    if (count > step && digits % kTenToThe[kFloatDigits - count + step] == 0) count -= step;
  }
  return count;
}

size_t cost_of_digits(i32 count) {
  return count < 1 ? 0 : kFirstDigitCost + kDigitCost * (count - 1);
}

size_t decimal_cost(const FloatSample& sample, const DecimalFormat& format) {
  size_t total = 0;
  for (const SampledFloat& own : sample) {
    const WrittenFloat& written = own.written;
    const bool fits = written.letter == 0 && written.decimals <= format.decimals &&
                      written.whole_digits + format.decimals <= kDigits &&
                      written.whole_digits + 1 + written.decimals <= kDigits;
    const i32 count = written.number.exponent + 1 + static_cast<i32>(format.decimals);
    total += !fits ? own.odd_cost() : written.number.digits == 0 ? 0 : cost_of_digits(count);
  }
  return total;
}

// `usual_above` is the exponent from which such a format is usually scientific.
FloatFormat notation_of(const FloatSample& sample, i32 usual_above) {
  constexpr i32 kUsualBelow = 4;  // %g and Python write 0.0001, but 1e-05
  constexpr i32 kMost = kMostPlainPlaces;
  FloatFormat format{.exponent_digits = 3, .flags = FloatFormat::kExponentPlus};
  i32 below = kUsualBelow;
  i32 above = usual_above;
  i32 most_below = kMost;
  i32 most_above = kMost;
  std::optional<u32> plain_decimals;
  std::optional<u32> scientific_decimals;
  bool keeps_zeros = false;
  for (const auto& [cell, own] : sample) {
    const i32 exponent = own.number.exponent;
    if (own.point != 0) format.point = own.point;
    if (own.padding != 0) format.width = static_cast<u8>(cell.size());
    if (own.sign == '+') format.flags |= FloatFormat::kPlus;
    if (own.whole_digits == 0) format.flags |= FloatFormat::kBarePoint;
    if (own.letter == 0) {
      below = std::max(below, -exponent);
      above = std::max(above, exponent + 1);
      plain_decimals = std::min(plain_decimals.value_or(1), own.decimals);
      continue;
    }
    format.letter = own.letter;
    format.exponent_digits = std::min<u8>(format.exponent_digits, own.exponent_digits);
    if (own.exponent_sign == 0) format.flags &= ~FloatFormat::kExponentPlus;
    if (exponent < 0) most_below = std::min(most_below, -exponent - 1);
    if (exponent >= 0) most_above = std::min(most_above, exponent);
    scientific_decimals = std::min(scientific_decimals.value_or(kMost), own.decimals);
    keeps_zeros |= own.decimals != 0 && significant_digits(own.number.digits) <= own.decimals;
  }
  if (!scientific_decimals) format.exponent_digits = 2;
  if (keeps_zeros || !plain_decimals) format.scientific_decimals = scientific_decimals.value_or(0);
  if (plain_decimals) {
    format.plain_below = static_cast<u8>(std::min(below, most_below));
    format.plain_above = static_cast<u8>(std::min(above, most_above));
    format.plain_decimals = static_cast<u8>(*plain_decimals);
  }
  return format;
}

// Values, and whether they give their cells again.
class PrintedBack {
 public:
  PrintedBack(std::span<const i64> values, const FloatFormat& format) {
    spell_floats(values.data(), format, slots_.data(), std::span(cells_).first(values.size()));
  }

  [[nodiscard]] bool is(size_t i, Bytes cell) const {
    return cells_[i].size() == cell.size() && same_text(cells_[i].data(), cell.data(), cell.size());
  }

 private:
  std::array<u8, (kFloatBatch + 1) * kDecimalSlot> slots_;
  std::array<Bytes, kFloatBatch> cells_;
};

// It stops at `limit`.
size_t float_cost(const FloatSample& sample, const FloatFormat& format, size_t limit) {
  // Half a bit is added to a binary float, so that a near tie goes to the decimal type.
  const size_t each = format.type == FloatType::decimal ? cost_of_digits(format.digits)
                                                        : 10 * format.binary().fraction_bits + 5;
  size_t total = 0;
  for (const SampledFloat& own : sample) total += own.written.number.digits == 0 ? 0 : each;
  for (size_t first = 0; first < sample.size() && total < limit; first += kFloatBatch) {
    const auto some = std::span(sample).subspan(first, lesser(kFloatBatch, sample.size() - first));
    std::array<i64, kFloatBatch> values;
    for (size_t i = 0; i < some.size(); ++i) values[i] = value_of(some[i].written.number, format);
    const PrintedBack printed({values.data(), some.size()}, format);
    for (size_t i = 0; i < some.size(); ++i)
      total += printed.is(i, some[i].cell) ? 0 : some[i].odd_cost();
  }
  return total;
}

}  // namespace

std::optional<FloatFormat> find_float_format(const u8* text, std::span<const Cell> cells,
                                             const std::optional<DecimalFormat>& decimal,
                                             bool is_hurried) {
  // Integers, prices and a fixed count of decimals are no floats, nor are round numbers of a few
  // digits.
  constexpr u32 kLeastDigits = 4;
  if (decimal &&
      (decimal->decimals < kLeastDigits || decimal->spellings[0].decimals == decimal->decimals))
    return {};
  FloatSample sample;
  size_t others = 0;
  u32 digits = 1;
  for (size_t i = 0; i < cells.size(); i += cells.size() / kSampledFloats | 1) {
    const Bytes cell{text + cells[i].begin, cells[i].size()};
    if (const std::optional<WrittenFloat> own = parse_float(cell)) {
      sample.push_back({cell, *own});
      digits = std::max(digits, significant_digits(own->number.digits));
    } else if (cell.size() > kLongestMissingValue && ++others > kSampledFloats / 4) {
      return {};
    }
  }
  const auto is_integer = [](const SampledFloat& own) {
    return own.written.point == 0 && own.written.letter == 0;
  };
  // A few floats could not repay the 11 bytes of their format. A quarter of the cells may be prose.
  if (sample.size() < std::max<size_t>(8, 3 * others) || std::ranges::all_of(sample, is_integer) ||
      (decimal && digits < kLeastDigits)) {
    return {};
  }

  size_t least = 0;
  for (const SampledFloat& own : sample) least += kTextByteCost * own.cell.size();
  if (decimal) least = decimal_cost(sample, *decimal);
  least -= std::min(least, (is_hurried ? kLeastHurriedGain : kLeastGain) * sample.size());
  constexpr i32 kPythonAbove = 16;  // repr() writes 1e+16
  std::optional<FloatFormat> best;
  for (const FloatType type : {FloatType::float32, FloatType::decimal, FloatType::float64}) {
    for (const u32 count : {digits, 0U}) {
      FloatFormat format = notation_of(sample, count == 0 ? kPythonAbove : static_cast<i32>(count));
      format.type = type;
      format.digits = static_cast<u8>(count);
      if (!format.is_valid()) continue;
      if (const size_t cost = float_cost(sample, format, least); cost < least) {
        least = cost;
        best = format;
      }
    }
  }
  return best;
}

void read_floats(const u8* text, std::span<const Cell> cells, const FloatFormat& format,
                 i64* values, u8* spellings) {
  hot_loop([&] {
    i64 last = 0;
    for (size_t first = 0; first < cells.size(); first += kFloatBatch) {
      const size_t count = lesser(kFloatBatch, cells.size() - first);
      const auto cell = [&](size_t i) {
        return Bytes{text + cells[first + i].begin, cells[first + i].size()};
      };
      // What is no number becomes 0, and does not print back.
      std::array<Scientific, kFloatBatch> numbers;
      for (size_t i = 0; i < count; ++i) {
        prefetch_ahead(text, cells, first + i);
        const std::optional<WrittenFloat> own = parse_float(cell(i));
        numbers[i] = own ? own->number : Scientific{};
      }
      for (size_t i = 0; i < count; ++i) values[first + i] = value_of(numbers[i], format);
      const PrintedBack printed({values + first, count}, format);
      for (size_t i = 0; i < count; ++i) {
        const bool fits = printed.is(i, cell(i));
        values[first + i] = last = fits ? values[first + i] : last;
        spellings[first + i] = fits ? 1 : 0;
      }
    }
  });
}

}  // namespace lanezip::records
