// Separators come from compare masks, 64 bytes at a time, as in Langdale and Lemire's simdjson.
// A number is one vector of 16 digits. Neighbouring lanes are joined into lanes of twice the width
// to read it, and split the same way to write it, with products in place of divisions.
#include "codecs/records/text.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/records/text.cc"
#include <hwy/foreach_target.h>

#include "base/per_target.h"
#include "codecs/records/digits-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::records::HWY_NAMESPACE {
namespace {

using namespace lanezip::HWY_NAMESPACE;

void mark(Bytes text, std::array<u8, 3> wanted, u64* bits) {
  for (size_t at = 0; at < text.size(); at += 64) {
    u64 word = 0;
    for (size_t i = 0; i < 64; i += kLanes<u8>) {
      const auto bytes = load_vector(text.data() + at + i);
      const auto marked =
          hn::Or(hn::Or(hn::Eq(bytes, splat(wanted[0])), hn::Eq(bytes, splat(wanted[1]))),
                 hn::Eq(bytes, splat(wanted[2])));
      word |= bits_of(Tag<u8>(), marked) << i;
    }
    *bits++ = word;
  }
}

void read_digits(const u8* text, std::span<const Cell> cells, u8 point, Digits* digits) {
  const hn::Full128<u8> d8;
  const hn::Full128<int8_t> places;
  const auto below_place = [&](u32 place) HWY_ATTR {
    return hn::RebindMask(d8,
                          hn::Lt(hn::Iota(places, 0), hn::Set(places, static_cast<int8_t>(place))));
  };
  for (const Cell& cell : cells) {
    if (cell.end < kDigits) [[unlikely]] {
      scalar_text_kernels().read_digits(text, {&cell, 1}, point, digits++);
      continue;
    }
    const auto bytes = hn::LoadU(d8, text + cell.end - kDigits);
    const auto values = hn::Sub(bytes, hn::Set(d8, '0'));
    const u64 before_cell = low_bits(kDigits - lesser(cell.size(), kDigits));
    const u64 others =
        (bits_of(d8, hn::Eq(hn::Min(values, hn::Set(d8, 9)), values)) ^ 0xFFFF) | before_cell;
    // The last byte that is no digit may be the point. The number starts after the next.
    const u32 after = bit_count(others);
    const u64 point_bit =
        u64{1} << after >> 1 & bits_of(d8, hn::Eq(bytes, hn::Set(d8, point))) & ~before_cell;
    const u32 start = bit_count(others ^ point_bit);
    const u32 moved = point_bit != 0 ? after : 0;
    const auto kept = hn::IfThenZeroElse(below_place(start), values);
    *digits++ = {
        value_of(hn::IfThenElse(below_place(moved), hn::ShiftLeftBytes<1>(d8, kept), kept)),
        kDigits - start, (kDigits - moved) % kDigits};
  }
}

void write_digits(std::span<const u64> numbers, u8* text) {
  constexpr size_t kBatch = 32;
  for (size_t first = 0; first < numbers.size(); first += kBatch) {
    const size_t count = lesser(kBatch, numbers.size() - first);
    u64 halves[2 * kBatch + kLanes<u64>];
    store_vector(halves + 2 * count, splat(u64{0}));
    for (size_t i = 0; i < count; ++i) {
      halves[2 * i] = numbers[first + i] / kEightDigits;
      halves[2 * i + 1] = numbers[first + i] % kEightDigits;
    }
    for (size_t i = 0; i < 2 * count; i += kLanes<u64>) {
      const auto eights = load_vector(halves + i);
      const auto times = [](Vector<u64> v, u32 factor) HWY_ATTR {
        return hn::MulEven(hn::BitCast(Tag<u32>(), v), splat(factor));
      };
      // x / d is x * ceil(2^k / d) >> k over these ranges.
      const auto high4 = hn::ShiftRight<40>(times(eights, 109'951'163));
      const auto fours = hn::BitCast(
          Tag<u16>(), hn::Or(high4, hn::ShiftLeft<32>(hn::Sub(eights, times(high4, 10'000)))));
      const auto high2 = hn::ShiftRight<3>(hn::MulHigh(fours, splat<u16>(5243)));
      const auto low2 = hn::BitCast(Tag<u32>(), hn::Sub(fours, hn::Mul(high2, splat<u16>(100))));
      const auto twos = hn::Or(high2, hn::BitCast(Tag<u16>(), hn::ShiftLeft<16>(low2)));
      const auto tens = hn::MulHigh(twos, splat<u16>(6554));
      const auto ones = hn::Sub(twos, hn::Mul(tens, splat<u16>(10)));
      store_vector(
          text + kDigits * first + 8 * i,
          hn::Or(hn::BitCast(Tag<u8>(), hn::Or(tens, hn::ShiftLeft<8>(ones))), splat<u8>('0')));
    }
  }
}

}  // namespace

TextKernels get_text_kernels() {
  if (kEmulated) return scalar_text_kernels();
  return {mark, read_digits, write_digits};
}

}  // namespace lanezip::records::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::records {

TextKernels text_kernels() {
  return LANEZIP_FOR_TARGET(get_text_kernels)();
}

}  // namespace lanezip::records
#endif
