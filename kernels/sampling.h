// The rules by which samples of a block steer `lz`: whether to filter its calls, whether to search
// it at all, and what a literal costs. They decide bytes, so the CPU and the GPU share them.
#pragma once

#include "base/bytes.h"

namespace lanezip {

// ---- Calls: see codecs/stages/calls.h ----

inline constexpr u8 kCallOpcode = 0xE8;
inline constexpr u32 kCallSize = 5;
inline constexpr u32 kCallWindow = kKiB;
inline constexpr u32 kCallWindows = 64;
inline constexpr u32 kCallTableBits = 16;

// Within 16 MiB, by the operand's top byte.
LANEZIP_PORTABLE bool is_near_call(u8 top) {
  return static_cast<u8>(top + 1) < 2;
}

// Wraps around within 25 bits, so that the top byte stays 0x00 or 0xFF.
LANEZIP_PORTABLE u32 moved_operand(u32 operand, u32 offset) {
  return static_cast<u32>(static_cast<i32>((operand + offset) << 7) >> 7);
}

LANEZIP_PORTABLE u32 call_slot(u32 operand) {
  return operand * 0x9E3779B1 >> (32 - kCallTableBits);
}

LANEZIP_PORTABLE size_t call_window_stride(size_t size) {
  return size / kCallWindows < kCallWindow ? kCallWindow : size / kCallWindows;
}

// Code has a repeated target in every 200 bytes or so, and one in 4 KiB is enough.
LANEZIP_PORTABLE bool filter_pays(size_t repeated_targets, size_t repeated_distances, size_t size) {
  const size_t sampled = lesser<size_t>(size, kCallWindows * kCallWindow);
  return repeated_targets > repeated_distances + 4 + sampled / (4 * kKiB);
}

// ---- Noise: see codecs/stages/probe.h ----

inline constexpr u32 kShortestProbed = 512 * kKiB;
inline constexpr u32 kProbedLine = 64;
inline constexpr u32 kProbedStride = 4 * kKiB - kProbedLine;  // not in step with pages of data
inline constexpr u32 kProbedStretches = 32;
inline constexpr u32 kProbedStretch = kKiB;
inline constexpr u32 kWordTableBits = 14;

// A word repeats if its slot has its check.
struct WordHash {
  LANEZIP_PORTABLE explicit WordHash(u64 word)
      : slot(static_cast<u32>(word * 0x9E3779B97F4A7C15 >> (64 - kWordTableBits))),
        check(static_cast<u32>(word * 0x9E3779B97F4A7C15 >> 18)) {}

  u32 slot;
  u32 check;
};

inline constexpr u32 kNoAnchor = 256;

// `probe` counts words and bytes of a block of kShortestProbed or more, as codecs/stages/probe.cc
// does. If its samples look like noise, this returns a byte, the anchor. The block is then noise if
// the words that start with that byte have few repeats.
template <typename Probe>
LANEZIP_PORTABLE u32 anchor_of_noise(Probe& probe) {
  // A sample of n random bytes falls short of 8 bits each by about 184 / n: that is 0.36 for the
  // first look, which settles most data, and 0.02 for the second.
  u32 total = probe.count_bytes(16 * kProbedStride);
  if (probe.entropy_of_bytes() < u64{total} * (8 * 256 - 160)) return kNoAnchor;
  total = probe.count_bytes(kProbedStride);
  if (probe.entropy_of_bytes() < u64{total} * (8 * 256 - 8)) return kNoAnchor;
  // Even bytes may still depend on their neighbours. In noise, one triple in 1,800 repeats.
  probe.forget_words();
  for (u32 stretch = 0; stretch < kProbedStretches; ++stretch) probe.add_triples(stretch);
  if (probe.repeats > probe.words / 768) return kNoAnchor;
  // The words that start with one byte stand for all, since a repeat has them in both places. It is
  // the rarest of those that make up 1 part in 256: for the others the difference wraps.
  u32 anchor = 0;
  for (u32 byte = 1; byte < 256; ++byte) {
    if (probe.counts[byte] - total / 256 < probe.counts[anchor] - total / 256) anchor = byte;
  }
  return anchor;
}

template <typename Probe>
LANEZIP_PORTABLE bool has_few_repeats(const Probe& probe) {
  return probe.repeats <= probe.words / 256;
}

// ---- The cost of a literal ----
//
// The entropy of the text itself would be too low, since its commonest bytes mostly end up in
// copies. So each byte counts by the square root of how often some short lines hold it.

inline constexpr u32 kCostedLine = 16;

LANEZIP_PORTABLE size_t costed_stride(size_t size) {
  return (size / 256 < kCostedLine ? kCostedLine : size / 256) | 1;  // not in step with records
}

LANEZIP_PORTABLE u32 literal_weight(u32 count) {
  u32 root = 0;
  while (root * root < count) ++root;
  return root;
}

// In quarter bits, from the entropy and the sum of the weights.
LANEZIP_PORTABLE u32 literal_cost_of(u64 entropy, u32 total) {
  const auto cost = static_cast<u32>(entropy / total / 64);
  return cost < 8 ? 8 : lesser(cost, 32U);
}

}  // namespace lanezip
