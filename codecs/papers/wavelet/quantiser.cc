#include "codecs/papers/wavelet/quantiser.h"

#include <algorithm>

#include "codecs/codec.h"

namespace lanezip::wavelet {
namespace {

// The norm, times 2^10, of the line that the inverse transform makes of a single 1: in the low
// band after 0 to 6 halvings, and in the high band of each level.
constexpr unsigned kGainBits = 10;
constexpr std::array<u64, kLevels + 1> kLowGains{1024, 1167, 1374, 1596, 1840, 2117, 2434};
constexpr std::array<u64, kLevels> kHighGains{909, 1007, 1200, 1403, 1621, 1866};

// A side is halved only until one value is left.
u64 gain_along(size_t side, unsigned level, bool high) {
  return high ? kHighGains[level] : kLowGains[std::min(level + 1, bit_count(side - 1))];
}

u64 gain_of(Band band, const Plane<i32>& image) {
  return gain_along(image.width, band.level, band.high_in_x) *
             gain_along(image.height, band.level, band.high_in_y) >>
         kGainBits;
}

// Calls visit(coefficient, its magnitude times its band's gain).
template <typename Visit>
void for_each_detail(const Plane<i32>& image, Visit visit) {
  for (const Band band : kDetailBands) {
    const u64 gain = gain_of(band, image);
    band.of(image).for_each([&](i32& value) { visit(value, magnitude_of(value) * gain); });
  }
}

// The weighted magnitude that has `rank` others before it in falling order, found digit by digit.
u64 magnitude_at_rank(const Plane<i32>& image, size_t rank) {
  constexpr unsigned kDigitBits = 9;
  constexpr unsigned kDigits = 5;  // 31 bits of magnitude and 14 of gain
  u64 found = 0;
  for (unsigned place = kDigits; place-- > 0;) {
    std::array<u32, size_t{1} << kDigitBits> counts{};
    for_each_detail(image, [&](i32, u64 weighted) {
      const u64 top = weighted >> place * kDigitBits;
      if (top >> kDigitBits == found) ++counts[top & low_bits(kDigitBits)];
    });
    size_t digit = counts.size() - 1;
    for (; digit > 0 && counts[digit] <= rank; --digit) rank -= counts[digit];
    found = found << kDigitBits | digit;
  }
  return found;
}

}  // namespace

void clip(const Plane<i32>& image, u64 ratio) {
  const size_t most_kept = image.width * image.height * kClipUnit / (kClipUnit + ratio);
  const Plane<i32> coarsest = kCoarsest.of(image);
  const size_t details_kept = most_kept - std::min(most_kept, coarsest.width * coarsest.height);
  const u64 greatest_dropped = magnitude_at_rank(image, details_kept);
  for_each_detail(image, [&](i32& value, u64 weighted) {
    if (weighted <= greatest_dropped) value = 0;
  });
}

u32 step_of(Band band, const Plane<i32>& image, u32 step) {
  const u64 gain = gain_of(band, image);
  const u64 scaled = u64{step} << (kFractionBits + kGainBits);
  return static_cast<u32>(std::max<u64>((scaled + gain / 2) / gain, 1));
}

// Small details are commoner than large ones and cheaper to code, so it pays to round them towards
// zero, and above all to zero itself.
void quantise(Band band, const Plane<i32>& image, u32 band_step) {
  const bool detail = band.high_in_x || band.high_in_y;
  const u32 dead_zone = detail ? band_step * 21 / 32 : 0;
  const u32 rounding = band_step * (detail ? 14 : 16) / 32;
  band.of(image).for_each([&](i32& value) {
    const u32 magnitude = magnitude_of(value);
    const auto steps =
        static_cast<i32>(magnitude < dead_zone ? 0 : (magnitude + rounding) / band_step);
    value = value < 0 ? -steps : steps;
  });
}

void dequantise(Band band, const Plane<i32>& image, u32 band_step) {
  band.of(image).for_each([&](i32& value) { value = static_cast<i32>(i64{value} * band_step); });
}

}  // namespace lanezip::wavelet
