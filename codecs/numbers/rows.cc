// In a grid, a residual resembles the one a row before it. So the row's length is a minimum of the
// average magnitude difference function, as in the detection of pitch: the sum over i of
// |x[i] - x[i - lag]|. To take it over all data at all lags would be too slow, so:
//
//   1. Each residual becomes one byte, its bin. A sum of absolute differences then compares 32 an
//      instruction, and the logarithmic scale keeps outliers from ruling it. This is the profile.
//   2. One short stretch of the profile, the probe, is compared at every lag. The deepest local
//      minima make a short list.
//   3. Those are judged on up to 16 KiB of the profile, each against lags near it. Smooth data is
//      alike at all short lags, but only a row makes a dip.
#include "codecs/numbers/rows.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "base/memory.h"
#include "codecs/numbers/columns.h"
#include "codecs/numbers/residuals.h"

namespace lanezip::numbers {
namespace {

constexpr size_t kProbe = 256;
constexpr size_t kShortList = 12;

// Values of contrast(), which is a ratio in 256ths. The less, the deeper the dip.
constexpr u32 kNoDip = 256;
constexpr u32 kSlightDip = 248;  // 3% below the lags nearby
constexpr u32 kClearDip = 244;   // 5%

// Each residual on a logarithmic scale. Of floats that are not predicted, only magnitudes recur.
template <typename Word>
std::vector<u8> profile_of(const Column& column, const Picks& run, size_t offset) {
  const Buffer room(2 * run.length * sizeof(Word));
  const std::span words(reinterpret_cast<Word*>(room.data()), run.length);
  load_keys(column.field, &run.block[run.starts[0] + offset], run.stride, words);
  map_keys(column, words, words.data() + run.length);
  const bool magnitudes = column.values.bins.precision == kMostPrecision;
  const ResidualKernels<Word> kernels = residual_kernels<Word>();
  // At least one pass, so that the profile shows the texture of the values and not their trend.
  const u32 order = magnitudes ? 0 : std::clamp(column.values.predictor.order, 1U, 2U);
  for (u32 pass = 0; pass < order; ++pass) kernels.subtract(words, 1);
  const Bins bins =
      magnitudes ? column.values.bins : Bins{.shift = column.values.bins.shift, .precision = 2};
  std::vector<u8> profile(run.length);
  kernels.split(words, bins, profile.data(), room.data() + words.size_bytes());
  // Symbols are in the order of their residuals as signed bytes, and adding 128 makes that
  // unsigned. The common value has no place in that order, and counts as the centre.
  for (u8& symbol : profile) {
    symbol = symbol == kCommonBin ? 0 : symbol;
    symbol = static_cast<u8>(magnitudes ? bin_of_symbol(symbol) : symbol + 128);
  }
  return profile;
}

u32 sum_of_differences(const u8* __restrict a, const u8* __restrict b, size_t count) {
  int sum = 0;
  for (size_t i = 0; i < count; ++i) sum += std::abs(a[i] - b[i]);
  return sum;
}

// A flat stretch would match anywhere. So the probe is the one that differs most from itself three
// places back, of those that have `longest` bytes before them. Null if all are flat.
const u8* most_varied_probe(Bytes profile, size_t longest) {
  const u8* probe = nullptr;
  u32 most = 0;
  for (size_t at = longest; at + kProbe <= profile.size(); at += kProbe) {
    const u32 variation = sum_of_differences(&profile[at], &profile[at - 3], kProbe);
    if (variation > most) probe = &profile[at];
    most = std::max(most, variation);
  }
  return probe;
}

using Scored = std::pair<u32, u32>;  // a score, the less the better, and a lag

// The best local minima, in rising order of score. Once the list is full, a longer lag must beat
// the last by a 64th, so that a row's multiples do not crowd it out.
std::vector<Scored> short_list(const u8* probe, size_t longest) {
  std::vector<u32> scores(longest + 1);
  hot_loop([&] {
    for (size_t lag = 1; lag <= longest; ++lag)
      scores[lag] = sum_of_differences(probe, probe - lag, kProbe);
  });
  std::vector<Scored> best;
  for (u32 lag = 2; lag < longest; ++lag) {
    if (best.size() == kShortList && scores[lag] + scores[lag] / 64 >= best.back().first) continue;
    if (scores[lag] >= scores[lag - 1] || scores[lag] > scores[lag + 1]) continue;
    if (best.size() == kShortList) best.pop_back();
    const Scored own{scores[lag], lag};
    best.insert(std::ranges::upper_bound(best, own), own);
  }
  return best;
}

// The sum of differences at this lag, in 256ths of its mean at a lag on either side.
u32 contrast(Bytes profile, size_t lag, size_t longest) {
  return hot_loop([&] {
    const size_t first = std::max(std::min(2 * lag + 16, longest),
                                  profile.size() - std::min(profile.size(), 16 * kKiB));
    const auto at = [&](size_t other_lag) -> u64 {
      return sum_of_differences(&profile[first], &profile[first - other_lag],
                                profile.size() - first);
    };
    // In a wide grid the dip may be several lags wide, so the two must lie clear of it.
    const size_t distance = lag < 64 ? 1 : 11;
    return static_cast<u32>(kNoDip * (2 * at(lag) + 1) /
                            (at(lag - distance) + at(std::min(lag + distance, first)) + 1));
  });
}

}  // namespace

std::vector<RowCandidate> likely_rows(const Column& column, const Picks& run, size_t offset,
                                      size_t longest) {
  const std::vector<u8> profile = with_word(
      column.field, [&]<typename Word>(Word) { return profile_of<Word>(column, run, offset); });
  const u8* const probe = most_varied_probe(profile, longest);
  if (probe == nullptr) return {};
  std::vector<Scored> lags = short_list(probe, longest);
  // On a slope the probe's best lag may be one off.
  for (auto& [score, lag] : lags) {
    Scored best{contrast(profile, lag, longest), lag};
    for (const u32 beside : {lag - 1, lag + 1}) {
      if (best.first < kSlightDip && lag > 64)
        best = std::min(best, {contrast(profile, beside, longest), beside});
    }
    // A point for each doubling of the lag prefers a row to its multiples.
    score = best.first + bit_count(best.second);
    lag = best.second;
  }
  std::ranges::sort(lags);
  std::vector<RowCandidate> rows;
  for (const auto& [score, lag] : lags) {
    if (rows.size() == 2 || score > kNoDip) break;
    if (rows.empty() || rows[0].row != lag) rows.push_back({lag, score < kClearDip});
  }
  return rows;
}

}  // namespace lanezip::numbers
