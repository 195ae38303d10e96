// The integer and span names used everywhere, and unaligned little-endian access.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "lanezip/error.hpp"

// For the few definitions that GPU code shares.
#ifdef __CUDACC__
#define LANEZIP_PORTABLE __host__ __device__ __forceinline__
#else
#define LANEZIP_PORTABLE inline
#endif

#define LANEZIP_PRAGMA(words) _Pragma(#words)
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define LANEZIP_UNROLL(count)  // GCC cannot unroll some instrumented loops, and warns
#else
#define LANEZIP_UNROLL(count) LANEZIP_PRAGMA(GCC unroll count)
#endif

namespace lanezip {

static_assert(std::endian::native == std::endian::little, "lanezip needs a little-endian CPU");

using std::size_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i32 = std::int32_t;
using i64 = std::int64_t;

using Bytes = std::span<const u8>;
using MutableBytes = std::span<u8>;

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;

// Every array handed to a kernel or codec is followed by this many spare bytes, so that hot loops
// need no scalar tail. They may be read (their values decide nothing) and, after an output,
// overwritten. Buffer and Workspace provide them.
inline constexpr size_t kSlack = 512;

template <typename T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

LANEZIP_PORTABLE constexpr size_t divide_up(size_t value, size_t divisor) {
  return (value + divisor - 1) / divisor;
}

LANEZIP_PORTABLE constexpr size_t round_up(size_t value, size_t multiple) {
  return divide_up(value, multiple) * multiple;
}

// The bits needed to write `value`: 0 for 0.
LANEZIP_PORTABLE constexpr unsigned bit_count(u64 value) {
#ifdef __CUDA_ARCH__
  if (!__builtin_is_constant_evaluated()) return 64 - __clzll(static_cast<i64>(value));
  return value == 0 ? 0 : 1 + bit_count(value / 2);
#else
  return 64 - static_cast<unsigned>(std::countl_zero(value));
#endif
}

LANEZIP_PORTABLE constexpr u64 low_bits(unsigned count) {
  return (u64{1} << count) - 1;
}

template <typename T>
LANEZIP_PORTABLE T lesser(T a, T b) {
  return b < a ? b : a;
}

// bit_count() for a number that is not 0, on a device too.
LANEZIP_PORTABLE u32 bits_in(u32 value) {
#ifdef __CUDA_ARCH__
  return 32 - __clz(value);
#else
  return 32 - __builtin_clz(value);
#endif
}

// For a condition that cannot be predicted: the compiler may not turn this into a branch.
template <typename T>
T select(bool condition, T chosen, T other) {
  asm("" : "+r"(chosen), "+r"(other));
  return __builtin_expect_with_probability(condition, true, 0.5) ? chosen : other;
}

// a < b ? chosen : other. GCC makes one branch of several select() calls that share a condition.
inline size_t select_if_less(size_t a, size_t b, size_t chosen, size_t other) {
#if defined(__x86_64__)
  asm("cmp %2, %1; cmovb %3, %0" : "+r"(other) : "r"(a), "r"(b), "r"(chosen) : "cc");
  return other;
#else
  return select(a < b, chosen, other);
#endif
}

// The offset may be nonsense.
inline void prefetch_at(const void* base, size_t offset) {
  __builtin_prefetch(
      reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(base) + offset));
}

// What a decoder calls on untrusted values. The container adds the place.
inline void require_intact(bool holds, const char* cause) {
  if (!holds) [[unlikely]] {
    throw Error(ErrorCode::damaged, cause);
  }
}

}  // namespace lanezip
