// What the 32 threads of a warp do together. All of them must make each call. On the host one
// thread plays the whole warp, so a kernel written with these has a single source.
#pragma once

#include "gpu/primitives/span.cuh"

namespace lanezip::gpu::LANEZIP_BUILD::warp {

inline constexpr u32 kLanes = 32;
inline constexpr u32 kEveryLane = ~u32{0};

// ---- For launch_warps(), where all lanes hold the same values ----

// Calls work(lane) for each lane.
template <typename Work>
LANEZIP_PORTABLE void each_lane(Work work) {
#ifdef __CUDA_ARCH__
  work(threadIdx.x % kLanes);
#else
  for (u32 lane = 0; lane < kLanes; ++lane) work(lane);
#endif
}

template <typename Work>
LANEZIP_PORTABLE void one_lane(Work work) {
#ifdef __CUDA_ARCH__
  if (threadIdx.x % kLanes != 0) return;
#endif
  work();
}

// Bit i is holds(i).
template <typename Predicate>
LANEZIP_PORTABLE u32 ballot(Predicate holds) {
#ifdef __CUDA_ARCH__
  return __ballot_sync(kEveryLane, holds(threadIdx.x % kLanes));
#else
  u32 bits = 0;
  for (u32 lane = 0; lane < kLanes; ++lane) bits |= u32{holds(lane)} << lane;
  return bits;
#endif
}

// The least i below `limit` for which stops(i) holds, or else `limit`. Tries 32 at a time.
template <typename Predicate>
LANEZIP_PORTABLE u32 find_first(u32 limit, Predicate stops) {
#ifdef __CUDA_ARCH__
  for (u32 base = 0;; base += kLanes) {
    const u32 i = base + threadIdx.x % kLanes;
    const u32 stopped = __ballot_sync(kEveryLane, i >= limit || stops(i));
    if (stopped != 0) return base + __ffs(stopped) - 1;
  }
#else
  u32 i = 0;
  while (i < limit && !stops(i)) ++i;
  return i;
#endif
}

// Lets every lane see what the others have stored.
LANEZIP_PORTABLE void sync() {
#ifdef __CUDA_ARCH__
  __syncwarp();
#endif
}

// A value for each lane: a register on a device, and an array on the host.
template <typename T>
class PerLane {
 public:
  // Lane i gets value_of(i).
  template <typename ValueOf>
  LANEZIP_PORTABLE explicit PerLane(ValueOf value_of) {
    each_lane([&](u32 lane) { values_[lane % kHeld] = value_of(lane); });
  }

  // For the caller's own lane.
  LANEZIP_PORTABLE T operator[](u32 lane) const { return values_[lane % kHeld]; }

  // For any lane.
  LANEZIP_PORTABLE T from(u32 lane) const {
#ifdef __CUDA_ARCH__
    return __shfl_sync(kEveryLane, values_[0], static_cast<int>(lane));
#else
    return values_[lane % kLanes];
#endif
  }

  // A bit for each lane that has the same value as the caller's own.
  LANEZIP_PORTABLE u32 lanes_like([[maybe_unused]] u32 lane) const {
#ifdef __CUDA_ARCH__
    return __match_any_sync(kEveryLane, values_[0]);
#else
    return ballot([&](u32 other) { return values_[other] == values_[lane]; });
#endif
  }

 private:
#ifdef __CUDA_ARCH__
  static constexpr u32 kHeld = 1;
#else
  static constexpr u32 kHeld = kLanes;
#endif
  T values_[kHeld];
};

// `lanes` is not 0.
LANEZIP_PORTABLE u32 first_of(u32 lanes) {
#ifdef __CUDA_ARCH__
  return __ffs(static_cast<int>(lanes)) - 1;
#else
  return __builtin_ctz(lanes);
#endif
}

// ---- For launch(), where each lane has an item and their count is a multiple of 32 ----

// value_of(item - 1), given this item's `own` value. On a device the lane beside has it already.
template <typename ValueOf>
LANEZIP_PORTABLE u64 value_before(u32 item, [[maybe_unused]] u64 own, ValueOf value_of) {
#ifdef __CUDA_ARCH__
  const u64 beside = __shfl_up_sync(kEveryLane, own, 1);
  if (item % kLanes != 0) return beside;
#endif
  return value_of(item - 1);
}

// Adds `value` to totals[index], which is the same for the whole warp: one atomic for 32 items.
LANEZIP_PORTABLE void add_to(DeviceSpan<u32> totals, u32 index, u32 value) {
#ifdef __CUDA_ARCH__
  for (u32 step = kLanes / 2; step != 0; step /= 2) {
    value += __shfl_down_sync(kEveryLane, value, step);
  }
  if (threadIdx.x % kLanes == 0) atomicAdd(totals.at(index), value);
#else
  *totals.at(index) += value;
#endif
}

}  // namespace lanezip::gpu::LANEZIP_BUILD::warp
