// The skipping parse, which never looks at the positions that its copies cover. This is part of the
// definition of Backend::find_copies(), and kernels/scalar_skipping.cc has the loop.
//
// A hash table holds the latest position for each hash. To *exchange* a position is to put it in
// its slot and take out what was there. That is a *hit* if it very likely has the same bytes.
//
//   1. A step exchanges two neighbouring positions. Two find repeats at odd and at even distances,
//      whatever the stride. The stride starts at Search::step and grows while steps miss, so that
//      noise is crossed quickly.
//   2. After a hit, the position one Search::step on is exchanged too, and the longer match wins
//      (lazy matching). It is extended forwards, and backwards over what the stride passed by.
//   3. In logs and tables a match often goes on after a changed field. So the same distance is
//      tried at the next few positions, for as long as that finds copies.
//
// The table lasts for the whole text. All else starts afresh in each section of the payload.
#pragma once

#include "base/memory.h"
#include "kernels/sequences.h"

namespace lanezip::skipping {

// A shorter copy saves too few bits to pay for the time that it takes, in either direction.
inline constexpr u32 kShortestMatch = 5;
// Two matches are compared over this many bytes: the bits of one word.
inline constexpr u32 kComparedLength = 64;
// The bytes of one word, which is more than the stride passes by in data that repeats.
inline constexpr u32 kLongestBackStep = 8;
// The last distance is tried at this many positions. At 4, tables with wider fields come out 10%
// larger. At 16, it hides better matches, and text comes out 2% larger.
inline constexpr u32 kRepeatStarts = 8;
// No step or repeat starts this near the end of a section, so none has to check its reach.
inline constexpr u32 kEndMargin = kRepeatStarts + kShortestMatch - 1;
// Nor is a step this near lazy, so both matches can be compared in full.
inline constexpr u32 kLazyMargin = kComparedLength + 3;
// The stride grows by one after this many misses. Noise then takes 4,000 steps a section.
inline constexpr u32 kStepsPerStride = 32;

inline constexpr u32 kLeastSlots = 256;

// A short text does not pay to clear a large table, so beyond those there are no more slots than
// bytes.
LANEZIP_PORTABLE u32 table_bits(size_t size, Search search) {
  return lesser(bits_in(size < kLeastSlots ? kLeastSlots : static_cast<u32>(size)) - 1,
                search.hash_bits);
}

inline size_t memory(size_t size, Search search) {
  return (sizeof(u32) << table_bits(size, search)) + Workspace::kOverhead;
}

// A slot holds a position plus its check, modulo 2^32. Subtracting the same check gives the
// position back. Any other gives a number at random, which is seldom small enough to be an earlier
// position: 1 in 4,096 at 1 MiB. So a miss takes one comparison, and never reads the text.
struct Key {
  u32 slot;
  u32 check;

  [[nodiscard]] LANEZIP_PORTABLE u32 entry_for(u32 position) const { return position + check; }
  [[nodiscard]] LANEZIP_PORTABLE u32 position_in(u32 entry) const { return entry - check; }
};

// Multiplicative hashing, by 2^64 over the golden ratio. The zeros at the multiplier's low end push
// the unwanted bytes out of the product.
//
//   product   | slot: table_bits() | check: 32 bits | unused |
class Hash {
 public:
  LANEZIP_PORTABLE Hash(size_t size, Search search)
      : multiplier_(u64{0x9E3779B97F4A7C15} << (64 - 8 * search.hash_bytes)),
        shift_(32 - table_bits(size, search)) {}

  // `bytes` holds those at the position, the first lowest.
  LANEZIP_PORTABLE Key operator()(u64 bytes) const {
    const u64 bits = bytes * multiplier_ >> shift_;
    return {static_cast<u32>(bits >> 32), static_cast<u32>(bits)};
  }

 private:
  u64 multiplier_;
  u32 shift_;
};

}  // namespace lanezip::skipping
