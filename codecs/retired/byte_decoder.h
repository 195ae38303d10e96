// An array of bytes under one Huffman table. The bytes are dealt round to eight streams, so that
// decoding interleaves. Codes are short enough that one look-up decodes any, and one load serves
// five.
#pragma once

#include <array>

#include "entropy/bit_io.h"

namespace lanezip::old_lz {

inline constexpr size_t kMaxCodedBytes = 64 * kKiB;

// Decodes an array a batch at a time, and gives the caller's own word for each byte. That saves a
// second look-up.
class ByteDecoder {
 public:
  static constexpr size_t kStreams = 8;
  static constexpr unsigned kLongestCode = 11;
  static constexpr size_t kRound = kStreams * (kMaxFieldBits / kLongestCode);
  static constexpr size_t kBatch = 6 * kRound;
  // These low bits must be clear in a meaning, and hold anything in a word that is read.
  static constexpr unsigned kScratchBits = 6;

  // Reads the table, and leaves `reader` after the array. There is a meaning for each byte of the
  // alphabet.
  ByteDecoder(BitReader& reader, size_t size, std::span<const u32> meanings);

  // Reads the next kBatch words, or all that are left, and returns how many.
  size_t read(u32* words);

  // The array where it lies, if it is not coded. Otherwise this is empty.
  [[nodiscard]] Bytes plain() const { return plain_; }

 private:
  using Positions = std::array<size_t, kStreams>;

  void read_table(BitReader& reader);
  void read_streams(u32* words, size_t count);

  std::array<u32, size_t{1} << kLongestCode> table_;  // a meaning over the length of its code
  Positions positions_{};
  Positions ends_{};
  const u8* coded_;
  std::span<const u32> meanings_;
  Bytes plain_;
  size_t left_;
};

// A whole array. The result is `room`, filled, or else lies in the reader's own bytes. The last
// batch runs into the slack.
Bytes decode_bytes(BitReader& reader, MutableBytes room);

}  // namespace lanezip::old_lz
