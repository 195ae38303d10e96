#include "base/scan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/scan.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include <algorithm>

#include "base/per_target.h"
#include "base/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

size_t common_length(const u8* a, const u8* b, size_t most) {
  for (size_t length = 0; length < most; length += 64) {
    const u64 same = equal_bits(a + length, b + length);
    if (~same != 0) return std::min(length + std::countr_one(same), most);
  }
  return most;
}

// Few lines of 64 bytes hold more than three, and listing that many regardless spares a branch that
// cannot be predicted.
HWY_INLINE u32* append_rare(u32* out, u64 bits, size_t line) {
  u32* const stop = out + std::popcount(bits);
  do {
    for (int i = 0; i < 3; ++i, bits &= bits - 1) *out++ = line + trailing_zeros(bits);
  } while (bits != 0);
  return stop;
}

size_t find_all(const u8* bytes, size_t begin, size_t end, u8 value, u32* list) {
  u32* out = list;
  for (size_t line = begin; line < end; line += 64)
    out = append_rare(out, bits_equal_to(bytes + line, value) & first_bits(end - line), line);
  return out - list;
}

// For each lane, four bytes as the digits of a number in base 3, modulo 128. That is 40 times the
// byte of a run, and so 0 if the byte is a multiple of 16.
HWY_INLINE Vector<u8> in_base_3(const u8* bytes) {
  const auto thrice = [](Vector<u8> v) HWY_ATTR { return hn::Add(hn::Add(v, v), v); };
  auto sum = load_vector(bytes);
  for (size_t k = 1; k < 4; ++k) sum = hn::Add(thrice(sum), load_vector(bytes + k));
  return hn::And(sum, splat<u8>(127));
}

// Sums carry only upwards, so a shift brings the upper bits down. Without it a quarter of the
// positions in a text of spaces and the digit 0, whose lower four bits are 0, would be listed.
size_t find_by_hash(const u8* bytes, size_t begin, size_t end, u8 mask, u32* list) {
  u32* out = list;
  for (size_t line = begin; line < end; line += 64) {
    hwy::Prefetch(bytes + line + 2 * kKiB);
    u64 bits = 0;
    for (size_t at = 0; at < 64; at += kLanes<u8>) {
      const auto first = in_base_3(bytes + line + at);
      const auto second = in_base_3(bytes + line + at + 4);
      const auto hash = hn::Add(hn::Sub(first, second),
                                hn::Add(hn::ShiftRight<4>(first), hn::ShiftRight<3>(second)));
      bits |= bits_of(Tag<u8>(), hn::Eq(hn::And(hash, splat(mask)), splat<u8>(0))) << at;
    }
    out = append_rare(out, bits & first_bits(end - line), line);
  }
  return out - list;
}

// The first two bytes rule out nearly every position.
size_t find_not_above(const u8* bytes, size_t begin, size_t end, u64 bound) {
  const auto first = splat(static_cast<u8>(bound >> 56));
  const auto second = splat(static_cast<u8>(bound >> 48));
  for (; begin < end; begin += kLanes<u8>) {
    const auto own = load_vector(bytes + begin);
    const auto ties =
        hn::AndNot(hn::Gt(load_vector(bytes + begin + 1), second), hn::Eq(own, first));
    for (u64 likely = bits_of(Tag<u8>(), hn::Or(hn::Lt(own, first), ties)); likely != 0;
         likely &= likely - 1) {
      const size_t position = begin + std::countr_zero(likely);
      if (__builtin_bswap64(load<u64>(bytes + position)) <= bound) return position;
    }
  }
  return begin;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip {

size_t common_length(const u8* a, const u8* b, size_t most) {
  return LANEZIP_FOR_TARGET(common_length)(a, b, most);
}

size_t find_all(const u8* bytes, size_t begin, size_t end, u8 value, u32* list) {
  return LANEZIP_FOR_TARGET(find_all)(bytes, begin, end, value, list);
}

size_t find_by_hash(const u8* bytes, size_t begin, size_t end, u8 mask, u32* list) {
  return LANEZIP_FOR_TARGET(find_by_hash)(bytes, begin, end, mask, list);
}

size_t find_not_above(const u8* bytes, size_t begin, size_t end, u64 bound) {
  return LANEZIP_FOR_TARGET(find_not_above)(bytes, begin, end, bound);
}

}  // namespace lanezip
#endif
