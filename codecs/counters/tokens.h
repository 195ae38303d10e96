// The encoder's view of a text: its tokens, and the keys that sort them into columns. None of this
// is part of the format.
#pragma once

#include "codecs/counters/scan.h"
#include "codecs/stages/survey.h"

namespace lanezip::counters {

using Token = records::Cell;

// Tokens are found a piece of the text at a time, so that their lists stay in the nearest cache.
inline constexpr u32 kPiece = 4 * kKiB;
inline constexpr size_t kMostTokens = kPiece / (kShortestToken + 1) + 2;

// Calls visit(tokens) for each piece of the stretch, until that returns false. Returns how far it
// came. It skips a few bytes at each end, so that no byte outside the stretch affects a token.
template <typename Visit>
size_t for_each_piece(Bytes block, Stretch stretch, const ScanKernels& kernels, Visit visit) {
  constexpr u32 kMargin = 8;
  if (stretch.size() < 2 * kMargin) return stretch.end;
  const auto end = static_cast<u32>(stretch.end - kMargin);
  std::array<u32, 2 * kMostTokens + kListSlack> edges;
  std::array<Token, kMostTokens> tokens;
  size_t open = 0;  // 1 if edges[0] is the start of a token that goes on in this piece
  for (auto at = static_cast<u32>(stretch.begin + kMargin); at < end; at += kPiece) {
    const size_t count =
        kernels.find_edges(block.data(), at, lesser(at + kPiece, end), open != 0, &edges[open]) -
        edges.data();
    for (size_t i = 0; i < count / 2; ++i)
      tokens[i] = {edges[2 * i], edges[2 * i + 1] + kShortestToken - 1};
    if (!visit(std::span<const Token>(tokens.data(), count / 2))) return lesser(at + kPiece, end);
    open = count % 2;
    if (open != 0) edges[0] = edges[count - 1];
  }
  return stretch.end;
}

inline constexpr unsigned kKeyBits = 12;
inline constexpr u64 kHashFactor = 0x9E3779B97F4A7C15;

// Counters of one size, with the same few bytes before them in their line, are most likely one
// series. This is a hash of both. The bytes from '0' to '?' count as one, so that other numbers do
// not matter.
inline u32 key_of(const u8* text, Token token) {
  constexpr unsigned kContext = 4;
  constexpr u64 kOnes = 0x0101010101010101;
  constexpr u64 kTops = 0x80 * kOnes;
  // The top bit of each byte that is 0.
  const auto zeros = [](u64 word) { return ~(((word & ~kTops) + ~kTops) | word) & kTops; };
  u64 before = load<u64>(text + token.begin - 8);
  const u64 digits = zeros((before & 0xF0 * kOnes) ^ '0' * kOnes);
  const unsigned dropped =
      bit_count(zeros(before ^ '\n' * kOnes) | u64{0x80} << 8 * (7 - kContext));
  before = (before & ~((digits >> 7) * 0x0F)) >> (dropped - 1) >> 1;
  return static_cast<u32>((before << 8 | token.size()) * kHashFactor >> (64 - kKeyBits));
}

// Of a token that is at least 16 bytes long.
inline u64 hash_of(const u8* text, Token token) {
  u64 hash = token.size();
  for (u32 at = token.begin; at + 8 < token.end; at += 8)
    hash = std::rotl((hash ^ load<u64>(text + at)) * kHashFactor, 32);
  return (hash ^ load<u64>(text + token.end - 8)) * kHashFactor;
}

}  // namespace lanezip::counters
