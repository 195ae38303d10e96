// Text has a token in every three or four bytes, so what counts is the instructions for each. The
// ends of the tokens are listed first, which leaves one long loop with no branch on the data. There
// a token is one vector, and one comparison tells whether it is a word.
#include "codecs/stages/words/scan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/stages/words/scan.cc"
#include <hwy/foreach_target.h>

#include "base/per_target.h"
#include "base/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::words::HWY_NAMESPACE {
namespace {

using namespace lanezip::HWY_NAMESPACE;

void add_bytes(Bytes text, ByteSet& set) {
  const Tag<u8> tag;
  alignas(16) static constexpr std::array<u8, 16> kBits{1, 2, 4, 8, 16, 32, 64, 128,
                                                        1, 2, 4, 8, 16, 32, 64, 128};
  const auto are_all_known = [&](const u8* from) HWY_ATTR {
    const auto bytes = load_vector(from);
    const auto low = hn::And(bytes, splat<u8>(15));
    const auto row =
        hn::IfThenElse(hn::TestBit(bytes, splat<u8>(128)),
                       hn::TableLookupBytes(hn::LoadDup128(tag, &set.bits[16]), low),
                       hn::TableLookupBytes(hn::LoadDup128(tag, set.bits.data()), low));
    const auto bit =
        hn::TableLookupBytes(hn::LoadDup128(tag, kBits.data()), hn::ShiftRight<4>(bytes));
    return hn::AllTrue(tag, hn::TestBit(row, bit));
  };
  // Only 256 vectors can have a byte that is new.
  for (; !text.empty(); text = text.subspan(lesser(kLanes<u8>, text.size()))) {
    if (HWY_LIKELY(are_all_known(text.data()))) continue;
    for (const u8 byte : text.first(lesser(kLanes<u8>, text.size()))) set.add(byte);
  }
}

// As token_starts() in tokens.h. `before` has a bit for the byte before these: 1 for a letter, and
// 2 for a space.
HWY_INLINE u64 start_bits(const u8* bytes, u64& before) {
  const u64 letter = bits_within(bytes, 'a', 26, 'a' ^ 'A') | bits_within(bytes, '0', 10) |
                     bits_within(bytes, 128, 128);
  const u64 space = bits_equal_to(bytes, ' ');
  const u64 starts =
      ~(space << 1 | before >> 1) & (space | (letter ^ (letter << 1 | (before & 1))));
  before = letter >> 63 | space >> 63 << 1;
  return starts;
}

// For each size of a token, what makes a Word of 16 bytes that start with it.
struct Trim {
  Word kept;
  Word size;
};

alignas(32) constexpr auto kTrims = [] {
  std::array<Trim, Word::kLongest + 1> trims;
  for (size_t size = 0; size < trims.size(); ++size) {
    std::fill_n(trims[size].kept.bytes.begin(), size, 0xFF);
    trims[size].size.size = static_cast<u8>(size);
  }
  return trims;
}();

// Every token is copied whole, and a word's code then takes the place of its first byte.
HWY_INLINE u8* put_token(const u8* token, size_t size, const Index& index, u8* to) {
  const hn::Full128<u8> d8;
  const auto vector_of = [&](const Word& word)
                             HWY_ATTR { return hn::Load(d8, reinterpret_cast<const u8*>(&word)); };
  const auto bytes = hn::LoadU(d8, token);
  const auto word = hn::OrAnd(vector_of(kTrims[size].size), bytes, vector_of(kTrims[size].kept));
  const u64 start = load<u64>(token) & load<u64>(&kTrims[size].kept);
  const u8 code = index.codes[Index::slot_of(start, size)];
  const size_t same = bits_of(d8, hn::Eq(word, vector_of(index.words[code])));
  hn::StoreU(bytes, d8, to);
  *to = static_cast<u8>(select_if_less(same, 0xFFFF, start, code));
  return to + select_if_less(same, 0xFFFF, size, 1);
}

size_t replace(Bytes text, const Index& index, MutableBytes codes) {
  constexpr size_t kPiece = kKiB;
  // So many tokens stay within the slack, so the end is checked only between them.
  constexpr size_t kBatch = kSlack / sizeof(Word) - 1;
  std::array<u32, kPiece + 1 + kLanes<u32>> ends;
  u8* to = codes.data();
  const u8* const limit = to + codes.size();
  size_t begin = 0;
  u64 before = 2;  // as after a space, so that no token ends at 0
  for (size_t piece = 0; piece < text.size(); piece += kPiece) {
    const size_t stop = lesser(piece + kPiece, text.size());
    u32* last = ends.data();
    for (size_t at = piece; at < stop; at += 64)
      last = append_positions(last, start_bits(&text[at], before) & first_bits(stop - at), at);
    if (stop == text.size()) *last++ = static_cast<u32>(stop);
    // A text grows by no token, so there is room for all of them unless its end is near.
    const size_t batch = to + (stop - begin) <= limit ? kPiece + 1 : kBatch;
    for (const u32* first = ends.data(); first < last;
         first += lesser<size_t>(batch, last - first)) {
      LANEZIP_UNROLL(2)
      for (const size_t end : std::span(first, lesser<size_t>(batch, last - first))) {
        const size_t size = end - begin;
        if (HWY_LIKELY(size <= Word::kLongest)) {
          to = put_token(text.data() + begin, size, index, to);
        } else {
          if (to > limit || size > static_cast<size_t>(limit - to)) return 0;
          to = std::copy_n(text.data() + begin, size, to);
        }
        begin = end;
      }
      if (to > limit) return 0;
    }
  }
  return to - codes.data();
}

}  // namespace

ScanKernels get_scan_kernels() {
  if (kEmulated) return scalar_scan_kernels();
  return {add_bytes, replace};
}

}  // namespace lanezip::words::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::words {

ScanKernels scan_kernels() {
  return LANEZIP_FOR_TARGET(get_scan_kernels)();
}

}  // namespace lanezip::words
#endif
