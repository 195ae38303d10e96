// The inverse BWT, with one chain for each mark.
//
// A walk along the LF mapping (lf_table-inl.h) can start at any position whose row is known, and
// the forward transform reported the row of every mark. So the text between each two marks is
// decoded independently, up to 64 such parts at once.
//
// LF is a permutation of the rows whatever the input, and a chain takes a fixed number of steps.
// Damaged input therefore gives wrong text, but stays in bounds.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/inverse/inverse_bwt.cc"
#include <hwy/foreach_target.h>

#include "cpu/inverse/lf_table-inl.h"
#include "cpu/kernels-inl.h"

#if !LANEZIP_BORROWS_AVX2
HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

// These are sorted suffixes, not rotations, so one row breaks the rule of LF. The row of the whole
// text holds the text's final byte, and maps to the suffix of that byte alone, which is the first
// of its bucket. So the run that holds this row is split in three.
template <typename Entry>
void add_suffix_runs(Runs runs, u32 text_row, LfBuilder<Entry> builder) {
  const u8* const heads = runs.heads.data();
  const u32* const lengths = runs.lengths.data();
  const size_t count = runs.heads.size();
  std::array<u32, 256> next = bucket_starts(runs);

  size_t text_run = 0;
  u32 before = text_row;
  LANEZIP_UNROLL(4)
  while (before >= lengths[text_run]) before -= lengths[text_run++];
  const u32 after = lengths[text_run] - before - 1;
  const u8 byte = heads[text_run];
  u32 text_target = next[byte]++;

  LANEZIP_UNROLL(4)
  for (size_t i = 0; i < text_run; ++i) builder.add_run(heads[i], lengths[i], next[heads[i]]);
  if (before != 0) builder.add_run(byte, before, next[byte]);
  builder.add_run(byte, 1, text_target);
  if (after != 0) builder.add_run(byte, after, next[byte]);
  LANEZIP_UNROLL(4)
  for (size_t i = text_run + 1; i < count; ++i) {
    builder.add_run(heads[i], lengths[i], next[heads[i]]);
  }
}

// Chain k writes the text backwards from mark k + 1 to mark k. The last starts from the row of mark
// 0, whose byte ends the text. Marks lie a power of two apart, so without the tile the bytes of all
// chains would share one cache set.
template <typename Entry>
HWY_NOINLINE void follow_chains(const LfTable<Entry> table, size_t first_chain, size_t stride,
                                std::span<const u32> rows, MutableBytes text) {
  constexpr size_t kTile = Chains::kTile;
  const size_t count = std::min(Chains::kCount, rows.size() - first_chain);
  Chains chains;
  std::array<size_t, Chains::kCount> left{};
  for (size_t k = 0; k < count; ++k) {
    chains.row[k] = rows[(first_chain + k + 1) % rows.size()];
    left[k] = std::min(stride, text.size() - (first_chain + k) * stride);
  }
  // Chain k has left[k] bytes to go, and the first has the most.
  while (left[0] > 0) {
    const size_t steps = std::min(kTile, left[0]);
    for (size_t column = kTile; column-- > kTile - steps;) {
      chains.step(table, count, column);
      // Each step fetches a line that this tile will go to.
      const size_t k = column % Chains::kCount;
      prefetch_at(text.data(), (first_chain + k) * stride + left[k] - kTile + column - k);
    }
    // The last chain may be shorter. It walks on with the others, and its surplus is dropped.
    for (size_t k = 0; k < count; ++k) {
      const size_t size = std::min(steps, left[k]);
      left[k] -= size;
      const u8* const from = chains.tile[k].data() + kTile - size;
      u8* const to = &text[(first_chain + k) * stride + left[k]];
      if (size == kTile) {
        for (size_t i = 0; i < kTile; i += kLanes<u8>) store_vector(to + i, load_vector(from + i));
      } else {
        std::memcpy(to, from, size);
      }
    }
  }
}

template <typename Entry>
void invert(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
            Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto table = build_lf_table<Entry>(
      text.size(), last.heads.size() + 2, workspace,
      [&](LfBuilder<Entry> builder) HWY_ATTR { add_suffix_runs(last, rows[0], builder); });
  for (size_t chain = 0; chain < rows.size(); chain += Chains::kCount) {
    follow_chains(table, chain, marks.stride(), rows, text);
  }
}

}  // namespace

void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                 Workspace& workspace) {
  const auto run = text.size() <= LfTable<u32>::kMaxRows ? invert<u32> : invert<u64>;
  run(last, marks, rows, text, workspace);
}

size_t inverse_bwt_memory(size_t size) {
  return lf_table_memory(size);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
