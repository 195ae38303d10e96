// Converts between binary floats and their decimal digits, in integers alone. So no locale, C
// library or rounding mode has a say.
#pragma once

#include <array>

#include "base/bytes.h"

namespace lanezip::records {

// As many as fit in 64 bits, and as numpy.savetxt writes.
inline constexpr u32 kFloatDigits = 19;

inline constexpr auto kTenToThe = [] {
  std::array<u64, kFloatDigits + 1> powers{1};
  for (size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

// A number as d.ddd times 10^exponent.
struct Scientific {
  u64 digits = 0;    // kFloatDigits of them, the first not 0. Or 0, and then so is the exponent
  i32 exponent = 0;  // of the first digit
  bool negative = false;

  bool operator==(const Scientific&) const = default;
};

// An IEEE 754 format. A float is the low bits of a u64.
struct Binary {
  u32 fraction_bits;
  u32 exponent_bits;

  [[nodiscard]] constexpr u32 sign_bit() const { return fraction_bits + exponent_bits; }
  [[nodiscard]] constexpr u64 infinity() const { return low_bits(exponent_bits) << fraction_bits; }
  // The least subnormal is 2 to this.
  [[nodiscard]] constexpr i32 least_exponent() const {
    return 2 - (1 << (exponent_bits - 1)) - static_cast<i32>(fraction_bits);
  }
  [[nodiscard]] constexpr bool is_finite(u64 bits) const {
    return (bits & infinity()) != infinity();
  }
};

inline constexpr Binary kFloat32{23, 8};
inline constexpr Binary kFloat64{52, 11};

// A finite float, rounded to so many digits, from 1 to kFloatDigits. Ties go to even.
Scientific rounded_digits(u64 bits, Binary binary, u32 count);
// The fewest digits that read back as this finite float, and of those the nearest.
Scientific shortest_digits(u64 bits, Binary binary);
// A finite float that is the nearest, unless the number is out of range or all but a tie.
u64 nearest_float(Scientific number, Binary binary);

}  // namespace lanezip::records
