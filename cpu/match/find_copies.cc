// Backend::find_copies(), and its indexed parse. The skipping one is in skipping.cc.
//
// A classic matcher looks a position up, and then branches on whether it matched. That branch
// cannot be predicted, and each miss also stalls the look-ups behind it. Here the work is in two
// parts, a segment apart:
//
//   Indexing (bucket_index-inl.h) inserts every position, with no branch. It keeps the candidates
//   that each position found, and one bit for each: a hit, if the candidate very likely matches.
//
//   Parsing (kernels/parse.h, over BucketFinder) jumps from hit to hit by counting zero bits, so a
//   literal costs it nothing, and measures a candidate with one 32-byte comparison.
//
// The parser mostly waits, since each copy decides where to look for the next. So after each copy
// it takes a step of indexing the next segment, which has no such dependence and fills the wait.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/match/find_copies.cc"
#include <hwy/foreach_target.h>

#include <algorithm>

#include "cpu/kernels-inl.h"
#include "cpu/match/bucket_index-inl.h"
#include "kernels/parse.h"
#include "kernels/skipping.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

struct BucketFinder {
  const u8* text;
  const Candidates& candidates;
  BucketIndex& index;
  Copy* out;

  [[nodiscard]] u32 skip(u32 position, u32 end) const {
    for (position += position % kSearchStride; position < end;
         position += 56 / kCandidates * kSearchStride) {
      const u64 hits = candidates.hits_from(position);
      if (HWY_LIKELY(hits != 0))
        return position + std::countr_zero(hits) / kCandidates * kSearchStride;
    }
    return position;
  }

  [[nodiscard]] Copy best(u32 position, u32 limit) const {
    const u32* const entries = &candidates.entries[candidates.first_of(position)];
    u32 hits = candidates.hits_from(position) & low_bits(kCandidates);
    u32 best = 0;  // the length over the source, so that the nearest wins a tie
    const auto consider = [&](u32 source) HWY_ATTR {
      best = std::max(best, std::min(probe(position, source), limit) << 24 | source);
    };
    for (; hits != 0; hits &= hits - 1) consider(entries[std::countr_zero(hits)] >> kCheckBits);
    return {position, best >> 24, position - (best & 0xFFFFFF)};
  }

  [[nodiscard]] u32 ahead(u32 position, u32 distance, u32 limit) const {
    u32 length = 0;
    u32 step = 0;
    do {
      step = probe(position + length, position + length - distance);
      length += step;
    } while (step == kProbeLength && length < limit);
    return std::min(length, limit);
  }

  [[nodiscard]] u32 behind(u32 position, u32 distance, u32 limit) const {
    const u8* const source = text + position - distance;
    if (HWY_UNLIKELY(position - distance < kLongestBackStep)) {
      u32 length = 0;
      while (length < limit && *(source - 1 - length) == text[position - 1 - length]) ++length;
      return length;
    }
    const hn::FixedTag<u8, kLongestBackStep> tag;
    const u64 differs = bits_of(tag, hn::Ne(hn::LoadU(tag, source - kLongestBackStep),
                                            hn::LoadU(tag, text + position - kLongestBackStep)));
    return std::min<u32>(std::countl_zero(differs << (64 - kLongestBackStep)), limit);
  }

  [[nodiscard]] u32 agreement(u32 position, u32 distance) const {
    return static_cast<u32>(equal_bytes(position, position - distance));
  }

  void emit(Copy copy) {
    *out++ = copy;
    if (index.pending()) index.step();
  }

  [[nodiscard]] u32 probe(size_t a, size_t b) const { return std::countr_zero(~equal_bytes(a, b)); }

  [[nodiscard]] u64 equal_bytes(size_t a, size_t b) const {
    u64 equal = 0;
    for (size_t i = 0; i < kProbeLength; i += kLanes<u8>) {
      equal |= bits_of(Tag<u8>(), hn::Eq(load_vector(text + a + i), load_vector(text + b + i)))
               << i;
    }
    return equal;
  }
};

[[gnu::flatten]] HWY_NOINLINE Copy* parse(BucketFinder finder, Search search, u32 begin, u32 end) {
  parse_segment(finder, search, begin, end);
  return finder.out;
}

[[gnu::flatten]] HWY_NOINLINE void finish_segment(BucketIndex& index) {
  while (index.pending()) index.step();
}

}  // namespace

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  if (search.skips()) return parse_skipping(text, search, copies, workspace);
  const Workspace::Scope scope(workspace);
  const auto table = workspace.take<u32>(size_t{kCandidates} << search.hash_bits);
  const auto candidates = workspace.take<Candidates>(2);
  std::fill(table.begin(), table.end(), 0);
  const auto size = static_cast<u32>(text.size());
  const auto end_of = [size](u32 segment) { return std::min((segment + 1) * kSegmentSize, size); };

  BucketIndex index(text.data(), search, table.data());
  index.start_segment(0, end_of(0), candidates[0]);
  Copy* out = copies.data();
  for (u32 segment = 0; segment * kSegmentSize < size; ++segment) {
    finish_segment(index);
    index.start_segment(end_of(segment), end_of(segment + 1), candidates[(segment + 1) % 2]);
    out = parse({text.data(), candidates[segment % 2], index, out}, search, segment * kSegmentSize,
                end_of(segment));
  }
  return out - copies.data();
}

size_t find_copies_memory(size_t size, Search search) {
  if (search.skips()) return skipping::memory(size, search);
  return (kCandidates * sizeof(u32) << search.hash_bits) + 2 * sizeof(Candidates) +
         2 * Workspace::kOverhead;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
