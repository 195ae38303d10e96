// All three conversions multiply by a power of ten from one table, which has the leading 128 bits
// of each, rounded up.
//
// - To round to a count of digits, the product's integer part is those digits. Its fraction errs by
//   less than 2^-62, so only a near tie needs more, and that goes to std::to_chars. For floats
//   that takes the libstdc++ of GCC 11 (GLIBCXX_3.4.29), which manylinux allows from 2_34 on.
// - The shortest digits come from Giulietti's Schubfach method. It scales the float's rounding
//   interval to a width from 1 to 10, so that it holds at most one multiple of ten, and at least
//   one integer.
// - Reading is the first step of Eisel and Lemire's method. The rare miss needs no second step,
//   since the caller prints the result and compares.
#include "codecs/records/float_digits.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace lanezip::records {
namespace {

__extension__ using u128 = unsigned __int128;

// The least double is 4.9e-324, so its last digit stands at 10^-342.
constexpr i32 kMostPower = 342;
// 5^27 fits in 64 bits, and 5^55 in 128.
constexpr i32 kMostShortPower = 27;
constexpr i32 kMostExactPower = 55;

// 5^342 has 795 bits, so this leaves 128 and more on either side of it.
using LongInteger = std::array<u64, 16>;  // the lowest word first

constexpr u128 leading_bits(const LongInteger& number) {
  size_t top = number.size() - 1;
  while (number[top] == 0) --top;
  const int shift = std::countl_zero(number[top]);
  const u128 third = u128{number[top - 2]} << shift;
  return (u128{number[top]} << 64 | number[top - 1]) << shift | third >> 64;
}

// Those of ten have the same leading bits as those of five.
constexpr auto kScales = [] {
  std::array<u128, 2 * kMostPower + 1> scales{};
  LongInteger up{0, 0, 1};
  LongInteger down{};
  down.back() = 1;
  for (i32 k = 0; k <= kMostPower; ++k) {
    scales[kMostPower + k] = leading_bits(up) + (k > kMostExactPower ? 1 : 0);
    scales[kMostPower - k] = leading_bits(down) + (k != 0 ? 1 : 0);
    u128 carry = 0;
    for (u64& word : up) word = static_cast<u64>(carry = u128{word} * 5 + (carry >> 64));
    u128 rest = 0;
    for (size_t i = down.size(); i-- != 0; rest %= 5) {
      rest = rest << 64 | down[i];
      down[i] = static_cast<u64>(rest / 5);
    }
  }
  return scales;
}();

// 10^k is about this times 2^(floor_log2_of_ten_to(k) - 127).
u128 scale_of(i32 k) {
  return kScales[kMostPower + k];
}

// In fixed point, and exact for all exponents of a double.
constexpr i32 floor_log2_of_ten_to(i32 k) {
  return k * 1741647 >> 19;
}
constexpr i32 floor_log10_of_two_to(i32 k, bool times_three_quarters = false) {
  return (k * 1262611 - (times_three_quarters ? 524031 : 0)) >> 22;
}

// The upper 128 bits of the product.
u128 times(u64 factor, u128 scale) {
  return factor * (scale >> 64) + (u128{factor} * static_cast<u64>(scale) >> 64);
}

// A magnitude of significand * 2^exponent.
struct Unpacked {
  u64 significand;
  i32 exponent;
  bool negative;
};

Unpacked unpack_float(u64 bits, Binary binary) {
  const auto biased = static_cast<i32>((bits & binary.infinity()) >> binary.fraction_bits);
  const u64 hidden = biased != 0 ? u64{1} << binary.fraction_bits : 0;
  return {hidden | (bits & low_bits(binary.fraction_bits)),
          binary.least_exponent() + std::max(biased - 1, 0), (bits >> binary.sign_bit() & 1) != 0};
}

[[gnu::noinline]] Scientific rounded_exactly(Unpacked number, u32 count) {
  // The double is put together from bits, as arithmetic may flush a subnormal.
  const i32 shift = std::min(std::countl_zero(number.significand) - 11,
                             number.exponent - kFloat64.least_exponent());
  const u64 bits = (static_cast<u64>(number.exponent - shift - kFloat64.least_exponent()) << 52) +
                   (number.significand << shift);
  std::array<char, 32> text;
  const char* const end =
      std::to_chars(text.data(), text.data() + text.size(), std::bit_cast<double>(bits),
                    std::chars_format::scientific, static_cast<int>(count - 1))
          .ptr;
  Scientific result{.negative = number.negative};
  const char* at = text.data();
  for (; *at != 'e'; ++at) {
    if (*at != '.') result.digits = 10 * result.digits + (*at - '0');
  }
  result.digits *= kTenToThe[kFloatDigits - count];
  std::from_chars(at + (at[1] == '+' ? 2 : 1), end, result.exponent);
  return result;
}

}  // namespace

Scientific rounded_digits(u64 bits, Binary binary, u32 count) {
  const Unpacked number = unpack_float(bits, binary);
  if (number.significand == 0) return {.negative = number.negative};
  const int zeros = std::countl_zero(number.significand);
  const u64 normal = number.significand << zeros;
  const i32 log2 = number.exponent + 63 - zeros;
  i32 log10 = floor_log10_of_two_to(log2);
  log10 += static_cast<i32>(floor_log2_of_ten_to(log10 + 1) == log2) &
           static_cast<i32>(u128{normal} << 64 >= scale_of(log10 + 1));

  const i32 k = static_cast<i32>(count) - 1 - log10;
  const u128 product = times(normal, scale_of(k));
  const i32 point = 126 - log2 - floor_log2_of_ten_to(k);  // from 63 to 127
  auto digits = static_cast<u64>(product >> point);
  const u128 fraction = product << (128 - point);
  constexpr u128 kHalf = u128{1} << 127;
  if (k < 0 || k > kMostShortPower) {
    constexpr u128 kDoubt = u128{1} << 67;
    if (fraction - (kHalf - kDoubt) <= 2 * kDoubt) return rounded_exactly(number, count);
  }
  digits += (fraction | digits % 2) > kHalf ? 1 : 0;
  if (digits == kTenToThe[count]) return {kTenToThe[kFloatDigits - 1], log10 + 1, number.negative};
  return {digits * kTenToThe[kFloatDigits - count], log10, number.negative};
}

Scientific shortest_digits(u64 bits, Binary binary) {
  const auto [significand, exponent, negative] = unpack_float(bits, binary);
  if (significand == 0) return {.negative = negative};
  // Below a power of two the floats are twice as dense.
  const bool is_lopsided =
      significand == u64{1} << binary.fraction_bits && exponent != binary.least_exponent();
  const i32 k = floor_log10_of_two_to(exponent, is_lopsided);
  // From quarters of the float's last place to quarters of 10^k. The result is made odd if it is
  // inexact, so it compares with an even number as the exact one would.
  const auto scaled = [&, shift = exponent + floor_log2_of_ten_to(-k) + 1](u64 quarters) {
    const u128 product = times(quarters << shift, scale_of(-k));
    return static_cast<u64>(product >> 64) | (static_cast<u64>(product) > 1 ? 1 : 0);
  };
  // The ends of the interval read back as this float only if it is even.
  const u64 least = scaled(4 * significand - (is_lopsided ? 1 : 2)) + significand % 2;
  const u64 most = scaled(4 * significand + 2) - significand % 2;
  const u64 middle = scaled(4 * significand);

  const u64 below = middle / 4;
  const u64 tens = most / 40 * 10;
  const u64 nearest = below + (middle % 4 + below % 2 > 2 ? 1 : 0);
  const u64 digits = select(below >= 10 && 4 * tens >= least, tens,
                            std::clamp(nearest, (least + 3) / 4, most / 4));
  u32 count = floor_log10_of_two_to(static_cast<i32>(bit_count(digits)));
  count += digits >= kTenToThe[count] ? 1 : 0;
  return {digits * kTenToThe[kFloatDigits - count], k + static_cast<i32>(count) - 1, negative};
}

u64 nearest_float(Scientific number, Binary binary) {
  const u64 sign = u64{number.negative} << binary.sign_bit();
  const i32 k = number.exponent - static_cast<i32>(kFloatDigits - 1);
  if (number.digits == 0 || std::abs(k) > kMostPower) return sign;
  const int zeros = std::countl_zero(number.digits);
  const auto top = static_cast<u64>(times(number.digits << zeros, scale_of(k)) >> 64);
  // The number is top * 2^unit, and the float's last place is 2^exponent.
  const i32 unit = floor_log2_of_ten_to(k) + 1 - zeros;
  const i32 exponent = std::max(unit + static_cast<i32>(bit_count(top) - 1 - binary.fraction_bits),
                                binary.least_exponent());
  if (exponent - unit > 64) return sign;
  const u64 significand = ((top >> (exponent - unit - 1)) + 1) / 2;
  // The significand's leading bit adds one to the exponent's field, as does a carry.
  const u64 field =
      std::min<u64>(exponent - binary.least_exponent(), low_bits(binary.exponent_bits));
  return sign | std::min((field << binary.fraction_bits) + significand, binary.infinity() - 1);
}

}  // namespace lanezip::records
