// Digits are read eight at a time, in the bytes of a word. They are written a batch at a time, in
// three passes: values to digits, digits to characters, and those to cells. Each pass reads at
// other offsets than the one before wrote, which would stall if the store were still on its way.
#include "codecs/records/float_text.h"

#include <algorithm>
#include <cstdlib>

#include "base/hot_loop.h"
#include "codecs/records/decimal.h"

namespace lanezip::records {
namespace {

constexpr const char* kOutOfRange = "a float is out of range";
constexpr u64 kEachByte = 0x0101010101010101;
constexpr u64 kZeroCharacters = '0' * kEachByte;

// Neighbouring digits join into pairs, pairs into fours, and those into the number.
u64 join_digits(u64 digits) {
  digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF;
  digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF;
  return (digits * 10000 + (digits >> 32)) & 0xFFFFFFFF;
}

// Those of each number below 1,000, the first in the lowest byte.
constexpr auto kThreeDigits = [] {
  std::array<u32, 1000> digits{};
  for (u32 i = 0; i < digits.size(); ++i) digits[i] = i / 100 | i / 10 % 10 << 8 | i % 10 << 16;
  return digits;
}();

class Scanner {
 public:
  explicit Scanner(Bytes cell) : at_(cell.data()), end_(at_ + cell.size()) {}

  [[nodiscard]] bool is_done() const { return at_ == end_; }

  // The next byte if it is one of these, or else 0.
  u8 take(u8 one, u8 other) {
    const u8 byte = *at_;
    const bool found = (at_ != end_) & ((byte == one) | (byte == other));
    at_ += found ? 1 : 0;
    return found ? byte : 0;
  }

  u32 take_all(u8 byte) {
    const u8* const first = at_;
    while (at_ != end_ && *at_ == byte) ++at_;
    return static_cast<u32>(at_ - first);
  }

  // Appends them to `number`, which may wrap, and returns how many.
  u32 take_digits(u64& number) {
    for (u32 total = 0;; total += 8) {
      const u64 digits = load<u64>(at_) ^ kZeroCharacters;
      const u64 others = ((digits + (0x80 - 10) * kEachByte) | digits) & 0x80 * kEachByte;
      const auto count = static_cast<u32>(lesser<size_t>(std::countr_zero(others) / 8, end_ - at_));
      if (count == 0) return total;
      number = number * kTenToThe[count] + join_digits(digits << (64 - 8 * count));
      at_ += count;
      if (count != 8) return total + count;
    }
  }

 private:
  const u8* at_;
  const u8* end_;
};

// How many numbers of so many digits have one exponent.
u64 decade_size(u32 digits) {
  return 9 * kTenToThe[digits - 1];
}

Scientific decimal_of(u64 bits, const FloatFormat& format) {
  const u32 sign_bit = format.binary().sign_bit();
  const bool negative = (bits >> sign_bit & 1) != 0;
  const u64 rank = bits & low_bits(sign_bit);
  if (rank == 0) return {.negative = negative};
  const u64 decade = decade_size(format.digits);
  require_intact(rank <= (2 * kMostDecimalExponent + 1) * decade, kOutOfRange);
  return {((rank - 1) % decade + decade / 9) * kTenToThe[kFloatDigits - format.digits],
          static_cast<i32>((rank - 1) / decade) - kMostDecimalExponent, negative};
}

void find_digits(std::span<const i64> values, const FloatFormat& format, Scientific* numbers) {
  const auto each = [&](auto digits_of) {
    for (const i64 value : values) *numbers++ = digits_of(static_cast<u64>(value));
  };
  // It is called with constants, so each type has loops of its own.
  const auto each_binary = [&, count = format.digits](Binary binary) {
    require_intact(std::ranges::all_of(values, [&](i64 own) { return binary.is_finite(own); }),
                   kOutOfRange);
    if (count == 0) return each([&](u64 bits) { return shortest_digits(bits, binary); });
    each([&](u64 bits) { return rounded_digits(bits, binary, count); });
  };
  if (format.type == FloatType::float32) return each_binary(kFloat32);
  if (format.type == FloatType::float64) return each_binary(kFloat64);
  each([&](u64 bits) { return decimal_of(bits, format); });
}

// The characters of some numbers, with enough zeros on both sides of each for any notation.
class DigitStrings {
 public:
  explicit DigitStrings(std::span<const Scientific> numbers) {
    std::array<u64, kFloatBatch> tails{};
    std::array<u8, (kFloatBatch + 2) * kDigits> written;
    for (size_t i = 0; i < numbers.size(); ++i) tails[i] = numbers[i].digits % kDecimalLimit;
    text_kernels().write_digits({tails.data(), numbers.size()}, written.data());
    text_.fill('0');
    for (size_t i = 0; i < numbers.size(); ++i) {
      const u32 head = kThreeDigits[numbers[i].digits / kDecimalLimit];
      const u8* const tail = &written[i * kDigits];
      store(&text_[(i + 1) * kStride], head | 0x30303030);
      std::memcpy(&text_[(i + 1) * kStride + 3], tail, kDigits);
      const auto used = [](u64 word) { return 8 - std::countl_zero(word) / 8; };
      const u64 middle = load<u64>(tail) ^ kZeroCharacters;
      const u64 last = load<u64>(tail + 8) ^ kZeroCharacters;
      sizes_[i] =
          select(last != 0, 11 + used(last), select(middle != 0, 3 + used(middle), used(head)));
    }
  }

  // Without zeros at the end.
  [[nodiscard]] i32 size(size_t i) const { return sizes_[i]; }
  [[nodiscard]] const u8* first(size_t i) const { return &text_[(i + 1) * kStride]; }

 private:
  static constexpr size_t kStride = 48;
  std::array<u8, (kFloatBatch + 2) * kStride> text_;
  std::array<i32, kFloatBatch> sizes_;
};

u8* write_exponent(i32 exponent, const FloatFormat& format, u8* out) {
  *out++ = format.letter;
  *out = exponent < 0 ? '-' : '+';
  out += exponent < 0 || (format.flags & FloatFormat::kExponentPlus) != 0 ? 1 : 0;
  const auto size = static_cast<u32>(std::abs(exponent));
  const u32 count = std::max<u32>(format.exponent_digits, size >= 100 ? 3 : size >= 10 ? 2 : 1);
  const u32 digits = kThreeDigits[size] | 0x303030;
  store(out, digits >> 8 * (3 - count));
  return out + count;
}

// The cell lies in the first kDecimalSlot bytes of the slot, and a few more are overwritten.
Bytes lay_out_float(Scientific number, const u8* digits, i32 size, const FloatFormat& format,
                    u8* slot) {
  const bool is_plain =
      number.exponent >= -format.plain_below && number.exponent < format.plain_above;
  const i32 point = is_plain ? number.exponent + 1 : 1;  // its place among the digits
  const i32 decimals =
      std::max<i32>(size - point, is_plain ? format.plain_decimals : format.scientific_decimals);
  const i32 whole = std::max(point, (format.flags & FloatFormat::kBarePoint) != 0 ? 0 : 1);

  // At most 21 + 1 + 21 bytes follow, or 2 + 20 + 19.
  u8* begin = slot + 1 + kMostPadding;
  std::memset(slot, ' ', 1 + kMostPadding);
  std::memcpy(begin, digits - (point > 0 ? 0 : 1), 24);
  u8* end = begin + whole;
  *end = format.point;
  std::memcpy(end + 1, digits + point, 48);
  end += decimals + (decimals != 0 ? 1 : 0);
  if (!is_plain) end = write_exponent(number.exponent, format, end);

  const bool has_plus = (format.flags & FloatFormat::kPlus) != 0;
  begin[-1] = select<u32>(number.negative, '-', has_plus ? '+' : ' ');
  begin -= static_cast<int>(number.negative) | static_cast<int>(has_plus);
  begin -= std::clamp<std::ptrdiff_t>(format.width - (end - begin), 0, kMostPadding);
  return {begin, end};
}

}  // namespace

bool FloatFormat::is_valid() const {
  const bool has_digits = type == FloatType::decimal
                              ? digits >= 1 && digits <= kMostDecimalDigits
                              : type <= FloatType::float64 && digits <= kFloatDigits;
  return has_digits &&
         std::max({plain_below, plain_above, plain_decimals, scientific_decimals}) <=
             kMostPlainPlaces &&
         exponent_digits <= 3 && flags < 2 * kBarePoint;
}

std::optional<WrittenFloat> parse_float(Bytes cell) {
  constexpr size_t kMostSize = 64;
  if (cell.size() > kMostSize) return {};
  Scanner scanner(cell);
  WrittenFloat own;
  own.padding = scanner.take_all(' ');
  own.sign = scanner.take('-', '+');
  u64 digits = 0;
  u32 zeros = scanner.take_all('0');
  own.whole_digits = zeros + scanner.take_digits(digits);
  own.point = scanner.take('.', ',');
  if (own.whole_digits == zeros) zeros += own.decimals = scanner.take_all('0');
  own.decimals += scanner.take_digits(digits);
  u64 exponent = 0;
  own.letter = scanner.take('e', 'E');
  if (own.letter != 0) {
    own.exponent_sign = scanner.take('-', '+');
    own.exponent_digits = scanner.take_digits(exponent);
    if (own.exponent_digits == 0 || own.exponent_digits > 3) return {};
  }
  const u32 count = own.whole_digits + own.decimals - zeros;
  if (!scanner.is_done() || count + zeros == 0 || count > kFloatDigits) return {};
  own.number.negative = own.sign == '-';
  if (count != 0) {
    own.number.digits = digits * kTenToThe[kFloatDigits - count];
    own.number.exponent = static_cast<i32>(exponent) * (own.exponent_sign == '-' ? -1 : 1) +
                          static_cast<i32>(own.whole_digits - zeros) - 1;
  }
  return own;
}

i64 value_of(Scientific number, const FloatFormat& format) {
  if (format.type == FloatType::float32) return static_cast<i32>(nearest_float(number, kFloat32));
  if (format.type == FloatType::float64) return static_cast<i64>(nearest_float(number, kFloat64));
  // All bits from the sign up are alike, so a value of 32 bits is an i32.
  const u64 sign = (0 - u64{number.negative}) << format.binary().sign_bit();
  return static_cast<i64>(sign | decimal_rank(number, format.digits));
}

u64 decimal_rank(Scientific number, u32 digits) {
  if (number.digits == 0 || std::abs(number.exponent) > kMostDecimalExponent) return 0;
  const u64 decade = decade_size(digits);
  return (number.exponent + kMostDecimalExponent) * decade + 1 +
         number.digits / kTenToThe[kFloatDigits - digits] - decade / 9;
}

void spell_floats(const i64* values, const FloatFormat& format, u8* slots, std::span<Bytes> cells) {
  hot_loop([=, own = format] {
    std::array<Scientific, kFloatBatch> numbers;
    find_digits({values, cells.size()}, own, numbers.data());
    const DigitStrings digits({numbers.data(), cells.size()});
    for (size_t i = 0; i < cells.size(); ++i) {
      cells[i] =
          lay_out_float(numbers[i], digits.first(i), digits.size(i), own, slots + i * kDecimalSlot);
    }
  });
}

}  // namespace lanezip::records
