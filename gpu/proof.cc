#include "gpu/proof.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace lanezip::gpu {
namespace {

bool repeats(Bytes text, size_t begin, size_t end, size_t distance) {
  return std::memcmp(&text[begin], &text[begin - distance], end - begin) == 0;
}

// Links each row to that of the next suffix, by a stable sort of the rows by their bytes. The row
// of the whole text comes first in its bucket.
void link_rows(Runs last, u32 text_row, std::span<u32> links) {
  std::array<u32, 256> next{};
  u8 final_byte = 0;
  for (u32 run = 0, row = 0; run < last.heads.size(); row += last.lengths[run++]) {
    next[last.heads[run]] += last.lengths[run];
    if (row <= text_row) final_byte = last.heads[run];
  }
  u32 start = 0;
  for (u32& bucket : next) bucket = std::exchange(start, start + bucket);
  links[next[final_byte]++] = text_row;
  for (u32 run = 0, row = 0; run < last.heads.size(); ++run) {
    for (const u32 end = row + last.lengths[run]; row < end; ++row) {
      if (row != text_row) links[next[last.heads[run]]++] = row;
    }
  }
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

bool marks_hold(Runs last, Marks marks, std::span<const u32> rows, std::span<u32> links) {
  link_rows(last, rows[0], links);
  u32 row = rows[0];
  for (size_t position = 1; position < links.size(); ++position) {
    row = links[row];
    if (row == rows[0]) return false;  // the cycle leaves rows out
    if (position % marks.stride() == 0 && row != rows[position / marks.stride()]) return false;
  }
  return true;
}

}  // namespace lanezip::gpu
