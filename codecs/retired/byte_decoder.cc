#include "codecs/retired/byte_decoder.h"

#include "base/hot_loop.h"
#include "entropy/huffman.h"

namespace lanezip::old_lz {
namespace {

enum Mode : u8 { kPlain, kConstant, kHuffman };
constexpr unsigned kModeBits = 2;

constexpr size_t kStreams = ByteDecoder::kStreams;
constexpr unsigned kLongestCode = ByteDecoder::kLongestCode;
// A batch may run into the slack before it is checked.
static_assert(ByteDecoder::kBatch * kLongestCode / 8 + sizeof(u64) <= kSlack);

// The width of a field that holds the size of any stream.
unsigned size_bits(size_t bytes) {
  return bit_count(divide_up(bytes, kStreams) * kLongestCode);
}

constexpr auto kByteMeanings = [] {
  std::array<u32, 256> meanings{};
  for (u32 byte = 0; byte < meanings.size(); ++byte) meanings[byte] = byte << 24;
  return meanings;
}();

}  // namespace

ByteDecoder::ByteDecoder(BitReader& reader, size_t size, std::span<const u32> meanings)
    : coded_(reader.bytes().data()), meanings_(meanings), left_(size) {
  constexpr const char* kUnknownByte = "an array holds a symbol that has no meaning";
  if (size == 0) return;
  const u64 mode = reader.get(kModeBits);
  if (mode == kPlain) {
    plain_ = reader.get_bytes(size);
    require_intact(meanings.size() > UINT8_MAX || std::ranges::max(plain_) < meanings.size(),
                   kUnknownByte);
    return;
  }
  if (mode == kConstant) {  // a code of no bits
    const u64 byte = reader.get(8);
    require_intact(byte < meanings.size(), kUnknownByte);
    table_.fill(meanings[byte]);
    return;
  }
  require_intact(mode == kHuffman, "an array of bytes has an unknown coding");
  read_table(reader);
  Positions sizes;
  for (size_t& bits : sizes) bits = reader.get(size_bits(size));
  for (size_t k = 0; k < kStreams; ++k) {
    positions_[k] = reader.position();
    reader.skip(sizes[k]);
    ends_[k] = reader.position();
  }
}

// Codes are in order of length, so the table is filled from the front, one length at a time.
void ByteDecoder::read_table(BitReader& reader) {
  std::array<u8, 256> lengths;
  read_code_lengths(reader, {lengths.data(), meanings_.size()});
  std::array<std::array<u8, 256>, 16> bytes_of_length;
  std::array<u32, 16> counts{};
  for (size_t byte = 0; byte < meanings_.size(); ++byte) {
    bytes_of_length[lengths[byte]][counts[lengths[byte]]++] = static_cast<u8>(byte);
  }
  size_t filled = 0;
  for (unsigned length = 1; length < counts.size(); ++length) {
    require_intact(length <= kLongestCode || counts[length] == 0, "a Huffman code is too long");
    filled += counts[length] * (table_.size() >> length);
  }
  require_intact(filled == table_.size(), "a Huffman table has too many codes or too few");
  hot_loop([&] {
    u32* entry = table_.data();
    LANEZIP_UNROLL(11)
    for (unsigned length = 1; length <= kLongestCode; ++length) {
      for (const u8 byte : Bytes(bytes_of_length[length].data(), counts[length])) {
        entry = std::fill_n(entry, table_.size() >> length, meanings_[byte] | length);
      }
    }
  });
}

// The low bit of a window is a marker, and its final place tells how many bits were used.
inline void ByteDecoder::read_streams(u32* words, size_t count) {
  const u8* const coded = coded_;
  // A shift by a register can leave its source as it is, which saves a move.
  const auto next_word = [this, shift = opaque(64 - kLongestCode)](u64& window) {
    const u32 entry = opaque(table_[window >> shift]);
    window <<= entry % (1U << kScratchBits);
    return entry;
  };
  for (; count >= kRound; count -= kRound, words += kRound) {
    std::array<u64, kStreams> windows;
    for (size_t k = 0; k < kStreams; ++k) windows[k] = opaque(peek_bits(coded, positions_[k]) | 1);
    LANEZIP_UNROLL(40)
    for (size_t i = 0; i < kRound; ++i) words[i] = next_word(windows[i % kStreams]);
    for (size_t k = 0; k < kStreams; ++k) {
      positions_[k] = opaque(positions_[k] + std::countr_zero(windows[k]));
    }
  }
  for (size_t i = 0; i < count; ++i) {
    u64 window = peek_bits(coded, positions_[i % kStreams]) | 1;
    words[i] = next_word(window);
    positions_[i % kStreams] += std::countr_zero(window);
  }
}

size_t ByteDecoder::read(u32* words) {
  const size_t count = std::min(left_, kBatch);
  if (!plain_.empty()) {
    std::ranges::transform(plain_.last(left_).first(count), words,
                           [this](u8 byte) { return meanings_[byte]; });
  } else {
    hot_loop([&] { read_streams(words, count); });
  }
  left_ -= count;
  require_intact(left_ == 0 ? positions_ == ends_ : std::ranges::max(positions_) <= ends_.back(),
                 "the streams of coded bytes do not meet");
  return count;
}

Bytes decode_bytes(BitReader& reader, MutableBytes room) {
  ByteDecoder decoder(reader, room.size(), kByteMeanings);
  if (!decoder.plain().empty()) return decoder.plain();
  alignas(64) std::array<u32, ByteDecoder::kBatch> words{};
  for (size_t done = 0; done < room.size(); done += words.size()) {
    decoder.read(words.data());
    hot_loop([&words, out = room.data() + done] {
      for (size_t i = 0; i < words.size(); ++i) out[i] = static_cast<u8>(words[i] >> 24);
    });
  }
  return room;
}

}  // namespace lanezip::old_lz
