// Tokens come from compare masks of 64 bytes, with a shift for each look at a neighbour. Digits
// enter and leave their shape by byte shuffles, so no step branches on the shape.
#include "codecs/counters/scan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/counters/scan.cc"
#include <hwy/foreach_target.h>

#include "base/per_target.h"
#include "codecs/records/digits-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::counters::HWY_NAMESPACE {
namespace {

using namespace lanezip::HWY_NAMESPACE;

// Few bits are set. The first four are written whether they are there or not, which spares most
// words a mispredicted branch.
HWY_INLINE u32* append_few(u32* list, u64 bits, u32 base) {
  u32* const end = list + hwy::PopCount(bits);
  do {
    for (size_t i = 0; i < 4; ++i, bits &= bits - 1)
      *list++ = base + static_cast<u32>(trailing_zeros(bits));
  } while (bits != 0);
  return end;
}

// All but the kReach bits at each end are right. A shift to the left looks back in the text.
HWY_INLINE u64 token_bits(const u8* bytes) {
  const u64 digit = bits_within(bytes, '0', 10);
  const u64 hex = digit | bits_within(bytes, 'a', 6, 'a' ^ 'A');
  const u64 in_date = bits_within(bytes, '-', 3);  // and '.' and '/'
  const u64 colon = bits_equal_to(bytes, ':');
  const u64 before_hour = bits_equal_to(bytes, ' ') | bits_equal_to(bytes, 'T');
  const u64 joins_digits = in_date | (colon & (~digit >> 3 | colon << 3)) |
                           (bits_equal_to(bytes, ',') & colon << 3) |
                           (before_hour & in_date << 3 & colon >> 3);
  return hex | (bits_equal_to(bytes, '-') & hex << 1 & hex >> 1) |
         (joins_digits & digit << 1 & digit >> 1);
}

u32* find_edges(const u8* text, u32 begin, u32 end, bool full_before, u32* list) {
  // The masks overlap, so nothing but one bit is carried from each to the next.
  constexpr u32 kStep = 64 - 2 * kReach - (kShortestToken - 1);
  static_assert(kShortestToken == 4);
  u64 carry = full_before ? 1 : 0;
  for (u32 at = begin; at < end; at += kStep) {
    const u64 token = token_bits(text + at - kReach) >> kReach;
    const u64 pairs = token & token >> 1;
    const u64 full = pairs & pairs >> 2;
    list = append_few(list, (full ^ (full << 1 | carry)) & low_bits(lesser(kStep, end - at)), at);
    carry = full >> (kStep - 1) & 1;
  }
  return list;
}

u32* find_markers(Bytes text, u8 first, u8 count, u32* list) {
  for (u32 at = 0; at < text.size(); at += 64) {
    list =
        append_few(list, bits_within(&text[at], first, count) & first_bits(text.size() - at), at);
  }
  return list;
}

void read_values(const u8* text, std::span<const u32> starts, const u8* columns,
                 const Stencil* stencils, u64* values) {
  const hn::Full128<u8> d8;
  for (const u32 start : starts) {
    const Stencil& stencil = stencils[*columns++];
    auto excess = hn::Zero(d8);
    auto digits = hn::Zero(d8);
    for (size_t half = 0; half < kLongestCounter; half += 16) {
      const auto own =
          hn::Sub(hn::LoadU(d8, text + start + half), hn::LoadU(d8, &stencil.least[half]));
      excess = hn::Or(excess, hn::SaturatedSub(own, hn::LoadU(d8, &stencil.range[half])));
      digits = hn::Or(digits, hn::TableLookupBytesOr0(own, hn::LoadU(d8, &stencil.place[half])));
    }
    *values++ = select(hn::AllTrue(d8, hn::Eq(excess, hn::Zero(d8))), value_of(digits), kNoValue);
  }
}

void spell(const u8* digits, Bytes columns, const Stencil* stencils, Slot* slots) {
  for (const u8 column : columns) {
    const Stencil& stencil = stencils[column];
    const auto own = hn::LoadDup128(Tag<u8>(), digits);
    // A digit has all the bits of the '0' in its place.
    for (size_t i = 0; i < kLongestCounter; i += kLanes<u8>) {
      store_vector(&(*slots)[i],
                   hn::Or(hn::TableLookupBytesOr0(own, load_vector(&stencil.digit[i])),
                          load_vector(&stencil.least[i])));
    }
    digits += records::kDigits;
    ++slots;
  }
}

}  // namespace

ScanKernels get_scan_kernels() {
  if (kEmulated) return scalar_scan_kernels();
  return {find_edges, find_markers, read_values, spell};
}

}  // namespace lanezip::counters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::counters {

ScanKernels scan_kernels() {
  return LANEZIP_FOR_TARGET(get_scan_kernels)();
}

}  // namespace lanezip::counters
#endif
