// How one segment is parsed into copies. This is part of the definition of Backend::find_copies(),
// and every back end runs it over a Finder of its own:
//
//   u32 skip(u32 position, u32 end)       at or after `position`; it may pass only positions with
//                                         no match, and returns `end` or more if there are no
//                                         others
//   Copy best(u32 position, u32 limit)    the longest candidate within `limit` bytes, which is at
//                                         most kProbeLength; any length below hash_bytes for none
//   u32 ahead(u32 position, u32 distance, u32 limit)   how many bytes from `position` on match,
//   u32 behind(u32 position, u32 distance, u32 limit)  and how many before it, up to `limit`
//   void emit(Copy copy)
#pragma once

#include "kernels/matches.h"

namespace lanezip {

inline constexpr u32 kLongestBackStep = 8;

// In quarter bytes: what a copy covers, less what its distance costs.
LANEZIP_PORTABLE int gain_of(Copy copy, u32 last_distance) {
#ifdef __CUDA_ARCH__
  const int bits = 32 - __clz(copy.distance);
#else
  const int bits = 32 - __builtin_clz(copy.distance);
#endif
  return static_cast<int>(4 * copy.length) - (copy.distance == last_distance ? -2 : bits);
}

LANEZIP_PORTABLE u32 probe_limit(u32 position, u32 end) {
  return lesser(end - position, kProbeLength);
}

// Gives up `copy` for a better one that starts a little later.
template <typename Finder>
LANEZIP_PORTABLE Copy look_ahead(Finder& finder, Search search, Copy copy, u32 last_distance,
                                 u32 end) {
  if (last_distance != 0) {
    const u32 next = copy.position + 1;
    const u32 length = finder.ahead(next, last_distance, probe_limit(next, end));
    if (length >= kShortestCopy && length + 2 >= copy.length) return {next, length, last_distance};
  }
  for (u32 step = 0; step < search.lookahead && copy.length < kProbeLength; ++step) {
    const Copy next = finder.best(copy.position + 1, probe_limit(copy.position + 1, end));
    if (next.length < search.hash_bytes ||
        gain_of(next, last_distance) <= gain_of(copy, last_distance) + 4) {
      break;
    }
    copy = next;
  }
  return copy;
}

template <typename Finder>
LANEZIP_PORTABLE void parse_segment(Finder& finder, Search search, u32 begin, u32 end) {
  u32 covered = begin;
  u32 last_distance = 0;
  for (u32 position = begin == 0 ? 1 : begin; (position = finder.skip(position, end)) < end;) {
    Copy copy = finder.best(position, probe_limit(position, end));
    if (copy.length < search.hash_bytes) {
      ++position;
      continue;
    }
    if (search.lookahead != 0) copy = look_ahead(finder, search, copy, last_distance, end);
    position = copy.position + copy.length;
    if (copy.length == kProbeLength)
      position += finder.ahead(position, copy.distance, end - position);
    if (search.lookahead != 0) {
      const u32 room = lesser(copy.position - covered, copy.position - copy.distance);
      copy.position -= finder.behind(copy.position, copy.distance, lesser(room, kLongestBackStep));
    }
    finder.emit({copy.position, position - copy.position, copy.distance});
    covered = position;
    last_distance = copy.distance;
  }
}

}  // namespace lanezip
