// What a sample of residuals says about their bins and their cost. Costs are in 256ths of a bit.
#pragma once

#include <array>
#include <vector>

#include "entropy/ans/frequencies.h"
#include "kernels/bins.h"

namespace lanezip::numbers {

// The unit of every cost in `numbers`. It is that of entropy() and scaled_log2().
inline constexpr u64 kBitCost = 256;
inline constexpr u64 kByteCost = 8 * kBitCost;

// Words of either size, with their signs extended.
using Sample = std::vector<i64>;

// The one's complement of a negative word, so 0 and -1 both give 0. Of a float's key, this is the
// float's bits without the sign.
inline u64 magnitude_of(i64 word) {
  return static_cast<u64>(word ^ word >> 63);
}

// The low `bits` of a word, with their sign extended.
inline i64 wrapped(u64 word, unsigned bits) {
  return static_cast<i64>(word << (64 - bits)) >> (64 - bits);
}

// The cost of all the symbols. A sample has less entropy than its source, by about 0.72 bits for
// each symbol that occurs (Miller and Madow), which this adds back.
u64 sampled_entropy(const ans::Counts& counts);

// How many magnitudes have each length in bits.
class Lengths {
 public:
  Lengths() = default;
  explicit Lengths(const Sample& sample) {
    for (const i64 word : sample) add(magnitude_of(word));
  }

  void add(u64 magnitude) {
    ++counts_[bit_count(magnitude)];
    ++total_;
  }
  // The least length that this share of the magnitudes do not exceed.
  [[nodiscard]] u32 percentile(u32 percent) const;

 private:
  std::array<u32, 65> counts_{};
  u32 total_ = 0;
};

// For a series of `count` words of `bits` bits: bins that narrow toward the sample's middle.
Bins fit_bins(const Sample& residuals, unsigned bits, size_t count);
// For floats that cannot be predicted: bins of one size across the magnitudes that occur. Only
// these have kMostPrecision, which is how later steps know such a series.
Bins fit_float_bins(const Sample& keys);

// These give the mean cost of a residual: its symbol and its raw bits. The second is quicker, and
// needs no bins.
u64 cost_in(const Sample& residuals, const Bins& bins, unsigned bits);
u64 rough_cost(const Sample& residuals, unsigned bits);

}  // namespace lanezip::numbers
