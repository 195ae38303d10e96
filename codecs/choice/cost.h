// What coding takes, and the margins by which one way must beat another.
#pragma once

#include "base/bytes.h"

namespace lanezip::choice {

struct Ratio {
  u64 numerator;
  u64 denominator;
};

constexpr u64 operator*(u64 value, Ratio ratio) {
  return value * ratio.numerator / ratio.denominator;
}

// Coded size over original size, in fixed point so that it is the same on every machine. A log can
// shrink to a hundredth, and still has three digits.
class Cost {
 public:
  Cost() = default;
  Cost(u64 coded, u64 original) : parts_(coded * kWhole / (original == 0 ? 1 : original)) {}
  static Cost stored() { return {1, 1}; }

  [[nodiscard]] u64 size_of(u64 original) const { return original * parts_ / kWhole; }
  Cost operator*(Ratio ratio) const { return {parts_ * ratio, kWhole}; }
  [[nodiscard]] Cost mean_with(Cost other) const { return {parts_ + other.parts_, 2 * kWhole}; }
  auto operator<=>(const Cost&) const = default;

  // A byte method goes on learning beyond a sample, and the more so the more it has found in it: by
  // up to a sixth of the cost, for data that shrinks to nearly nothing.
  [[nodiscard]] Cost after_learning() const {
    return *this * Ratio{5 * kWhole + lesser(parts_, kWhole), 6 * kWhole};
  }

 private:
  static constexpr u64 kWhole = 1 << 17;
  u64 parts_ = 0;
};

}  // namespace lanezip::choice
