// Codes one choice among 16 from a cost for each. Contexts mix by adding their costs, and learn by
// gradient descent, so this is logistic mixing of a whole symbol at once, in the lanes of a vector.
//
// A Writer and a Reader have the same calls, so one model drives both.
#pragma once

#include "codecs/bwt_cm/lanes.h"
#include "kernels/arithmetic.h"

namespace lanezip::bwt_cm {

inline constexpr u32 kOneBit = 1 << 16;  // as a cost

class Distribution {
 public:
  // A weight is 2^-cost, straight between powers of two, and the sizes add up to under kCertain.
  explicit Distribution(const Lanes& costs) {
    const Lanes cost = (costs + Lanes::all(5 * kOneBit)).at_least_zero().at_most(21 * kOneBit);
    const Lanes weights =
        (Lanes::all(2 * kOneBit) - (cost & Lanes::all(kOneBit - 1))) << 9 >> (cost >> 16);
    const u32 total = weights.sum();
    total_bits_ = bit_count(total | kOneBit / 2);
    const unsigned shift = total_bits_ - 16;
    const u32 scale = ((kCertain - 2 * Lanes::kCount) << 15) / ((total >> shift) + 1);
    sizes = ((weights >> shift) * Lanes::all(scale) >> 15) + Lanes::all(1);
    ends = sizes.running_sums();
  }

  // By how much each cost was too low. A common part keeps the total near 2^23, clear of the
  // limits.
  [[nodiscard]] Lanes error(u32 value) const {
    return sizes + (Lanes::numbers().equal(value) << 16) + Lanes::all((total_bits_ - 23) * 256);
  }

  Lanes sizes;
  Lanes ends;

 private:
  unsigned total_bits_;
};

struct Writer {
  static constexpr bool kWrites = true;
  ArithmeticEncoder coder;

  void choose(const Distribution& distribution, u32& value) {
    coder.encode_scaled(distribution.ends[value] - distribution.sizes[value],
                        distribution.sizes[value]);
  }
  // Up to 16 bits.
  void raw(u32& value, unsigned bits) {
    coder.encode_scaled(value << (16 - bits), kCertain >> bits);
  }
};

struct Reader {
  static constexpr bool kWrites = false;
  ArithmeticDecoder coder;

  void choose(const Distribution& distribution, u32& value) {
    value = Lanes::kCount + distribution.ends.above(coder.peek_scaled()).sum();
    require_intact(value < Lanes::kCount, "the coded data names no symbol");
    coder.consume(distribution.ends[value] - distribution.sizes[value], distribution.sizes[value]);
  }
  void raw(u32& value, unsigned bits) {
    value = coder.peek_scaled() >> (16 - bits);
    coder.consume(value << (16 - bits), kCertain >> bits);
  }
};

// Up to 32 bits, the low 16 first. A Reader ignores `value`.
template <typename Coder>
u32 code_bits(Coder& coder, u32 value, unsigned bits) {
  u32 low = value & 0xFFFF;
  u32 high = value >> 16;
  coder.raw(low, lesser(bits, 16U));
  if (bits <= 16) return low;
  coder.raw(high, bits - 16);
  return high << 16 | low;
}

}  // namespace lanezip::bwt_cm
