// Linear predictive coding, with one set of weights for a series. The taps (o) of a residual (x):
//
//                   o          two rows up
//               o o o o o      one row up
//   o o o o o o o o x
//
// The encoder samples points, sums their products into the normal equations of weighted least
// squares, and solves those for the weights. It keeps the filter if the sample is then cheaper by
// more than the weights cost. Only the fit uses floating point. The weights are rounded to fixed
// point, and predictions are in integers, so a decoder repeats them exactly.
//
// The inputs are the residuals before filtering, clipped. A decoder must restore each before it can
// predict the next, so it cannot use vectors across values.
#include "codecs/numbers/filter.h"

#include <algorithm>
#include <cmath>

#include "base/hot_loop.h"
#include "codecs/numbers/estimate.h"

namespace lanezip::numbers {
namespace {

constexpr size_t kTaps = Filter::kTaps;
constexpr unsigned kFractionBits = 12;
// Enough to fix 14 weights to well under a hundredth of a bit a value.
constexpr size_t kFitPoints = 8192;

using Lags = std::array<size_t, kTaps>;

// How far back each tap is. Without rows, or with rows so short that the taps above would meet the
// eight before, all lie just before. The last is the farthest.
Lags lags_for(size_t row) {
  if (row <= 10) return {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14};
  return {1, 2, 3, 4, 5, 6, 7, 8, row - 2, row - 1, row, row + 1, row + 2, 2 * row};
}

// An outlier would otherwise spoil each prediction that it takes part in.
template <typename Word>
i64 clipped(Word residual, u32 clip) {
  return std::clamp<i64>(as_signed(residual), -(i64{1} << clip), i64{1} << clip);
}

i64 prediction(const i64* at, const Lags& lags, const Filter& filter) {
  i64 sum = 1 << (kFractionBits - 1);  // to round to nearest
  LANEZIP_UNROLL(14)
  // The nearest tap comes last, since a decoder has only just computed it.
  for (size_t k = kTaps; k-- != 0;) sum += *(at - lags[k]) * filter.weights[k];
  return sum >> kFractionBits;
}

// The normal equations, with the right side in the last column.
using Equations = std::array<std::array<double, kTaps + 1>, kTaps>;

// Plain least squares would fit only the points with large residuals. But bits grow with the
// logarithm of an error, so each point is weighted by 1 / its energy: the sum of the squares of its
// taps and itself.
Equations sum_products(std::span<const i64> inputs, const Lags& lags, size_t step) {
  Equations sums{};
  hot_loop([&] {
    for (size_t i = lags.back(); i < inputs.size(); i += step) {
      std::array<double, kTaps + 1> point;
      for (size_t k = 0; k < kTaps; ++k) point[k] = static_cast<double>(inputs[i - lags[k]]);
      point[kTaps] = static_cast<double>(inputs[i]);
      double energy = 4;  // not 0, or a point of zeros would divide by it
      for (const double input : point) energy += input * input;
      const double scale = 1 / energy;
      for (size_t j = 0; j < kTaps; ++j) {
        const double weighted = point[j] * scale;
        for (size_t k = 0; k <= kTaps; ++k) sums[j][k] += weighted * point[k];
      }
    }
  });
  return sums;
}

// Gauss-Jordan elimination. The matrix is positive semidefinite, and a little on its diagonal
// (ridge regression) makes it definite. Every pivot is then positive, so no rows are swapped.
std::array<i32, kTaps> solve(Equations sums) {
  for (size_t j = 0; j < kTaps; ++j) sums[j][j] += 0.01;
  for (size_t j = 0; j < kTaps; ++j) {
    for (size_t other = 0; other < kTaps; ++other) {
      const double factor = other == j ? 0 : sums[other][j] / sums[j][j];
      for (size_t k = j; k <= kTaps; ++k) sums[other][k] -= factor * sums[j][k];
    }
  }
  std::array<i32, kTaps> weights;
  for (size_t j = 0; j < kTaps; ++j) {
    const double weight = sums[j][kTaps] / sums[j][j] * (1 << kFractionBits);
    weights[j] = static_cast<i32>(std::lround(std::clamp(weight, -32767.0, 32767.0)));
  }
  return weights;
}

}  // namespace

template <typename Word>
Filter try_filter(std::span<Word> residuals, u32 row, Workspace& workspace) {
  const Lags lags = lags_for(row);
  // With 2,048 values to predict, the weights alone cost a ninth of a bit for each.
  if (residuals.size() < lags.back() + 2 * kKiB) return {};
  // Odd, so that the points do not keep to a few columns of a row whose length is a power of two.
  const size_t step = (residuals.size() - lags.back()) / kFitPoints | 1;
  Sample before;
  for (size_t i = lags.back(); i < residuals.size(); i += step) {
    before.push_back(as_signed(residuals[i]));
  }
  // Two bits beyond the length that holds 97% of the residuals, so only outliers are clipped.
  Filter filter{.clip = Lengths(before).percentile(97) + 2};
  if (filter.clip > kMostClip) return {};
  const Workspace::Scope scope(workspace);
  const auto inputs = workspace.take<i64>(residuals.size());
  for (size_t i = 0; i < inputs.size(); ++i) inputs[i] = clipped(residuals[i], filter.clip);
  filter.weights = solve(sum_products(inputs, lags, step));

  const auto filtered = [&](size_t i) {
    return residuals[i] - static_cast<Word>(prediction(&inputs[i], lags, filter));
  };
  Sample after;
  for (size_t i = lags.back(); i < residuals.size(); i += step) {
    after.push_back(as_signed(filtered(i)));
  }
  // The weights, and a twentieth of a bit for the time and for what contexts would find anyway.
  const u64 price = kBitCost * kTaps * kWeightBits / residuals.size() + kBitCost / 20;
  const unsigned bits = kWordBits<Word>;
  if (cost_in(after, fit_bins(after, bits, residuals.size()), bits) + price >=
      cost_in(before, fit_bins(before, bits, residuals.size()), bits)) {
    return {};
  }
  for (size_t i = lags.back(); i < residuals.size(); ++i) residuals[i] = filtered(i);
  return filter;
}

template <typename Word>
void undo_filter(std::span<Word> residuals, const Filter& filter, u32 row, Workspace& workspace) {
  const Lags lags = lags_for(row);
  const Workspace::Scope scope(workspace);
  const auto inputs = workspace.take<i64>(residuals.size());
  for (size_t i = 0; i < residuals.size(); ++i) {
    if (i >= lags.back()) residuals[i] += static_cast<Word>(prediction(&inputs[i], lags, filter));
    inputs[i] = clipped(residuals[i], filter.clip);
  }
}

template Filter try_filter(std::span<u32>, u32, Workspace&);
template Filter try_filter(std::span<u64>, u32, Workspace&);
template void undo_filter(std::span<u32>, const Filter&, u32, Workspace&);
template void undo_filter(std::span<u64>, const Filter&, u32, Workspace&);

}  // namespace lanezip::numbers
