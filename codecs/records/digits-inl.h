// Sixteen decimal digits in a vector become a number. Neighbouring lanes are joined into lanes of
// twice the width, until two are left.
#if defined(LANEZIP_RECORDS_DIGITS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_RECORDS_DIGITS_INL_H
#undef LANEZIP_RECORDS_DIGITS_INL_H
#else
#define LANEZIP_RECORDS_DIGITS_INL_H
#endif

#include "base/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

inline constexpr u64 kEightDigits = 100'000'000;

// Each byte holds a digit's value, the first the highest.
HWY_INLINE u64 value_of(hn::Vec<hn::Full128<u8>> digits) {
  const hn::Full128<u16> d16;
  const hn::Full128<u32> d32;
  const hn::Full128<u64> d64;
  const auto twos = hn::BitCast(
      d32, hn::ShiftRight<8>(hn::Mul(hn::BitCast(d16, digits), hn::Set(d16, 10 << 8 | 1))));
  const auto fours = hn::ShiftRight<16>(hn::Mul(twos, hn::Set(d32, 100 << 16 | 1)));
  const auto eights = hn::Add(hn::MulEven(fours, hn::Set(d32, 10'000)),
                              hn::ShiftRight<32>(hn::BitCast(d64, fours)));
  return hn::GetLane(eights) * kEightDigits + hn::GetLane(hn::Shuffle01(eights));
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
