#include "kernels/scalar_matches.h"

#include <algorithm>
#include <utility>

#include "kernels/greedy_walk.h"
#include "kernels/parse.h"
#include "kernels/skipping.h"

namespace lanezip::scalar {
namespace {

constexpr u32 kNone = ~u32{0};

struct ChainFinder {
  Bytes text;
  std::span<const u32> previous;  // the nearest earlier position with the same hash
  Copy* out;

  static u32 skip(u32 position, u32) { return position; }

  [[nodiscard]] Copy best(u32 position, u32 limit) const {
    Copy best{position, 0, 0};
    if (position % kSearchStride != 0) return best;
    u32 candidate = position;
    for (u32 k = 0; k < kCandidates && (candidate = previous[candidate]) != kNone; ++k) {
      const u32 length = ahead(position, position - candidate, limit);
      if (length > best.length) best = {position, length, position - candidate};
    }
    return best;
  }

  [[nodiscard]] u32 agreement(u32 position, u32 distance) const {
    u32 bits = 0;
    for (u32 i = 0; i < 32 && position + i < text.size(); ++i) {
      bits |= u32{text[position + i] == text[position + i - distance]} << i;
    }
    return bits;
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

constexpr size_t kPairs = 1 << 16;

// Takes positions in rising order.
struct PairFinder {
  Bytes text;
  Window window;
  std::span<const u32> previous;  // the nearest earlier position with the same two bytes
  std::span<u32> ends;            // how far the text is known to repeat at each distance

  Match longest(u32 position) {
    const u32 limit = std::min<size_t>(window.max_length, text.size() - position);
    Match best{1, 0};
    while (best.length < limit && lengthen(position, limit, best)) {
    }
    return best.distance == 0 ? Match{} : best;
  }

  // A longer match must repeat the last byte of `best` and the one after. Tries the places with
  // that pair, nearest first. Returns true if it left some, because a new `best` has another pair.
  bool lengthen(u32 position, u32 limit, Match& best) {
    const u32 pair = position + best.length - 1;
    const u32 reach = std::min(position, window.size);
    for (u32 at = previous[pair]; at != kNone && pair - at <= reach; at = previous[at]) {
      const u32 distance = pair - at;
      u32 end = std::max(ends[distance], position);
      while (end < position + limit && text[end] == text[end - distance]) ++end;
      ends[distance] = end;
      if (end - position > best.length) {
        best = {static_cast<u16>(end - position), static_cast<u16>(distance)};
        if (best.length == limit || load<u16>(&text[end - 1]) != load<u16>(&text[pair]))
          return true;
      }
    }
    return false;
  }
};

}  // namespace

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  if (search.skips()) return parse_skipping(text, search, copies, workspace);
  const Workspace::Scope scope(workspace);
  const auto size = static_cast<u32>(text.size());
  const auto latest = workspace.take<u32>(size_t{1} << search.hash_bits);
  const auto previous = workspace.take<u32>(size);
  std::fill(latest.begin(), latest.end(), kNone);
  std::fill(previous.begin(), previous.end(), kNone);
  for (u32 i = 0; i + search.hash_bytes <= size; ++i) {
    previous[i] = std::exchange(latest[hash_of(load<u64>(&text[i]), search)], i);
  }
  ChainFinder finder{text, previous, copies.data()};
  for (u32 begin = 0; begin < size; begin += kSegmentSize) {
    parse_segment(finder, search, begin, std::min(begin + kSegmentSize, size));
  }
  return finder.out - copies.data();
}

size_t find_copies_memory(size_t size, Search search) {
  if (search.skips()) return skipping::memory(size, search);
  return ((size_t{1} << search.hash_bits) + size) * sizeof(u32) + 2 * Workspace::kOverhead;
}

void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto size = static_cast<u32>(text.size());
  const auto latest = workspace.take<u32>(kPairs);
  const auto previous = workspace.take<u32>(size);
  const auto ends = workspace.take<u32>(window.size + 1);
  std::fill(latest.begin(), latest.end(), kNone);
  std::fill(ends.begin(), ends.end(), 0);
  for (u32 i = 0; i + 2 <= size; ++i) previous[i] = std::exchange(latest[load<u16>(&text[i])], i);
  PairFinder finder{text, window, previous, ends};
  GreedyWalk walk{window.max_literal};
  for (u32 i = 0; i < size; i += window.max_literal == 0 ? 1 : walk.step(matches[i].length)) {
    matches[i] = finder.longest(i);
  }
}

size_t longest_matches_memory(size_t size, Window window) {
  return (kPairs + size + window.size + 1) * sizeof(u32) + 3 * Workspace::kOverhead;
}

}  // namespace lanezip::scalar
