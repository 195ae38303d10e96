#include "gpu/proof.h"

#include <algorithm>
#include <vector>

namespace lanezip::gpu {
namespace {

bool repeats(Bytes text, size_t begin, size_t end, size_t distance) {
  return std::memcmp(&text[begin], &text[begin - distance], end - begin) == 0;
}

}  // namespace

bool copies_hold(Bytes text, std::span<const Copy> copies) {
  size_t covered = 0;
  for (const auto [position, length, distance] : copies) {
    const size_t end = size_t{position} + length;
    if (position < covered || length < kShortestCopy || end > text.size() ||
        position / kSegmentSize != (end - 1) / kSegmentSize || distance == 0 ||
        distance > position || !repeats(text, position, end, distance)) {
      return false;
    }
    covered = end;
  }
  return true;
}

bool matches_hold(Bytes text, Window window, std::span<const Match> matches) {
  // Where the last match at each distance ended. Only the bytes beyond need comparing.
  std::vector<u32> proved(std::min<size_t>(window.size, text.size()) + 1);
  for (u32 position = 0; position < text.size(); ++position) {
    if (matches[position] == Match{}) continue;
    const auto [length, distance] = matches[position];
    const u32 end = position + length;
    if (length < 2 || length > window.max_length || end > text.size() || distance == 0 ||
        distance > std::min(position, window.size)) {
      return false;
    }
    if (end <= proved[distance]) continue;
    if (!repeats(text, std::max(position, proved[distance]), end, distance)) return false;
    proved[distance] = end;
  }
  return true;
}

}  // namespace lanezip::gpu
