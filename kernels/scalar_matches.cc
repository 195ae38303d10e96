#include "kernels/scalar_matches.h"

#include <algorithm>
#include <utility>

#include "kernels/parse.h"

namespace lanezip::scalar {
namespace {

constexpr u32 kNone = ~u32{0};

struct ChainFinder {
  Bytes text;
  std::span<const u32> previous;  // the nearest earlier position with the same hash
  u32 candidates;
  Copy* out;

  static u32 skip(u32 position, u32) { return position; }

  [[nodiscard]] Copy best(u32 position, u32 limit) const {
    Copy best{position, 0, 0};
    u32 candidate = position;
    for (u32 k = 0; k < candidates && (candidate = previous[candidate]) != kNone; ++k) {
      const u32 length = ahead(position, position - candidate, limit);
      if (length > best.length) best = {position, length, position - candidate};
    }
    return best;
  }

  [[nodiscard]] u32 ahead(u32 position, u32 distance, u32 limit) const {
    u32 n = 0;
    while (n < limit && text[position + n] == text[position + n - distance]) ++n;
    return n;
  }

  [[nodiscard]] u32 behind(u32 position, u32 distance, u32 limit) const {
    u32 n = 0;
    while (n < limit && text[position - 1 - n] == text[position - 1 - n - distance]) ++n;
    return n;
  }

  void emit(Copy copy) { *out++ = copy; }
};

}  // namespace

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto size = static_cast<u32>(text.size());
  const auto latest = workspace.take<u32>(size_t{1} << search.hash_bits);
  const auto previous = workspace.take<u32>(size);
  std::fill(latest.begin(), latest.end(), kNone);
  std::fill(previous.begin(), previous.end(), kNone);
  for (u32 i = 0; i + search.hash_bytes <= size; ++i) {
    previous[i] = std::exchange(latest[hash_of(load<u64>(&text[i]), search)], i);
  }
  ChainFinder finder{text, previous, search.candidates, copies.data()};
  for (u32 begin = 0; begin < size; begin += kSegmentSize) {
    parse_segment(finder, search, begin, std::min(begin + kSegmentSize, size));
  }
  return finder.out - copies.data();
}

size_t find_copies_memory(size_t size, Search search) {
  return ((size_t{1} << search.hash_bits) + size) * sizeof(u32) + 2 * Workspace::kOverhead;
}

// Backwards through the text, the match at each distance either grows by a byte or ends.
void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto lengths = workspace.take<u16>(window.size + 1);
  std::fill(lengths.begin(), lengths.end(), 0);
  for (size_t i = text.size(); i-- > 0;) {
    Match best{1, 0};
    for (size_t distance = 1; distance <= std::min<size_t>(i, window.size); ++distance) {
      u16& length = lengths[distance];
      length = text[i] == text[i - distance] ? std::min<u32>(length + 1, window.max_length) : 0;
      if (length > best.length) best = {length, static_cast<u16>(distance)};
    }
    matches[i] = best.distance == 0 ? Match{} : best;
  }
}

size_t longest_matches_memory(size_t, Window window) {
  return (window.size + 1) * sizeof(u16) + Workspace::kOverhead;
}

}  // namespace lanezip::scalar
