// Backend::longest_matches(): the exact longest match in a window, without a suffix tree.
//
// A gram is the first 2, 3, 6 or 12 bytes at a position, and gram_links-inl.h chains each to its
// earlier occurrences. A search keeps this invariant: no distance up to the best one's matches for
// longer than the best.
//
//   1. best_of_nearest() tries the nearest occurrence of each gram, with no branch.
//   2. A longer match must repeat the gram that ends on the byte where the best one failed.
//      lengthen() follows that gram's chain, which is usually rare and so short.
//   3. Where a chain is long after all, scan() tries the rest of the window, 64 distances a step.
//
// When every position is wanted they are taken backwards: if the next position's match also fits
// this byte, it is this position's answer too, and there is no search.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/match/longest_matches.cc"
#include <hwy/foreach_target.h>

#include "base/vectors-inl.h"
#include "cpu/kernels-inl.h"
#include "cpu/match/gram_links-inl.h"
#include "kernels/greedy_walk.h"

#if !LANEZIP_BORROWS_AVX2
HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

constexpr u32 kProbe = 32;
// A scan passes about this many distances in the time of one step along a chain.
constexpr u32 kDistancesPerStep = 128;

// The level of the longest gram that fits in so many bytes.
constexpr auto kLevelWithin = [] {
  std::array<u8, kGrams.back() + 1> levels{};
  for (size_t level = 0; level < kGrams.size(); ++level) {
    std::fill(levels.begin() + kGrams[level], levels.end(), level);
  }
  return levels;
}();

// How many of kProbe bytes agree.
HWY_INLINE u32 probe(const u8* a, const u8* b) {
  u64 equal = 0;
  for (size_t i = 0; i < kProbe; i += kLanes<u8>) {
    equal |= bits_of(Tag<u8>(), hn::Eq(load_vector(a + i), load_vector(b + i))) << i;
  }
  return std::countr_zero(~equal);
}

// No distance up to `distance` matches for more than `length` bytes.
struct Best {
  u32 length;
  u32 distance;
};

// The search at one position.
struct Query {
  const u8* string;
  const u16* gaps;
  u32 reach;  // the greatest distance
  u32 limit;  // the greatest length

  [[nodiscard]] HWY_INLINE u32 length_at(size_t distance) const {
    u32 step = probe(string, string - distance);
    u32 length = step;
    while (HWY_UNLIKELY(step == kProbe) && length < limit) {
      step = probe(string + length, string + length - distance);
      length += step;
    }
    return std::min(length, limit);
  }

  [[nodiscard]] HWY_INLINE Match longest() const {
    const Best best = lengthen(best_of_nearest());
    const u32 packed = select(best.length >= 2, best.distance << 16 | best.length, 0U);
    return std::bit_cast<Match>(packed);
  }

  // Has no branch. A candidate counts only if it repeats its gram: it is then the nearest that
  // does.
  [[nodiscard]] HWY_INLINE Best best_of_nearest() const {
    u32 best = 1 << 16;
    LANEZIP_UNROLL(8)
    for (size_t level = 0; level < kGrams.size(); ++level) {
      const u32 distance = std::min(gaps[level * GramLinks::kStride] + 1U, reach);
      const u32 length = std::min(probe(string, string - distance), limit);
      best = select(length >= kGrams[level], length << 16 | distance, best);
    }
    const u32 distance = best & 0xFFFF;
    return {HWY_UNLIKELY(best >> 16 == kProbe) ? length_at(distance) : best >> 16, distance};
  }

  [[nodiscard]] HWY_INLINE Best lengthen(Best best) const {
    u32 budget = reach / kDistancesPerStep + 1;
    while (best.length < limit) {
      const size_t level = kLevelWithin[std::min(best.length + 1, kGrams.back())];
      const u16* const first = gaps + level * GramLinks::kStride;
      const u16* const last = first + (best.length + 1 - kGrams[level]);
      // The first gram must repeat as well, and a wider gap is a sign of the rarer one.
      const u16* const chain = select(*first > *last, first, last);
      size_t distance = 0;
      u32 length = 0;
      do {
        distance += *(chain - distance) + size_t{1};
        if (distance > reach) return best;
        if (HWY_UNLIKELY(--budget == 0)) {
          return scan(*this, best, std::max<u32>(distance, best.distance + 1));
        }
        length = probe(string, string - distance);
        if (HWY_UNLIKELY(length == kProbe) && distance > best.distance)
          length = length_at(distance);
      } while (length <= best.length);
      best = {std::min(length, limit), static_cast<u32>(distance)};
    }
    return best;
  }

  // Tries the distances from `distance` on, 64 at a time, by three bytes: the first, the one that
  // must newly match, and the one on which the last candidate failed.
  static HWY_NOINLINE Best scan(Query query, Best best, u32 distance) {
    const u8* const string = query.string;
    u32 failed = best.length / 2;
    while (distance <= query.reach) {
      const u32 farthest = std::min(distance + 63, query.reach);
      const u8* const source = string - farthest;
      const u64 bits = bits_equal_to(source, string[0]) &
                       bits_equal_to(source + failed, string[failed]) &
                       bits_equal_to(source + best.length, string[best.length]) &
                       ~u64{0} >> (63 - (farthest - distance));
      if (bits == 0) {
        distance += 64;
        continue;
      }
      distance = farthest + 1 - bit_count(bits);
      const u32 length = query.length_at(distance);
      if (length == query.limit) return {length, distance};
      if (length > best.length) {
        best = {length, distance++};
      } else {
        failed = length;
        distance += query.shift_past(failed, *(string + failed - distance), best.length);
      }
    }
    return best;
  }

  // A source byte differed from string[failed]. How much farther back must a source start for that
  // byte to meet its equal, or to lie beyond string[last]?
  [[nodiscard]] HWY_INLINE u32 shift_past(u32 failed, u8 byte, u32 last) const {
    u32 next = failed + 1;
    for (u32 step = 64; step == 64 && next <= last; next += step) {
      step = std::countr_zero(bits_equal_to(string + next, byte));
    }
    return std::min(next, last + 1) - failed;
  }
};

struct Finder {
  Bytes text;
  Window window;
  const GramLinks& links;

  [[nodiscard]] HWY_INLINE Query query(u32 position, u32 limit) const {
    return {text.data() + position, links.at(position), std::min(position, window.size),
            std::min(limit, static_cast<u32>(text.size()) - position)};
  }

  // Returns the first wanted position from `end` on.
  HWY_INLINE u32 follow_parse(u32 position, u32 end, GreedyWalk& walk, Match* matches) const {
    while (position < end) {
      const Match match = query(position, window.max_length).longest();
      matches[position] = match;
      position += walk.step(match.length);
    }
    return position;
  }

  HWY_INLINE void find_all(u32 begin, u32 end, Match* matches) const {
    Match match = matches[end - 1] = query(end - 1, window.max_length).longest();
    u32 lead = 0;  // for so many more positions, no nearer match can reach the greatest length
    for (u32 position = end - 1; position-- > begin;) {
      if (match.distance - 1U >= position || text[position] != text[position - match.distance]) {
        const u32 limit = std::min(std::max<u32>(match.length, 1) + 1, window.max_length);
        match = query(position, limit).longest();
        lead = 0;
      } else if (match.length < window.max_length) {
        ++match.length;
      } else if (lead != 0) {
        --lead;
      } else {  // the match cannot grow, so a nearer one may have caught up
        Query nearer = query(position, window.max_length);
        nearer.reach = match.distance - 1;
        // Asking for a little less than the whole tells how long it will be until one can.
        const Best rival = nearer.lengthen({window.max_length - 1 - window.max_length / 32, 0});
        if (rival.length == window.max_length) {
          match.distance = static_cast<u16>(rival.distance);
        } else {
          lead = window.max_length - 1 - rival.length;
        }
      }
      matches[position] = match;
    }
  }
};

}  // namespace

void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  GramLinks links(text, window, workspace);
  const Finder finder{text, window, links};
  GreedyWalk walk{window.max_literal};
  matches[0] = {};
  u32 position = walk.step(0);
  for (u32 begin = 0; begin < text.size(); begin += GramLinks::kChunkSize) {
    const u32 end = std::min<size_t>(begin + GramLinks::kChunkSize, text.size());
    links.slide_to(begin);
    if (window.max_literal != 0) {
      position = finder.follow_parse(position, end, walk, matches.data());
    } else if (end > 1) {
      finder.find_all(std::max(begin, 1U), end, matches.data());
    }
  }
}

size_t longest_matches_memory(size_t, Window window) {
  return GramLinks::memory(window);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
