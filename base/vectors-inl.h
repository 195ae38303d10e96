// Vector steps that several kernels share.
//
// The common pattern replaces a branch on the data: compare many elements into a bit mask, turn the
// mask into a dense list (append_chosen, append_positions), and loop over the list. These steps
// read and write whole vectors, so their arrays need slack after the last element.
#if defined(LANEZIP_BASE_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_BASE_VECTORS_INL_H
#undef LANEZIP_BASE_VECTORS_INL_H
#else
#define LANEZIP_BASE_VECTORS_INL_H
#endif

#include <hwy/highway.h>

#include "base/bytes.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// The portable target loops over the lanes. For vectors of bytes that is often slower than a scalar
// twin, and slow to compile, so such code calls the twin.
inline constexpr bool kEmulated = HWY_TARGET == HWY_EMU128;

// Vectors stop at 256 bits. The kernels spend most of their time on scalar loads and stores, and
// wider vectors slow those down on CPUs that lower their clock for them. AVX-512 still brings its
// masks and its compress.
template <typename T>
using Tag = hn::CappedTag<T, 32 / sizeof(T)>;
template <typename T>
using Vector = hn::Vec<Tag<T>>;
template <typename T>
inline constexpr size_t kLanes = hn::MaxLanes(Tag<T>());

template <typename T>
HWY_INLINE Vector<T> splat(T value) {
  return hn::Set(Tag<T>(), value);
}

template <typename T>
HWY_INLINE Vector<T> load_vector(const T* from) {
  return hn::LoadU(Tag<T>(), from);
}

template <typename T>
HWY_INLINE void store_vector(T* to, Vector<T> vector) {
  hn::StoreU(vector, Tag<T>(), to);
}

// Bit i is lane i.
template <typename D>
HWY_INLINE u64 bits_of(D tag, hn::Mask<D> mask) {
  hwy::UnsignedFromSize<divide_up(hn::MaxLanes(D()), 8)> bits;
  u8 bytes[8];
  hn::StoreMaskBits(tag, mask, bytes);
  std::memcpy(&bits, bytes, sizeof bits);
  return bits;
}

// 64 for 0. GCC often makes a branch of that case in std::countr_zero(), though BMI needs none.
HWY_INLINE size_t trailing_zeros(u64 bits) {
#if HWY_ARCH_X86_64 && HWY_TARGET <= HWY_AVX2 && !defined(HWY_DISABLE_BMI2_FMA)
  return _tzcnt_u64(bits);
#else
  return std::countr_zero(bits);
#endif
}

// Bit i says whether a[i] == b[i], for the first kCount elements.
template <size_t kCount = 64, typename T>
HWY_INLINE u64 equal_bits(const T* a, const T* b) {
  u64 bits = 0;
  for (size_t i = 0; i < kCount; i += kLanes<T>) {
    bits |= bits_of(Tag<T>(), hn::Eq(load_vector(a + i), load_vector(b + i))) << i;
  }
  return bits;
}

// Bit i says whether bytes[i] is `value`, for 64 bytes.
HWY_INLINE u64 bits_equal_to(const u8* bytes, u8 value) {
  u64 bits = 0;
  for (size_t i = 0; i < 64; i += kLanes<u8>) {
    bits |= bits_of(Tag<u8>(), hn::Eq(load_vector(bytes + i), splat(value))) << i;
  }
  return bits;
}

// Bit i says whether bytes[i], with the bits `folded` set, is among `count` values from `first` on.
HWY_INLINE u64 bits_within(const u8* bytes, u8 first, u8 count, u8 folded = 0) {
  const Tag<int8_t> tag;
  u64 bits = 0;
  for (size_t i = 0; i < 64; i += kLanes<u8>) {
    // The range is moved to the lowest signed values, where one comparison finds it.
    const auto moved =
        hn::Sub(hn::Or(load_vector(bytes + i), splat(folded)), splat<u8>(first ^ 0x80));
    bits |= bits_of(tag, hn::Lt(hn::BitCast(tag, moved), splat(static_cast<int8_t>(count ^ 0x80))))
            << i;
  }
  return bits;
}

// Appends the chosen lanes, and may overwrite a vector beyond them. Compressing in a register is
// deliberate: the form that writes to memory is microcoded on Zen 4.
HWY_INLINE u32* append_chosen(u32* out, Vector<u32> values, hn::Mask<Tag<u32>> chosen) {
  store_vector(out, hn::Compress(values, chosen));
  return out + hn::CountTrue(Tag<u32>(), chosen);
}

// Appends base + i for each set bit i, and may overwrite a vector beyond them.
HWY_INLINE u32* append_positions(u32* out, u64 bits, size_t base) {
  auto positions = hn::Add(hn::Iota(Tag<u32>(), 0), splat(static_cast<u32>(base)));
  for (size_t i = 0; i < 64; i += kLanes<u32>) {
    u8 bytes[8];
    store(bytes, bits >> i & low_bits(kLanes<u32>));
    out = append_chosen(out, positions, hn::LoadMaskBits(Tag<u32>(), bytes));
    positions = hn::Add(positions, splat(static_cast<u32>(kLanes<u32>)));
  }
  return out;
}

// a < b, for numbers below 2^31. Before AVX-512 only the signed comparison is one instruction.
HWY_INLINE hn::Mask<Tag<u32>> below(Vector<u32> a, Vector<u32> b) {
  return hn::RebindMask(Tag<u32>(), hn::Lt(hn::BitCast(Tag<i32>(), a), hn::BitCast(Tag<i32>(), b)));
}

// Lane i is lane indices[i] of `values`.
HWY_INLINE Vector<u32> permute(Vector<u32> values, Vector<u32> indices) {
  return hn::TableLookupLanes(values, hn::IndicesFromVec(Tag<u32>(), indices));
}

HWY_INLINE Vector<u32> last_lane(Vector<u32> values) {
  return permute(values, splat<u32>(kLanes<u32> - 1));
}

// Lane i is the sum of lanes 0 to i.
HWY_INLINE Vector<u32> running_sum(Vector<u32> values) {
  const Tag<u32> tag;
  values = hn::Add(values, hn::BitCast(tag, hn::ShiftLeft<32>(hn::BitCast(Tag<u64>(), values))));
  values = hn::Add(values, hn::ShiftLeftLanes<2>(tag, hn::Broadcast<1>(values)));
  if constexpr (kLanes<u32> == 8) {
    values = hn::Add(values, hn::ConcatLowerLower(tag, hn::Broadcast<3>(values), hn::Zero(tag)));
  }
  return values;
}

// Lane i is table[indices[i]]: a gather made of broadcasts and blends.
template <typename Index>
HWY_INLINE Vector<u32> look_up_each(const u32* table, const Index* indices) {
  const auto two = [&](size_t i) HWY_ATTR {
    return hn::BitCast(Tag<u64>(),
                       hn::OddEven(splat(table[indices[i + 1]]), splat(table[indices[i]])));
  };
  auto lanes = hn::OddEven(two(2), two(0));
  if constexpr (kLanes<u32> == 8) {
    lanes = hn::ConcatUpperLower(Tag<u64>(), hn::OddEven(two(6), two(4)), lanes);
  }
  return hn::BitCast(Tag<u32>(), lanes);
}

// The bits of the first `count` of 64 positions.
constexpr u64 first_bits(size_t count) {
  return count >= 64 ? ~u64{0} : low_bits(count);
}

HWY_INLINE void prefetch(const void* address) {
  __builtin_prefetch(address);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
