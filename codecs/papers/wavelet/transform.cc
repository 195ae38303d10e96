#include "codecs/papers/wavelet/transform.h"

namespace lanezip::wavelet {
namespace {

constexpr unsigned kTapBits = 12;

// Adds to every other value a weighted sum of its neighbours, one and three places away.
struct Lift {
  size_t first;  // 1 predicts the odd places, 0 updates the even ones
  i64 near;
  i64 far;
};

constexpr std::array<Lift, 2> kFiveThree{{{1, -2048, 0}, {0, 1024, 0}}};
constexpr std::array<Lift, 2> kThirteenSeven{{{1, -2304, 256}, {0, 1152, -128}}};
// Cohen, Daubechies and Feauveau's, less the final scaling, which the quantiser's steps take over.
constexpr std::array<Lift, 4> kNineSeven{{{1, -6497, 0}, {0, -217, 0}, {1, 3616, 0}, {0, 1817, 0}}};

std::span<const Lift> lifts_of(Wavelet wavelet) {
  if (wavelet == Wavelet::five_three) return kFiveThree;
  if (wavelet == Wavelet::thirteen_seven) return kThirteenSeven;
  return kNineSeven;
}

// The place `offset` away in a line of two or more that is mirrored about its end values.
size_t mirrored(size_t place, i64 offset, size_t size) {
  const auto last = static_cast<i64>(size - 1);
  i64 result = static_cast<i64>(place) + offset;
  while (result < 0 || result > last) result = result < 0 ? -result : 2 * last - result;
  return static_cast<size_t>(result);
}

// `neighbour(offset)` gives a value of the same line. The sum is wide and the result wraps, so that
// no payload can cause an overflow. An image's own coefficients stay below 2^28.
template <int kDirection, typename Neighbour>
void lift_value(i32& value, Lift lift, Neighbour neighbour) {
  i64 sum = lift.near * (neighbour(-1) + neighbour(1)) + (1 << (kTapBits - 1));
  if (lift.far != 0) sum += lift.far * (neighbour(-3) + neighbour(3));
  value = static_cast<i32>(value + kDirection * (sum >> kTapBits));
}

template <int kDirection>
void lift_row(Plane<i32> plane, size_t y, Lift lift) {
  const auto lift_at_edge = [&](size_t x) {
    lift_value<kDirection>(plane.at(x, y), lift, [&](i64 offset) -> i64 {
      return plane.at(mirrored(x, offset, plane.width), y);
    });
  };
  size_t x = lift.first;
  for (; x < 3 && x < plane.width; x += 2) lift_at_edge(x);
  for (; x + 3 < plane.width; x += 2) {
    lift_value<kDirection>(plane.at(x, y), lift,
                           [&](i64 offset) -> i64 { return plane.at(x + offset, y); });
  }
  for (; x < plane.width; x += 2) lift_at_edge(x);
}

// Row by row, for the sake of the cache.
template <int kDirection>
void lift_columns(Plane<i32> plane, Lift lift) {
  for (size_t y = lift.first; y < plane.height; y += 2) {
    const auto row = [&](i64 offset) { return mirrored(y, offset, plane.height); };
    const std::array rows{row(-3), row(-1), row(1), row(3)};
    for (size_t x = 0; x < plane.width; ++x) {
      lift_value<kDirection>(plane.at(x, y), lift, [&](i64 offset) -> i64 {
        return plane.at(x, rows[(offset + 3) / 2]);
      });
    }
  }
}

}  // namespace

void transform(const Plane<i32>& image, Wavelet wavelet) {
  const auto lifts = lifts_of(wavelet);
  for (unsigned level = 0; level < kLevels; ++level) {
    const Plane<i32> plane = image.lattice(0, 0, size_t{1} << level);
    for (size_t y = 0; plane.width > 1 && y < plane.height; ++y) {
      for (const Lift& lift : lifts) lift_row<1>(plane, y, lift);
    }
    if (plane.height == 1) continue;
    for (const Lift& lift : lifts) lift_columns<1>(plane, lift);
  }
}

void inverse_transform(const Plane<i32>& image, Wavelet wavelet) {
  const auto lifts = lifts_of(wavelet);
  for (unsigned level = kLevels; level-- > 0;) {
    const Plane<i32> plane = image.lattice(0, 0, size_t{1} << level);
    for (size_t i = lifts.size(); plane.height > 1 && i-- > 0;) lift_columns<-1>(plane, lifts[i]);
    for (size_t y = 0; plane.width > 1 && y < plane.height; ++y) {
      for (size_t i = lifts.size(); i-- > 0;) lift_row<-1>(plane, y, lifts[i]);
    }
  }
}

}  // namespace lanezip::wavelet
