// What the two match-finding kernels take and give. kernels/backend.h has their contracts.
#pragma once

#include "base/bytes.h"

namespace lanezip {

// For multiplicative hashing: 2^32 over the golden ratio.
inline constexpr u32 kHeadMultiplier = 0x9E3779B1;

// ---- A parse into copies ----

// A position and a check on the hash then share 32 bits.
inline constexpr size_t kMaxSearchSize = 4 * kMiB;
inline constexpr u32 kShortestCopy = 4;

// There are two parses. The skipping one of kernels/skipping.h is the faster. The indexed one of
// kernels/parse.h knows of every position, and finds better copies.
struct Search {
  u32 hash_bytes;         // 5 to 7: also the shortest match that is found by its hash
  u32 hash_bits;          // 8 to 20
  u32 step = 0;           // 2 or 3 for the skipping parse, and 0 for the indexed one
  u32 literal_cost = 24;  // for the indexed parse: in quarter bits, 1 to 32

  [[nodiscard]] LANEZIP_PORTABLE bool skips() const { return step != 0; }
};

struct Copy {
  u32 position;
  u32 length;
  u32 distance;

  bool operator==(const Copy&) const = default;
};

constexpr size_t most_copies(size_t size) {
  return size / kShortestCopy + 1;
}

// ---- The exact longest match ----

struct Window {
  u32 size;        // the greatest distance: at most 32,768
  u32 max_length;  // 3 to 4,096
  // With 0, every position is wanted. Otherwise only those where the greedy parse of Fiala and
  // Greene asks for a match. It takes any match between codewords, and else starts a literal, which
  // lasts until it has this many bytes or meets a match of 3 or more.
  u32 max_literal;
};

struct Match {
  u16 length;    // 0 or at least 2
  u16 distance;  // 0 if the length is

  bool operator==(const Match&) const = default;
};

}  // namespace lanezip
