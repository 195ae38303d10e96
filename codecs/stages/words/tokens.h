// Cuts text into tokens, which are the strings that may become words. A token is any spaces, and
// then a run of letters and digits or a run of other bytes.
#pragma once

#include <bit>

#include "codecs/stages/words/words.h"

namespace lanezip::words {

// Bit i says whether a token starts at text[i], for i below 64. This reads text[-1].
//
// The loops have no branch, so compilers turn them into vectors.
inline u64 token_starts(const u8* text) {
  std::array<u8, 64> starts;
  // Bytes from 128 on are letters, as most are in UTF-8.
  const auto is_letter = [](u8 byte) {
    return (byte >= 128) | (static_cast<u8>((byte | 32) - 'a') < 26) |
           (static_cast<u8>(byte - '0') < 10);
  };
  for (size_t i = 0; i < starts.size(); ++i) {
    const u8 before = (text - 1)[i];
    starts[i] = (before != ' ') & ((text[i] == ' ') | (is_letter(text[i]) ^ is_letter(before)));
  }
  u64 bits = 0;
  for (size_t i = 0; i < starts.size(); i += 8) {
    // The product gathers the low bits of eight bytes in its top byte.
    bits |= load<u64>(&starts[i]) * 0x0102040810204080 >> 56 << i;
  }
  return bits;
}

// Calls visit(start, size) for each token, until one returns false. Returns whether none did.
template <typename Visit>
bool for_each_token(Bytes text, Visit visit) {
  const u8* start = text.data();
  for (size_t first = 1; first < text.size(); first += 64) {
    u64 starts = token_starts(&text[first]);
    if (text.size() - first < 64) starts &= low_bits(static_cast<unsigned>(text.size() - first));
    for (; starts != 0; starts &= starts - 1) {
      const u8* const next = &text[first] + std::countr_zero(starts);
      if (!visit(start, static_cast<size_t>(next - start))) return false;
      start = next;
    }
  }
  return visit(start, static_cast<size_t>(text.data() + text.size() - start));
}

// A Word in two registers.
struct Key {
  u64 low = 0;
  u64 high = 0;

  // Reads 16 bytes.
  static Key of(const u8* token, size_t size) {
    static constexpr auto kMasks = [] {
      std::array<Word, Word::kLongest + 1> masks;
      for (size_t i = 0; i < masks.size(); ++i) std::fill_n(masks[i].bytes.begin(), i, 0xFF);
      return masks;
    }();
    const auto mask = std::bit_cast<Key>(kMasks[size]);
    return {load<u64>(token) & mask.low, (load<u64>(token + 8) & mask.high) | u64{size} << 56};
  }

  [[nodiscard]] size_t hash(unsigned bits) const {
    return (low ^ std::rotl(high, 5)) * 0x9E3779B97F4A7C15 >> (64 - bits);
  }

  bool operator==(Key other) const { return ((low ^ other.low) | (high ^ other.high)) == 0; }
};

}  // namespace lanezip::words
