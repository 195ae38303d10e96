// The indexed parse of one segment. This is part of the definition of Backend::find_copies().
//
// A position's candidates are the kCandidates nearest earlier ones with the same hash_of(). The
// longest wins, and the nearest breaks a tie. The parse is lazy by a stride, and takes a copy only
// if it is estimated to save bits.
// In tables and arrays the best copy is often too short to be hashed, but has the distance of one
// just before. So while distances recur, the parse also tries the last two.
//
// Every back end runs this code over a Finder of its own:
//
//   u32 skip(u32 position, u32 end)       at or after `position`; it may pass only positions with
//                                         no match, and returns `end` or more if there are no
//                                         others
//   Copy best(u32 position, u32 limit)    the longest candidate within `limit` bytes, which is at
//                                         most kProbeLength; any length below hash_bytes for none
//   u32 agreement(u32 position, u32 distance)          bit i: byte position + i matches, for i < 32
//   u32 ahead(u32 position, u32 distance, u32 limit)   how many bytes from `position` on match,
//   u32 behind(u32 position, u32 distance, u32 limit)  and how many before it, up to `limit`
//   void emit(Copy copy)
#pragma once

#include "kernels/sequences.h"

namespace lanezip {

// The parse starts afresh this often, so that a device can give each segment a warp.
inline constexpr u32 kSegmentSize = 8 * kKiB;
static_assert(lz::kSectionSize % kSegmentSize == 0, "no copy crosses a section's end");
inline constexpr u32 kCandidates = 8;  // one vector of positions
// Only its multiples have candidates, though any position can be one.
inline constexpr u32 kSearchStride = 2;
// Candidates are compared over this many bytes at most, so long runs cost nothing extra.
inline constexpr u32 kProbeLength = 32;
inline constexpr u32 kLongestBackStep = 16;

inline constexpr u32 kTailMultiplier = 0x85EBCA77;

// `bytes` holds those at the position, the first lowest.
LANEZIP_PORTABLE u32 hash_of(u64 bytes, Search search) {
  const u32 tail = static_cast<u32>(bytes >> 32) & ((1U << 8 * (search.hash_bytes - 4)) - 1);
  return (static_cast<u32>(bytes) * kHeadMultiplier + tail * kTailMultiplier) >>
         (32 - search.hash_bits);
}

template <typename Finder>
class SegmentParser {
 public:
  LANEZIP_PORTABLE SegmentParser(Finder& finder, Search search, u32 begin, u32 end)
      : finder_(finder), search_(search), end_(end), covered_(begin) {}

  LANEZIP_PORTABLE void run() {
    while (true) {
      const Copy copy = tries_ == 0 ? next_hashed(end_) : next_of_either_kind();
      if (copy.length == 0) return;
      finder_.emit(copy);
      covered_ = copy.position + copy.length;
      tries_ = is_recent(copy.distance) ? kTriesAfterRepeat : tries_ - (tries_ != 0 ? 1 : 0);
      earlier_ = copy.distance == last_ ? earlier_ : last_;
      last_ = copy.distance;
    }
  }

 private:
  // In bits: a token and a distance symbol, and a little for the time that a sequence takes. A
  // fresh distance adds its length in bits.
  static constexpr int kRepeatCost = 5;
  static constexpr int kFreshCost = 8;
  // In prose a distance seldom recurs, and trying the last two would take a fifth of the time.
  static constexpr u32 kTriesAfterRepeat = 4;

  LANEZIP_PORTABLE bool is_recent(u32 distance) const {
    return (distance == last_) | (distance == earlier_);
  }

  // The bits that a copy saves, in quarters.
  LANEZIP_PORTABLE int gain_of(Copy copy) const {
    const int fresh = kFreshCost + static_cast<int>(bits_in(copy.distance));
    return static_cast<int>(copy.length * search_.literal_cost) -
           4 * (is_recent(copy.distance) ? kRepeatCost : fresh);
  }

  LANEZIP_PORTABLE Copy best_at(u32 position) const {
    return finder_.best(position, lesser(end_ - position, kProbeLength));
  }

  // The first copy that pays, from a position before `bound`. Its length is 0 if there is none.
  LANEZIP_PORTABLE Copy next_hashed(u32 bound) const {
    for (u32 position = covered_ == 0 ? 1 : covered_;
         (position = finder_.skip(position, bound)) < bound; ++position) {
      Copy copy = best_at(position);
      if (copy.length < search_.hash_bytes) continue;
      if (copy.length < kProbeLength) {
        // The wait costs a literal, which the gains allow for, and a bit is the margin.
        const Copy next = best_at(position + kSearchStride);
        if (next.length >= search_.hash_bytes && gain_of(next) > gain_of(copy) + 4) copy = next;
      }
      copy = grown(copy);
      if (gain_of(copy) > 0) return copy;
    }
    return {};
  }

  // To its whole length, and back over the literals before it.
  LANEZIP_PORTABLE Copy grown(Copy copy) const {
    const u32 end = copy.position + copy.length;
    if (copy.length == kProbeLength) copy.length += finder_.ahead(end, copy.distance, end_ - end);
    const u32 room = lesser(copy.position - covered_, copy.position - copy.distance);
    const u32 back = finder_.behind(copy.position, copy.distance, lesser(room, kLongestBackStep));
    return {copy.position - back, copy.length + back, copy.distance};
  }

  // Bit i says whether a copy at this distance can start i bytes on.
  LANEZIP_PORTABLE u32 starts_at(u32 distance) const {
    static_assert(kShortestCopy == 4);
    u32 same = finder_.agreement(covered_, distance);
    same &= static_cast<u32>((u64{1} << lesser(end_ - covered_, 32U)) - 1);
    same &= same >> 1;
    return same & same >> 2;
  }

  // The first copy in the next 32 bytes that has one of the last two distances.
  LANEZIP_PORTABLE Copy next_repeat() const {
    if (covered_ == 0) return {};
    const u32 at_last = starts_at(last_);
    const u32 starts = at_last | starts_at(earlier_);
    if (starts == 0) return {};
    const u32 first = starts & (0 - starts);
    const u32 position = covered_ + bits_in(first) - 1;
    const u32 distance = (at_last & first) != 0 ? last_ : earlier_;
    return {position, finder_.ahead(position, distance, end_ - position), distance};
  }

  // Where the two overlap, the one that saves more. Otherwise the first.
  LANEZIP_PORTABLE Copy next_of_either_kind() const {
    const Copy repeat = next_repeat();
    const Copy hashed = next_hashed(repeat.length == 0 ? end_ : repeat.position + 3);
    if (repeat.length == 0 || hashed.length == 0) return repeat.length == 0 ? hashed : repeat;
    const bool comes_first = hashed.position + hashed.length <= repeat.position + 1;
    return comes_first || gain_of(hashed) > gain_of(repeat) ? hashed : repeat;
  }

  Finder& finder_;
  const Search search_;
  const u32 end_;
  u32 covered_;
  u32 last_ = 1;
  u32 earlier_ = 1;
  u32 tries_ = 2;
};

template <typename Finder>
LANEZIP_PORTABLE void parse_segment(Finder& finder, Search search, u32 begin, u32 end) {
  SegmentParser<Finder>(finder, search, begin, end).run();
}

}  // namespace lanezip
