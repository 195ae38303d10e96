// The two steps of `words` that look at every byte of a text.
#pragma once

#include "codecs/stages/words/words.h"

namespace lanezip::words {

// Finds the word that a token is, with one probe.
struct Index {
  // One or two words of a full dictionary share a slot. The loser stays as it is.
  static constexpr unsigned kSlotBits = 13;

  explicit Index(const Dictionary& dictionary);

  // From a token's size, and its first 8 bytes with zeros after its end.
  static size_t slot_of(u64 start, size_t size) {
    return (start + size) * 0x9E3779B97F4A7C15 >> (64 - kSlotBits);
  }

  alignas(16) Dictionary words;
  std::array<u8, size_t{1} << kSlotBits> codes{};
};

// Bit b / 16 % 8 of byte b / 128 * 16 + b % 16 stands for the byte value b. Two byte shuffles look
// it up, by the low four bits.
struct ByteSet {
  [[nodiscard]] bool has(u8 byte) const { return (bits[place_of(byte)] >> byte / 16 % 8 & 1) != 0; }
  void add(u8 byte) { bits[place_of(byte)] |= 1 << byte / 16 % 8; }
  static size_t place_of(u8 byte) { return byte / 128 * 16 + byte % 16; }

  std::array<u8, 32> bits{};
};

struct ScanKernels {
  // Adds every byte of the text.
  void (*add_bytes)(Bytes text, ByteSet& set);
  // Copies the text, with its code in place of each token that the index has. Returns the count of
  // codes, or 0 if they pass the end of `codes`.
  size_t (*replace)(Bytes text, const Index& index, MutableBytes codes);
};

// The reference: one byte or token at a time.
ScanKernels scalar_scan_kernels();
// Those for the thread's instruction set.
ScanKernels scan_kernels();

}  // namespace lanezip::words
