// Vectors of exactly eight words, on which the decoder's batches are built. They are the compiler's
// own, so they become AVX2 inside a hot_loop(), and whatever the platform has elsewhere.
#pragma once

#include <array>

#include "base/bytes.h"

namespace lanezip {

inline constexpr size_t kLaneCount = 8;
using Lanes = u32 __attribute__((vector_size(kLaneCount * sizeof(u32))));
using SignedLanes = i32 __attribute__((vector_size(sizeof(Lanes))));

// Clang would ignore the alignment in an alias declaration.
typedef Lanes UnalignedLanes __attribute__((aligned(1), may_alias));

[[gnu::always_inline]] inline Lanes load_lanes(const void* from) {
  return *static_cast<const UnalignedLanes*>(from);
}

[[gnu::always_inline]] inline void store_lanes(void* to, Lanes lanes) {
  *static_cast<UnalignedLanes*>(to) = lanes;
}

// Lanes 0 to 7 are those of `low`, and 8 to 15 those of `high`.
template <u32... kLanes>
[[gnu::always_inline]] inline Lanes pick(Lanes low, Lanes high = Lanes{}) {
#ifdef __clang__
  return __builtin_shufflevector(low, high, kLanes...);
#else
  return __builtin_shuffle(low, high, Lanes{kLanes...});
#endif
}

[[gnu::always_inline]] inline Lanes last_lane(Lanes lanes) {
  return pick<7, 7, 7, 7, 7, 7, 7, 7>(lanes);
}

// Lane i becomes lanes 0 to i, combined. Combining with 0 must change nothing.
template <typename Combine>
[[gnu::always_inline]] inline Lanes scan(Lanes lanes, Combine combine) {
  using Pairs = u64 __attribute__((vector_size(sizeof(Lanes))));
  constexpr u32 kAll = ~u32{0};
  lanes = combine(lanes, (Lanes)((Pairs)lanes << 32));
  lanes = combine(lanes,
                  pick<1, 1, 1, 1, 5, 5, 5, 5>(lanes) & Lanes{0, 0, kAll, kAll, 0, 0, kAll, kAll});
  return combine(lanes,
                 pick<3, 3, 3, 3, 3, 3, 3, 3>(lanes) & Lanes{0, 0, 0, 0, kAll, kAll, kAll, kAll});
}

[[gnu::always_inline]] inline Lanes running_sum(Lanes lanes) {
  return scan(lanes, [](Lanes a, Lanes b) { return a + b; });
}

[[gnu::always_inline]] inline Lanes running_maximum(Lanes lanes) {
  return scan(lanes, [](Lanes a, Lanes b) { return a > b ? a : b; });
}

// The top `count` bits of each lane; a count may be 0.
[[gnu::always_inline]] inline Lanes top_bits(Lanes lanes, Lanes count) {
  return lanes >> 1 >> (31 - count);
}

}  // namespace lanezip
