// Sixteen 32-bit integers, one for each value of a choice. The compiler turns each operation into
// two AVX2 instructions, or whatever the CPU has. Sums and products wrap.
#pragma once

#include "kernels/bytes.h"

namespace lanezip::bwt_cm {

struct alignas(64) Lanes {
  using Half = u32 __attribute__((vector_size(32)));
  using Signed = i32 __attribute__((vector_size(32)));
  static constexpr unsigned kCount = 16;

  Half low;
  Half high;

  // As a shuffle, because GCC would otherwise insert the lanes one by one.
  static Lanes all(u32 value) {
    const Half first{value};
    const Half half = __builtin_shufflevector(first, first, 0, 0, 0, 0, 0, 0, 0, 0);
    return {half, half};
  }
  static Lanes numbers() {
    return {Half{0, 1, 2, 3, 4, 5, 6, 7}, Half{8, 9, 10, 11, 12, 13, 14, 15}};
  }

  u32 operator[](size_t lane) const {
    return load<u32>(reinterpret_cast<const u8*>(this) + 4 * lane);
  }
  void set(size_t lane, u32 value) { store(reinterpret_cast<u8*>(this) + 4 * lane, value); }

  Lanes operator+(const Lanes& other) const { return {low + other.low, high + other.high}; }
  Lanes operator-(const Lanes& other) const { return {low - other.low, high - other.high}; }
  Lanes operator*(const Lanes& other) const { return {low * other.low, high * other.high}; }
  Lanes operator&(const Lanes& other) const { return {low & other.low, high & other.high}; }
  Lanes operator>>(const Lanes& other) const { return {low >> other.low, high >> other.high}; }
  Lanes operator>>(unsigned count) const { return {low >> count, high >> count}; }
  Lanes operator<<(unsigned count) const { return {low << count, high << count}; }
  void operator+=(const Lanes& other) { *this = *this + other; }

  [[nodiscard]] Lanes signed_shift(int count) const {
    return {Half(Signed(low) >> count), Half(Signed(high) >> count)};
  }

  [[nodiscard]] Lanes at_most(u32 limit) const {
    const Half limits = all(limit).low;
    return {low < limits ? low : limits, high < limits ? high : limits};
  }

  [[nodiscard]] Lanes at_least_zero() const {
    return {Half(Signed(low) > 0 ? Signed(low) : Signed{}),
            Half(Signed(high) > 0 ? Signed(high) : Signed{})};
  }

  // These give all ones where they hold. Values are below 2^31.
  [[nodiscard]] Lanes equal(u32 value) const {
    const Half values = all(value).low;
    return {Half(low == values), Half(high == values)};
  }
  [[nodiscard]] Lanes above(u32 value) const {
    const auto values = Signed(all(value).low);
    return {Half(Signed(low) > values), Half(Signed(high) > values)};
  }

  [[nodiscard]] u32 sum() const {
    Half sums = low + high;
    sums += __builtin_shufflevector(sums, sums, 4, 5, 6, 7, 0, 1, 2, 3);
    sums += __builtin_shufflevector(sums, sums, 2, 3, 0, 1, 6, 7, 4, 5);
    sums += __builtin_shufflevector(sums, sums, 1, 0, 3, 2, 5, 4, 7, 6);
    return sums[0];
  }

  // Each lane and all before it, for sums below 2^16. Both halves are done in one.
  [[nodiscard]] Lanes running_sums() const {
    const Half zero{};
    Half sums = low | high << 16;
    sums += __builtin_shufflevector(zero, sums, 3, 8, 9, 10, 7, 12, 13, 14);
    sums += __builtin_shufflevector(zero, sums, 2, 3, 8, 9, 6, 7, 12, 13);
    sums += __builtin_shufflevector(zero, sums, 0, 1, 2, 3, 11, 11, 11, 11);
    const Half first = sums & 0xFFFF;
    return {first, (sums >> 16) + __builtin_shufflevector(first, first, 7, 7, 7, 7, 7, 7, 7, 7)};
  }

  // Moves the lanes that are not `staying` up by one, and puts `front` in the first.
  void push(u32 front, const Lanes& staying) {
    const Half moved_low =
        __builtin_shufflevector(all(front).low, low, 7, 8, 9, 10, 11, 12, 13, 14);
    const Half moved_high = __builtin_shufflevector(low, high, 7, 8, 9, 10, 11, 12, 13, 14);
    low = Signed(staying.low) < 0 ? low : moved_low;
    high = Signed(staying.high) < 0 ? high : moved_high;
  }
};

}  // namespace lanezip::bwt_cm
