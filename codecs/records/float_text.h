// Floats as text. A cell is a value, which gives its digits, and the column's format lays those
// out as printf, Python, JavaScript or Java would. docs/formats/records.md has the rule.
#pragma once

#include <optional>

#include "codecs/records/float_digits.h"

namespace lanezip::records {

// What a value is.
enum class FloatType : u8 {
  decimal,  // a sign, and the rank of the magnitude among all that have so many digits
  float32,
  float64
};

// 199 decades of numbers with 16 digits have ranks of 61 bits. With 7 digits, as %e has, of 31.
inline constexpr i32 kMostDecimalExponent = 99;
inline constexpr u32 kMostDecimalDigits = 16;
inline constexpr u32 kMostNarrowDigits = 7;
// JavaScript writes up to 21 digits before it takes to an exponent.
inline constexpr u32 kMostPlainPlaces = 21;

// The payload has these bytes as they are.
struct FloatFormat {
  FloatType type = FloatType::float64;
  u8 digits = 0;  // or 0 for the shortest that read back
  // Exponents from -plain_below up to plain_above - 1 are not written.
  u8 plain_below = 0;
  u8 plain_above = 0;
  // Zeros at the end are dropped down to so many decimals. With none there is no point.
  u8 plain_decimals = 0;
  u8 scientific_decimals = 0;
  u8 exponent_digits = 2;  // zeros at its start are dropped down to so many
  u8 point = '.';
  u8 letter = 'e';
  u8 width = 0;  // up to 15 spaces go in front, to make so many bytes
  u8 flags = 0;

  static constexpr u8 kPlus = 1;          // before a number that is not negative
  static constexpr u8 kExponentPlus = 2;  // before such an exponent
  static constexpr u8 kBarePoint = 4;     // no 0 stands before the point

  [[nodiscard]] bool is_valid() const;
  // A decimal has its sign where this has, so that `numbers` can take it for a float.
  [[nodiscard]] Binary binary() const {
    const bool is_narrow =
        type == FloatType::decimal ? digits <= kMostNarrowDigits : type == FloatType::float32;
    return is_narrow ? kFloat32 : kFloat64;
  }
};

// A cell, and what it shows of its format.
struct WrittenFloat {
  Scientific number;
  u32 padding = 0;
  u32 whole_digits = 0;
  u32 decimals = 0;
  u32 exponent_digits = 0;  // 0 if there is no exponent
  u8 sign = 0;              // each of these is 0 if there is none
  u8 point = 0;
  u8 letter = 0;
  u8 exponent_sign = 0;
};

// The cell needs slack. Nothing if it is no number, or has more than kFloatDigits digits.
std::optional<WrittenFloat> parse_float(Bytes cell);

// Some valid value, which is the number's if it has one.
i64 value_of(Scientific number, const FloatFormat& format);
// Of the magnitude, cut down to so many digits. It is 0 for 0, and for what is out of range.
u64 decimal_rank(Scientific number, u32 digits);

inline constexpr size_t kFloatBatch = 32;

// For up to kFloatBatch cells. `slots` has kDecimalSlot bytes for each, and for one more. Throws
// ErrorCode::damaged for a value that is not valid.
void spell_floats(const i64* values, const FloatFormat& format, u8* slots, std::span<Bytes> cells);

}  // namespace lanezip::records
