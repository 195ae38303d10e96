// Decodes the `lz` payload of lanezip 1.0, one sequence at a time. docs/formats/old-lz.md has the
// layout.
//
// A section holds three arrays of symbols, and then the raw bits of its sequences. A sequence is
// some literals and then a copy: its token gives the buckets of both lengths, and a second symbol
// the size of the distance.
#include <algorithm>

#include "codecs/codec.h"
#include "codecs/lz/wide_copy.h"
#include "entropy/buckets.h"
#include "entropy/huffman.h"

namespace lanezip {
namespace old_lz {
namespace {

constexpr unsigned kSequenceCountBits = 14;
constexpr unsigned kLiteralCountBits = 16;
constexpr Buckets kLiteralBuckets{0, {0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 16}};
constexpr Buckets kLengthBuckets{4, {0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 7, 13}};
constexpr size_t kDistanceSymbols = 161;
constexpr u32 kDistanceBias = 7;

constexpr const char* kTooLong = "the data is longer than its block";

// Symbol i is in stream i % 8, and the streams follow each other.
void read_huffman_streams(BitReader& reader, size_t alphabet, MutableBytes symbols) {
  constexpr size_t kStreams = 8;
  constexpr unsigned kLongestCode = 11;
  std::array<u8, 256> lengths{};
  read_code_lengths(reader, {lengths.data(), alphabet});
  require_intact(std::ranges::max(lengths) <= kLongestCode, "a Huffman code is too long");
  size_t filled = 0;
  for (const u8 length : lengths) filled += length != 0 ? size_t{1} << (kLongestCode - length) : 0;
  require_intact(filled == 1 << kLongestCode, "a Huffman table has too many codes or too few");
  HuffmanDecoder decoder;
  decoder.build({lengths.data(), alphabet});

  std::array<size_t, kStreams> sizes{};
  for (size_t& bits : sizes)
    bits = reader.get(bit_count(divide_up(symbols.size(), kStreams) * kLongestCode));
  for (size_t stream = 0; stream < kStreams; ++stream) {
    const size_t end = reader.position() + sizes[stream];
    for (size_t i = stream; i < symbols.size(); i += kStreams) {
      const auto [symbol, length] = decoder.decode(reader.peek());
      symbols[i] = static_cast<u8>(symbol);
      reader.skip(length);
    }
    require_intact(reader.position() == end, "the streams of coded bytes do not meet");
  }
}

Bytes read_array(BitReader& reader, size_t size, size_t alphabet, Workspace& workspace) {
  enum Mode : u8 { kPlain, kConstant, kHuffman };
  if (size == 0) return {};
  const MutableBytes symbols = workspace.take<u8>(size);
  const u64 mode = reader.get(2);
  require_intact(mode <= kHuffman, "an array of bytes has an unknown coding");
  if (mode == kPlain) std::ranges::copy(reader.get_bytes(size), symbols.begin());
  if (mode == kConstant) std::ranges::fill(symbols, static_cast<u8>(reader.get(8)));
  if (mode == kHuffman) read_huffman_streams(reader, alphabet, symbols);
  require_intact(std::ranges::max(symbols) < alphabet,
                 "an array holds a symbol that has no meaning");
  return symbols;
}

template <const Buckets& kBuckets>
size_t read_in_bucket(BitReader& reader, size_t bucket) {
  static constexpr auto kStarts = [] {
    std::array<u32, Buckets::kCount> starts{};
    for (size_t i = 0; i < starts.size(); ++i) starts[i] = kBuckets.start(i);
    return starts;
  }();
  return kStarts[bucket] + reader.get(kBuckets.bits[bucket]);
}

// Symbol 0 repeats the last distance. Any other is 1 plus these, of the distance and its bias:
//
//   | the count of raw bits | the bit after the leading one | the two lowest bits |
size_t read_distance(BitReader& reader, u32 symbol, size_t last) {
  if (symbol-- == 0) return last;
  const u32 bits = symbol / 8;
  return (((2 + symbol / 4 % 2) << bits) + reader.get(bits)) * 4 + symbol % 4 - kDistanceBias;
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  BitReader reader(payload);
  size_t size = 0;
  size_t distance = 1;
  while (size < block.size()) {
    const Workspace::Scope scope(workspace);
    const size_t sequences = reader.get(kSequenceCountBits);
    const size_t literal_count = reader.get(kLiteralCountBits);
    require_intact(sequences + literal_count != 0, "a section is empty");
    require_intact(sequences + literal_count <= block.size() - size, kTooLong);
    Bytes literals = read_array(reader, literal_count, 256, workspace);
    const Bytes tokens = read_array(reader, sequences, 256, workspace);
    const Bytes distances = read_array(reader, sequences, kDistanceSymbols, workspace);
    reader.get_bytes(0);
    for (size_t i = 0; i < sequences; ++i) {
      distance = read_distance(reader, distances[i], distance);
      const size_t length = read_in_bucket<kLengthBuckets>(reader, tokens[i] % Buckets::kCount);
      const size_t count = read_in_bucket<kLiteralBuckets>(reader, tokens[i] / Buckets::kCount);
      require_intact(count <= literals.size(), "a section has too few literals");
      require_intact(count + length <= block.size() - size, kTooLong);
      require_intact(distance <= size + count, "a copy starts before its block");
      if (count != 0) lz::copy_apart(&block[size], literals.data(), count);
      lz::copy_back(&block[size + count], distance, length);
      literals = literals.subspan(count);
      size += count + length;
    }
    require_intact(literals.size() <= block.size() - size, kTooLong);
    std::ranges::copy(literals, block.data() + size);
    size += literals.size();
    reader.get_bytes(0);
  }
  require_intact(reader.position() == 8 * payload.size(),
                 "there is more coded data than its block needs");
}

// A section's literals, and two symbols for each sequence.
size_t decode_memory(size_t size, const Backend&) {
  constexpr size_t kMost = (size_t{1} << kLiteralCountBits) + (size_t{2} << kSequenceCountBits);
  return std::min(2 * size, kMost) + 3 * Workspace::kOverhead;
}

}  // namespace
}  // namespace old_lz

const Codec& old_lz_codec() {
  static constexpr Codec kCodec{
      .number = 1, .name = "lz", .decode = old_lz::decode, .decode_memory = old_lz::decode_memory};
  return kCodec;
}

}  // namespace lanezip
