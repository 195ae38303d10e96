// Pair replacement: two compares find the pairs among 64 positions. Those are few, so the bytes are
// copied whole and each pair then copies the rest again, one place down. That needs no byte
// compress, which is slow without VBMI2.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/pairs.cc"
#include <hwy/foreach_target.h>

#include <algorithm>

#include "base/vectors-inl.h"
#include "cpu/kernels-inl.h"

#if !LANEZIP_BORROWS_AVX2
HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {
namespace {

constexpr size_t kChunk = 64;

HWY_INLINE void copy_chunk(u8* to, const u8* from) {
  for (size_t i = 0; i < kChunk; i += kLanes<u8>) store_vector(to + i, load_vector(from + i));
}

// Bit i says whether the pair starts at bytes[i].
HWY_INLINE u64 pair_bits(const u8* bytes, Vector<u8> left, Vector<u8> right) {
  u64 bits = 0;
  for (size_t i = 0; i < kChunk; i += kLanes<u8>) {
    const auto found =
        hn::And(hn::Eq(load_vector(bytes + i), left), hn::Eq(load_vector(bytes + i + 1), right));
    bits |= bits_of(Tag<u8>(), found) << i;
  }
  return bits;
}

}  // namespace

size_t replace_pair(Bytes text, BytePair pair, u8 code, MutableBytes packed,
                    std::span<u32> places) {
  const auto left = splat(pair.left);
  const auto right = splat(pair.right);
  size_t count = 0;
  for (size_t chunk = 0; chunk < text.size();) {
    const u8* const from = text.data() + chunk;
    u64 bits = pair_bits(from, left, right) & first_bits(text.size() - 1 - chunk);
    copy_chunk(packed.data() + chunk - count, from);
    size_t step = kChunk;
    while (bits != 0) {
      const size_t offset = std::countr_zero(bits);
      const size_t place = chunk + offset - count;
      packed[place] = code;
      places[count++] = static_cast<u32>(place);
      copy_chunk(packed.data() + place + 1, from + offset + 2);
      bits &= ~(u64{3} << offset);          // in a run, the next pair overlaps this one
      step = std::max(kChunk, offset + 2);  // the last pair may end in the next chunk
    }
    chunk += step;
  }
  return count;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
