// The inverse BWT of .bz2, which stores only one row to start from, the origin.
//
// One walk along the LF mapping (lf_table-inl.h) would wait for a cache miss at every byte. So this
// is list ranking by splitters: a walk may start from any row, if its place in the text can be
// found later.
//
//   1. Evenly spaced rows, the origin among them, are the splitters. A sublist is the walk from
//      one splitter until it meets another. Each chain walks a sublist, and then takes the next
//      that is free. Its bytes are saved as fragments, in the order they were made.
//   2. Each sublist knows its size and the sublist before it in the text. Following those from
//      the origin gives each its place, and the fragments are moved there.
//
// LF is a permutation whatever the input, so every sublist ends and no row is in two.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/inverse/inverse_rotations.cc"
#include <hwy/foreach_target.h>

#include "cpu/inverse/lf_table-inl.h"
#include "cpu/kernels-inl.h"

#if !LANEZIP_BORROWS_AVX2
HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

// Also the mean length of a sublist. Shorter ones need more bookkeeping, and longer ones leave
// chains idle at the end. A power of two, so that a mask recognises a splitter.
constexpr u32 kSplitterSpacing = 1024;
constexpr u32 kNone = ~u32{0};

struct Sublist {
  u32 size = 0;
  u32 before = kNone;  // the sublist that precedes it in the text
  u32 end = kNone;     // its place, in bytes from the end of the text
};

// The part of a sublist that one tile held.
struct Fragment {
  u32 sublist;
  u32 after;  // how many bytes of the sublist follow it in the text
  u32 size;
};

size_t max_sublists(size_t size) {
  return divide_up(size, kSplitterSpacing);
}
// A sublist has a fragment for each whole tile, and a partial one at either end.
size_t max_fragments(size_t size) {
  return size / Chains::kTile + 2 * max_sublists(size);
}

class SublistWalker {
 public:
  SublistWalker(size_t size, u32 origin, Workspace& workspace)
      : phase_(origin % kSplitterSpacing),
        sublists_(workspace.take<Sublist>(divide_up(size - phase_, kSplitterSpacing))),
        fragments_(workspace.take<Fragment>(max_fragments(size)).data()),
        bytes_(workspace.take<u8>(size).data()) {
    std::fill(sublists_.begin(), sublists_.end(), Sublist{});
  }

  template <typename Entry>
  HWY_NOINLINE void walk(const LfTable<Entry> table) {
    const u32 phase = phase_;
    size_t count = std::min(Chains::kCount, sublists_.size());
    sublist_.fill(kNone);
    for (size_t k = 0; k < count; ++k) start_sublist(k);
    while (count > 0) {
      saved_from_.fill(Chains::kTile);
      for (size_t column = Chains::kTile; column-- > 0;) {
        chains_.step(table, count, column);
        u64 ended = chains_.with_low_bits(kSplitterSpacing - 1, phase) & first_bits(count);
        for (; ended != 0; ended &= ended - 1) end_sublist(std::countr_zero(ended), column);
      }
      // Save the tile, and then replace each idle chain with the last busy one.
      for (size_t k = 0; k < count; ++k) save(k, 0);
      for (size_t k = count; k-- > 0;) {
        if (sublist_[k] != kNone) continue;
        --count;
        std::swap(sublist_[k], sublist_[count]);
        chains_.row[k] = chains_.row[count];
      }
    }
  }

  // The origin's cycle is the whole text, unless that is periodic or damaged. Then it repeats.
  void join(u32 origin, MutableBytes text) {
    size_t cycle = 0;
    for (Sublist* sublist = &sublists_[origin / kSplitterSpacing]; sublist->end == kNone;
         sublist = &sublists_[sublist->before]) {
      sublist->end = static_cast<u32>(cycle);
      cycle += sublist->size;
    }
    const u8* bytes = bytes_;
    for (const Fragment& fragment : std::span(fragments_, fragment_count_)) {
      const u32 end = sublists_[fragment.sublist].end;
      if (end != kNone)
        std::memcpy(&text[cycle - end - fragment.after - fragment.size], bytes, fragment.size);
      bytes += fragment.size;
    }
    for (; cycle < text.size(); cycle *= 2)
      std::memcpy(&text[cycle], text.data(), std::min(cycle, text.size() - cycle));
  }

 private:
  void start_sublist(size_t k) {
    sublist_[k] = started_ < sublists_.size() ? started_++ : kNone;
    if (sublist_[k] != kNone) chains_.row[k] = sublist_[k] * kSplitterSpacing + phase_;
  }

  HWY_NOINLINE void end_sublist(size_t k, size_t column) {
    if (sublist_[k] == kNone) return;
    save(k, column);
    sublists_[sublist_[k]].before = chains_.row[k] / kSplitterSpacing;
    start_sublist(k);
  }

  void save(size_t k, size_t column) {
    const auto size = static_cast<u32>(saved_from_[k] - column);
    if (sublist_[k] == kNone || size == 0) return;
    Sublist& sublist = sublists_[sublist_[k]];
    fragments_[fragment_count_++] = {sublist_[k], sublist.size, size};
    std::memcpy(bytes_ + byte_count_, &chains_.tile[k][column], size);
    byte_count_ += size;
    sublist.size += size;
    saved_from_[k] = column;
  }

  Chains chains_;
  std::array<u32, Chains::kCount> sublist_;        // of each chain, or kNone if it is idle
  std::array<size_t, Chains::kCount> saved_from_;  // the tile is saved from this column on
  u32 phase_;                                      // the first splitter
  std::span<Sublist> sublists_;
  u32 started_ = 0;
  Fragment* fragments_;
  size_t fragment_count_ = 0;
  u8* bytes_;
  size_t byte_count_ = 0;
};

}  // namespace

void inverse_rotations(Runs last, u32 origin, MutableBytes text, Workspace& workspace) {
  static_assert(kMaxRotations <= LfTable<u32>::kMaxRows);
  const Workspace::Scope scope(workspace);
  const auto table = build_lf_table<u32>(
      text.size(), last.heads.size(), workspace, [last](LfBuilder<u32> builder) HWY_ATTR {
        std::array<u32, 256> next = bucket_starts(last);
        LANEZIP_UNROLL(4)
        for (size_t i = 0; i < last.heads.size(); ++i)
          builder.add_run(last.heads[i], last.lengths[i], next[last.heads[i]]);
      });
  SublistWalker walker(text.size(), origin, workspace);
  walker.walk(table);
  walker.join(origin, text);
}

size_t inverse_rotations_memory(size_t size) {
  return lf_table_memory(size) + max_sublists(size) * sizeof(Sublist) +
         max_fragments(size) * sizeof(Fragment) + size + 3 * Workspace::kOverhead;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
