// The `lz` payload of lanezip 1.0. docs/formats/old-lz.md has the layout.
//
// A sequence is some literals and then a copy. It takes two symbols, each in an array of its own:
// a token for the buckets of both lengths, and one for the distance.
#pragma once

#include <algorithm>

#include "codecs/retired/byte_decoder.h"
#include "entropy/buckets.h"
#include "kernels/matches.h"

namespace lanezip::old_lz {

// A section has tables of its own, and its arrays stay in the cache.
inline constexpr size_t kMaxSequences = 16383;
inline constexpr size_t kMaxLiterals = 65535;
inline constexpr unsigned kSequenceCountBits = bit_count(kMaxSequences);
inline constexpr unsigned kLiteralCountBits = bit_count(kMaxLiterals);
static_assert(kMaxLiterals <= kMaxCodedBytes);

inline constexpr Buckets kLiteralBuckets{0, {0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 16}};
inline constexpr Buckets kLengthBuckets{kShortestCopy,
                                        {0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 7, 13}};
static_assert(kLiteralBuckets.start(Buckets::kCount) > kMaxLiterals);

inline constexpr size_t kTokenCount = Buckets::kCount * Buckets::kCount;

// Symbol 0 repeats the last distance. The others describe distance + 7 by its size, the bit after
// its leading one, and its two lowest bits, which reveal data in records. The rest are raw.
inline constexpr u32 kDistanceBias = 7;
inline constexpr unsigned kMostDistanceBits = bit_count(kMaxSearchSize + kDistanceBias) - 4;
inline constexpr size_t kDistanceSymbols = 1 + 8 * (kMostDistanceBits + 1);
inline constexpr unsigned kMostRawBits =
    kLiteralBuckets.bits.back() + kLengthBuckets.bits.back() + kMostDistanceBits;
static_assert(kMostRawBits <= kMaxFieldBits);

}  // namespace lanezip::old_lz
