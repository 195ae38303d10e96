// Text uses about 100 of the 256 byte values. The others can stand for its commonest words, which
// leaves a quarter to a half less to sort. It also saves a little size, since a context of so many
// symbols then reaches further back. Whole words are what makes that so: codes for any frequent
// strings would spell the same text in different ways.
#pragma once

#include <algorithm>
#include <array>

#include "base/memory.h"
#include "entropy/bit_io.h"

namespace lanezip::words {

// Both directions move a word with one load of 16 bytes.
struct Word {
  static constexpr size_t kLongest = 15;

  std::array<u8, kLongest> bytes{};  // in an encoder, zeros after the word
  u8 size = 0;

  static constexpr Word of(u8 byte) { return {{byte}, 1}; }
  auto operator<=>(const Word&) const = default;
};

// The word of each code. Every byte of the text is also a word by itself.
using Dictionary = std::array<Word, 256>;

// A dictionary must save an eighth, which also pays for the codes' room in a decoder.
constexpr size_t most_codes(size_t size) {
  return size - divide_up(size, 8);
}

// Writes a dictionary, or that there is none, and returns the text in its codes. They stay in the
// workspace. The writer passes `room` bytes by one bit at most.
Bytes encode(Bytes text, BitWriter& writer, size_t room, Workspace& workspace);
size_t encode_memory(size_t size);

// The caller fills codes(), and then calls expand().
class Decoder {
 public:
  // For the payloads that cannot have a dictionary.
  explicit Decoder(MutableBytes text) : text_(text), codes_(text) {}
  // Takes up to most_codes() bytes from the workspace. The text is followed by kSlack bytes.
  Decoder(MutableBytes text, BitReader& reader, Workspace& workspace);

  [[nodiscard]] MutableBytes codes() const { return codes_; }
  void expand() const;

 private:
  MutableBytes text_;
  MutableBytes codes_;
  std::span<Word> words_;  // of all 256 codes, or none
};

// For a Decoder, and a caller that needs memory_for(count) to fill so many codes.
template <typename MemoryFor>
size_t decode_memory(size_t size, MemoryFor memory_for) {
  const size_t codes = most_codes(size);
  return std::max(memory_for(size),
                  sizeof(Dictionary) + codes + 2 * Workspace::kOverhead + memory_for(codes));
}

}  // namespace lanezip::words
