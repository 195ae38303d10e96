// How the `lz` payload spells a sequence: some literals, and then a copy. The CPU and the GPU share
// these definitions, and docs/formats/lz.md specifies them.
//
// A sequence is two symbols for the entropy coder, and some raw bits:
//
//   token      | bucket of the literal count: 4 bits | bucket of the copy's length: 4 |
//   distance   | 1 + the count of raw bits: 5 | the bit after the leading one | low bits: 2 |
//   raw bits   those of the distance lowest, then the length's, then the literal count's
//
// The symbols alone give the count of raw bits, so a running sum finds each sequence's bits, and
// any number of sequences can be read at once.
#pragma once

#include "kernels/matches.h"

namespace lanezip::lz {

// A section has its own tables, and no state enters it. At this size the tables and the coder's
// states are under 1% of ordinary output, and the section's arrays stay in the second-level cache.
inline constexpr u32 kSectionSize = 256 * kKiB;
inline constexpr u32 kShortestLength = 3;

// A number in bucket b is (bucket_top(b) << bucket_bits(b)) + its raw bits.
//
//   bucket   0-5   6    7    8      9      10     11     12     13      14       15
//   numbers  0-5   6-7  8-9  10-11  12-15  16-23  24-31  32-63  64-127  < 2^10   < 2^18
LANEZIP_PORTABLE constexpr u32 bucket_top(u32 bucket) {
  return 0x0011323543543210 >> 4 * bucket & 0xF;
}
LANEZIP_PORTABLE constexpr u32 bucket_bits(u32 bucket) {
  return bucket == 15 ? 18 : 0x0A65332111000000 >> 4 * bucket & 0xF;
}
LANEZIP_PORTABLE constexpr u32 bucket_of(u32 number) {
  if (number < 16) return 0x9999887766543210 >> 4 * number & 0xF;
  if (number < 128) return 0xDDDDDDDDCCCCBA00 >> 4 * (number / 8) & 0xF;
  return number < 1024 ? 14 : 15;
}

// A symbol below kFirstDistanceSymbol repeats the distance of one of the last four sequences. They
// are counted as they came, not kept in a list that each use reorders, so lanes can resolve them in
// a few rounds. A section starts as if after four of distance 1.
inline constexpr u32 kRecentDistances = 4;
inline constexpr u32 kFirstDistanceSymbol = 8;
// Any other describes the distance plus this, which makes it at least 8. The two low bits are in
// the symbol because in records and arrays they are seldom even.
inline constexpr u32 kDistanceBias = 7;

LANEZIP_PORTABLE constexpr u32 distance_bits(u32 symbol) {
  return symbol < kFirstDistanceSymbol ? 0 : symbol / 8 - 1;
}

// Modulo 2^32, so that every symbol has a meaning. A decoder checks the result.
LANEZIP_PORTABLE constexpr u32 distance_of(u32 symbol, u32 raw) {
  return (((2 + symbol / 4 % 2) << distance_bits(symbol)) + raw) * 4 + symbol % 4 - kDistanceBias;
}

LANEZIP_PORTABLE u32 symbol_of_distance(u32 distance) {
  const u32 biased = distance + kDistanceBias;
  const u32 bits = bits_in(biased) - 4;
  return 8 * bits + (biased >> bits & 0xC) + biased % 4;
}

LANEZIP_PORTABLE constexpr size_t most_sequences(size_t size) {
  return size / kShortestLength;
}

// The raw bits of a sequence take no more.
inline constexpr size_t kMostRawBytes = 8;

// The header of a section. The functions take the size that it decodes to.
struct SectionSizes {
  u32 sequences;
  u32 literals;
  u32 arrays[4];  // as coded: the literals, the tokens, the distances and the raw bits

  [[nodiscard]] LANEZIP_PORTABLE bool fit(size_t size) const {
    return literals + kShortestLength * sequences <= size;
  }
  [[nodiscard]] LANEZIP_PORTABLE u32 most_in(u32 array) const {
    return array == 0 ? literals : array == 3 ? u32{kMostRawBytes} * sequences : sequences;
  }
};

template <typename Writer>
void write_section_sizes(const SectionSizes& sizes, size_t size, Writer& writer) {
  writer.put(sizes.sequences, bit_count(most_sequences(size)));
  writer.put(sizes.literals, bit_count(size));
  for (u32 i = 0; i < 4; ++i) writer.put(sizes.arrays[i], bit_count(sizes.most_in(i)));
}

template <typename Reader>
LANEZIP_PORTABLE SectionSizes read_section_sizes(Reader& reader, size_t size) {
  SectionSizes sizes{};
  sizes.sequences = static_cast<u32>(reader.get(bit_count(most_sequences(size))));
  sizes.literals = static_cast<u32>(reader.get(bit_count(size)));
  for (u32 i = 0; i < 4; ++i)
    sizes.arrays[i] = static_cast<u32>(reader.get(bit_count(sizes.most_in(i))));
  return sizes;
}

}  // namespace lanezip::lz
