// Fits the bins of kernels/bins.h to a sample, and prices residuals without coding them.
//
// A residual costs the entropy of its bin, plus the raw bits for its place in the bin. Narrow bins
// follow the distribution more closely, but there are only kFineBins of them, and each takes room
// in the coder's table. So a fit finds the range in which nearly all of the sample lies, and takes
// the narrowest bins that span it. It looks only at quantiles, so that outliers cannot stretch the
// range. They fall in the coarse bins, where they cost a few bits too many.
#include "codecs/numbers/estimate.h"

#include <algorithm>

#include "entropy/huffman.h"

namespace lanezip::numbers {
namespace {

// Up to `count` words from all over the sample, in rising order.
Sample sorted_picks(const Sample& sample, size_t count) {
  Sample picks;
  count = std::min(count, sample.size());
  for (size_t i = 0; i < count; ++i) picks.push_back(sample[i * sample.size() / count]);
  std::ranges::sort(picks);
  return picks;
}

// The median, or 0 if that lies in the middle three quarters of the sorted picks. Other parts of
// the series may then have far smaller residuals than the sample, and still find narrow bins.
i64 centre_of(const Sample& picks) {
  if (picks.empty()) return 0;
  const bool straddles = picks[picks.size() / 8] <= 0 && picks[picks.size() * 7 / 8] >= 0;
  return straddles ? 0 : picks[picks.size() / 2];
}

// The commonest word that would otherwise need raw bits, such as a fill value. Or else 0.
template <typename IsExact>
i64 commonest_of(const Sample& picks, IsExact is_exact) {
  i64 commonest = 0;
  std::ptrdiff_t most = 2;  // a word that occurs only twice may do so by chance
  for (auto run = picks.begin(); run != picks.end();) {
    const auto end = std::find_if(run, picks.end(), [&](i64 word) { return word != *run; });
    if (end - run > most && !is_exact(*run)) {
      most = end - run;
      commonest = *run;
    }
    run = end;
  }
  return commonest;
}

// Few enough to sort quickly, and odd, so that one of them is the median.
constexpr size_t kPicks = 127;

}  // namespace

u64 sampled_entropy(const ans::Counts& counts) {
  // The bias is 1 / (2 ln 2) bits for each symbol that occurs, less one: 184.7 in 256ths.
  constexpr u64 kMillerMadowCost = 185;
  const u64 occurring = std::ranges::count_if(counts, [](u32 count) { return count != 0; });
  return occurring == 0 ? 0 : entropy(counts) + kMillerMadowCost * (occurring - 1);
}

u32 Lengths::percentile(u32 percent) const {
  u32 length = 0;
  for (u64 seen = counts_[0]; 100 * seen < u64{percent} * total_;) seen += counts_[++length];
  return length;
}

Bins fit_bins(const Sample& residuals, unsigned bits, size_t count) {
  const Sample picks = sorted_picks(residuals, kPicks);
  Bins bins{.centre = static_cast<u64>(centre_of(picks))};
  const auto distance = [&](i64 word) { return magnitude_of(wrapped(word - bins.centre, bits)); };
  // A word this near the centre is taken to have a bin to itself already.
  bins.common = commonest_of(picks, [&](i64 word) { return distance(word) < 16; });
  Lengths lengths;
  for (const i64 word : residuals) {
    if (word != as_signed(bins.common)) lengths.add(distance(word));
  }
  // The fine bins should span the lengths of all but 4% at either end, with a bit to spare above.
  const u32 short_length = lengths.percentile(4);
  const u32 long_length = lengths.percentile(96) + 1;
  // Small residuals often have favourite values, which only fine bins catch. Large ones are smooth.
  // A table costs about half a byte for each bin, which a short series cannot afford.
  const u32 finest = count < 2 * kKiB ? 1 : count < 16 * kKiB ? 2 : short_length > 4 ? 3 : 5;
  for (bins.precision = finest;; --bins.precision) {
    // Bins have one size up to a length of shift + precision + 1 bits, which this puts two bits
    // below short_length. Each further bit of length takes 2^precision bins, so the fine ones run
    // out after `reach` bits. Each step down in precision about doubles the octaves that they
    // cover.
    bins.shift = short_length - std::min(short_length, bins.precision + 3);
    const u32 reach = bins.shift + bins.precision + (kFineBins >> bins.precision) - 1;
    if (reach >= long_length || bins.precision == 1) return bins;
  }
}

Bins fit_float_bins(const Sample& keys) {
  Bins bins{.precision = kMostPrecision};
  bins.common = commonest_of(sorted_picks(keys, kPicks), [](i64) { return false; });
  std::vector<u64> magnitudes;
  for (const i64 key : keys) {
    if (key != as_signed(bins.common)) magnitudes.push_back(magnitude_of(key));
  }
  if (magnitudes.empty()) return bins;
  const auto nth = [&](size_t n) {
    std::ranges::nth_element(magnitudes, magnitudes.begin() + static_cast<std::ptrdiff_t>(n));
    return magnitudes[n];
  };
  // The range leaves out a 64th of the magnitudes at either end.
  const u64 high = nth(magnitudes.size() - 1 - magnitudes.size() / 64);
  const u64 range = high - nth(magnitudes.size() / 64);
  // That range fills 32 to 64 bins. Floats thin out slowly toward 0, so most of the rest go below.
  // A third of them go above.
  bins.shift = bit_count(range / 64);
  const u64 above = (kFineBins - (range >> bins.shift)) / 3;
  const u64 top = (high >> bins.shift) + above;
  bins.floor = (top - std::min<u64>(top, kFineBins)) << bins.shift;
  return bins;
}

u64 cost_in(const Sample& residuals, const Bins& bins, unsigned bits) {
  ans::Counts counts{};
  u64 raw = 0;
  const auto add = [&](auto parts) {
    ++counts[parts.symbol];
    raw += parts.bits;
  };
  for (const i64 word : residuals) {
    bits == 64 ? add(split_residual(static_cast<u64>(word), bins))
               : add(split_residual(static_cast<u32>(word), bins));
  }
  return (kBitCost * raw + sampled_entropy(counts)) / std::max<size_t>(residuals.size(), 1);
}

u64 rough_cost(const Sample& residuals, unsigned bits) {
  const auto centre = static_cast<u64>(centre_of(sorted_picks(residuals, 15)));
  ans::Counts counts{};
  u64 raw = 0;
  for (const i64 word : residuals) {
    const i64 centred = wrapped(word - centre, bits);
    const u64 magnitude = magnitude_of(centred);
    // Two bins an octave, as with precision 1 and shift 0: all but the top two bits are raw.
    const u32 raw_bits = bit_count(magnitude >> 2);
    ++counts[(2 * raw_bits + (magnitude >> raw_bits)) ^ (centred >> 63 & 0xFF)];
    raw += raw_bits;
  }
  return (kBitCost * raw + sampled_entropy(counts)) / std::max<size_t>(residuals.size(), 1);
}

}  // namespace lanezip::numbers
