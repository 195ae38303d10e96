// An image's samples, and the bands that the transform leaves in their place.
//
// Nothing is ever moved: level n works on every 2^n-th sample of every 2^n-th row, and keeps the
// low halves at the even places. So a band is a lattice, and the transform needs no scratch.
#pragma once

#include <array>

#include "base/bytes.h"

namespace lanezip::wavelet {

inline constexpr unsigned kLevels = 6;

template <typename T>
struct Plane {
  T* data = nullptr;
  size_t width = 0;
  size_t height = 0;
  size_t column_stride = 1;
  size_t row_stride = width;

  [[nodiscard]] bool empty() const { return width == 0 || height == 0; }
  [[nodiscard]] T& at(size_t x, size_t y) const { return data[x * column_stride + y * row_stride]; }

  // Every `step`-th value each way, from (x, y) on. Both are below `step`.
  [[nodiscard]] Plane lattice(size_t x, size_t y, size_t step) const {
    if (x >= width || y >= height) return {};
    return {&at(x, y), divide_up(width - x, step), divide_up(height - y, step),
            column_stride * step, row_stride * step};
  }

  template <typename Visit>
  void for_each(Visit visit) const {
    for (size_t y = 0; y < height; ++y) {
      for (size_t x = 0; x < width; ++x) visit(at(x, y));
    }
  }
};

struct Band {
  unsigned level;  // 0 is the finest
  bool high_in_x;
  bool high_in_y;

  template <typename T>
  [[nodiscard]] Plane<T> of(const Plane<T>& image) const {
    const size_t spacing = size_t{1} << level;
    return image.lattice(high_in_x ? spacing : 0, high_in_y ? spacing : 0, 2 * spacing);
  }
};

inline constexpr Band kCoarsest{kLevels - 1, false, false};

// In the order of coding.
inline constexpr auto kDetailBands = [] {
  std::array<Band, size_t{3} * kLevels> bands{};
  for (unsigned i = 0; i < bands.size(); ++i) {
    bands[i] = {kLevels - 1 - i / 3, i % 3 != 1, i % 3 != 0};
  }
  return bands;
}();

constexpr u32 magnitude_of(i32 value) {
  return value < 0 ? -static_cast<u32>(value) : static_cast<u32>(value);
}

}  // namespace lanezip::wavelet
