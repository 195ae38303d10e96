#include "gpu/proof.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "base/hot_loop.h"
#include "base/scan.h"
#include "kernels/greedy_walk.h"
#include "kernels/sequences.h"

namespace lanezip::gpu {
namespace {

// A match up to this long costs one step of common_length().
constexpr u32 kVector = 64;

bool repeats(const u8* bytes, size_t length, size_t distance) {
  return common_length(bytes, bytes - distance, length) == length;
}

// Takes positions in rising order. Neighbouring long matches overlap, so it remembers how far the
// text is known to repeat at each distance, and compares only what lies beyond.
class MatchChecker {
 public:
  MatchChecker(Bytes text, Window window)
      : text_(text), window_(window), proved_(std::min<size_t>(window.size, text.size()) + 1) {}

  bool holds(u32 position, Match match) {
    const u32 length = match.length;
    const u32 distance = match.distance;
    const u32 end = position + length;
    if (length == 0) return distance == 0;
    if (length < 2 || length > window_.max_length || end > text_.size() ||
        distance - 1 >= std::min(position, window_.size)) {
      return false;
    }
    if (length > kVector) {
      position = std::clamp(proved_[distance], position, end);
      proved_[distance] = std::max(proved_[distance], end);
    }
    return repeats(text_.data() + position, end - position, distance);
  }

 private:
  Bytes text_;
  Window window_;
  std::vector<u32> proved_;
};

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

u32 digest_of(Bytes text, Bytes last, Marks marks, std::span<const u32> rows) {
  u32 digest = hot_loop([&] {
    u32 text_sum = 0;
    u32 last_sum = 0;
    const auto size = static_cast<u32>(text.size());
    for (u32 i = 0; i < size; ++i) {  // the compiler makes vector code of this
      text_sum += text_term(i, text[i]);
      last_sum += text_term(i, last[i]);
    }
    return text_sum + last_term(0, last_sum);  // the factor is taken out of the loop
  });
  for (size_t mark = 0; mark < rows.size(); ++mark) {
    digest += mark_term(static_cast<u32>(marks.first + mark * marks.stride()), rows[mark]);
  }
  return digest;
}

bool copies_hold(Bytes text, std::span<const Copy> copies) {
  size_t covered = 0;
  for (const auto [position, length, distance] : copies) {
    const size_t end = size_t{position} + length;
    if (position < covered || length < kShortestCopy || end > text.size() ||
        position / lz::kSectionSize != (end - 1) / lz::kSectionSize || distance == 0 ||
        distance > position || !repeats(&text[position], length, distance)) {
      return false;
    }
    covered = end;
  }
  return true;
}

bool matches_hold(Bytes text, Window window, std::span<const Match> matches) {
  MatchChecker checker(text, window);
  GreedyWalk walk{window.max_literal};
  for (u32 i = 0; i < text.size();
       i += window.max_literal == 0 ? 1 : walk.step(matches[i].length)) {
    if (!checker.holds(i, matches[i])) return false;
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
