// The inverse BWT. Each row links to the row of the suffix one byte earlier, and following links is
// bound by memory. Two things help.
//
// The rows of a run link to consecutive rows, so one entry per run is enough: the distance that its
// rows jump. A bit per row finds the run. On most data this takes a third of the room of a link per
// row, and the BWT itself is never spelled out.
//
// And all marks are followed at once, so that their loads overlap.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/inverse_bwt.cc"
#include <hwy/foreach_target.h>

#include <algorithm>
#include <numeric>

#include "cpu/kernels-inl.h"
#include "cpu/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

// 32 rows.
struct Stretch {
  u32 run_ends;    // a bit for each row that ends a run
  u32 runs_ended;  // here and before
};

// A Jump is a distance, modulo what fits, over the run's byte.
template <typename Jump>
struct Links {
  static constexpr size_t kMaxRows = size_t{1} << (8 * sizeof(Jump) - 8);

  Stretch* stretches;
  Jump* jumps;

  [[nodiscard]] HWY_INLINE u32 run_of(u32 row) const {
    const Stretch& stretch = stretches[row / 32];
    return stretch.runs_ended - std::popcount(stretch.run_ends >> row % 32);
  }
  static HWY_INLINE u32 follow(u32 row, Jump jump) {
    return static_cast<u32>((row + (jump >> 8)) % kMaxRows);
  }
};

template <typename Jump>
class Linker {
 public:
  explicit Linker(Links<Jump> links) : stretches_(links.stretches), jump_(links.jumps) {}

  HWY_INLINE void add_run(u8 byte, u32 length, u32& link) {
    *jump_++ = static_cast<Jump>(link - row_) << 8 | byte;
    link += length;
    row_ += length;
    stretches_[(row_ - 1) / 32].run_ends |= u32{1} << (row_ - 1) % 32;
  }

 private:
  Stretch* stretches_;
  Jump* jump_;
  u32 row_ = 0;
};

// The row of the whole text links to the first row of its bucket, so it is a run of its own.
template <typename Jump>
HWY_NOINLINE void link_runs(Runs runs, u32 text_row, Links<Jump> links) {
  const u8* const heads = runs.heads.data();
  const u32* const lengths = runs.lengths.data();
  std::array<u32, 256> next{};
  const size_t count = runs.heads.size();
  LANEZIP_UNROLL(4)
  for (size_t i = 0; i < count; ++i) next[heads[i]] += lengths[i];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), u32{0});

  size_t text_run = 0;
  u32 before = text_row;
  while (before >= lengths[text_run]) before -= lengths[text_run++];
  const u32 after = lengths[text_run] - before - 1;
  const u8 byte = heads[text_run];
  u32 text_link = next[byte]++;

  Linker<Jump> linker(links);
  for (size_t i = 0; i < text_run; ++i) linker.add_run(heads[i], lengths[i], next[heads[i]]);
  if (before != 0) linker.add_run(byte, before, next[byte]);
  linker.add_run(byte, 1, text_link);
  if (after != 0) linker.add_run(byte, after, next[byte]);
  for (size_t i = text_run + 1; i < count; ++i) {
    linker.add_run(heads[i], lengths[i], next[heads[i]]);
  }
}

constexpr size_t kChains = 32;
constexpr size_t kTile = 256;

// Chain k writes the text backwards from mark k + 1 to mark k. Marks lie a power of two apart and
// would share one cache set, so the bytes gather in a tile first.
template <typename Jump>
HWY_NOINLINE void follow_chains(const Links<Jump> links, size_t first_chain, size_t stride,
                                std::span<const u32> rows, MutableBytes text) {
  const size_t chains = std::min(kChains, rows.size() - first_chain);
  std::array<u32, kChains> row{};
  std::array<u32, kChains> run{};
  std::array<size_t, kChains> left{};
  for (size_t k = 0; k < chains; ++k) {
    row[k] = rows[(first_chain + k + 1) % rows.size()];
    left[k] = std::min(stride, text.size() - (first_chain + k) * stride);
  }
  std::array<std::array<u8, kTile + 64>, kChains> tile;
  const size_t fours = divide_up(chains, 4);  // idle chains walk from row 0
  while (left[0] > 0) {
    const size_t steps = std::min(kTile, left[0]);
    for (size_t column = kTile; column-- > kTile - steps;) {
      LANEZIP_UNROLL(32)
      for (size_t k = 0; k < kChains; ++k) {
        if (k % 4 == 0 && k / 4 == fours) break;
        run[k] = links.run_of(row[k]);
        prefetch(links.jumps + run[k]);
      }
      LANEZIP_UNROLL(32)
      for (size_t k = 0; k < kChains; ++k) {
        if (k % 4 == 0 && k / 4 == fours) break;
        const Jump jump = links.jumps[run[k]];
        row[k] = links.follow(row[k], jump);
        prefetch(links.stretches + row[k] / 32);
        tile[k][column] = static_cast<u8>(jump);
      }
    }
    // The last chain may be shorter. It walks on with the others, and its surplus is dropped.
    for (size_t k = 0; k < chains; ++k) {
      const size_t count = std::min(steps, left[k]);
      left[k] -= count;
      std::memcpy(&text[(first_chain + k) * stride + left[k]], &tile[k][kTile - count], count);
    }
  }
}

template <typename Jump>
void invert(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
            Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto stretches = workspace.take<Stretch>(divide_up(text.size(), 32));
  const Links<Jump> links{stretches.data(), workspace.take<Jump>(last.heads.size() + 2).data()};
  std::fill(stretches.begin(), stretches.end(), Stretch{});
  link_runs(last, rows[0], links);
  u32 runs = 0;
  for (Stretch& stretch : stretches) stretch.runs_ended = runs += std::popcount(stretch.run_ends);
  for (size_t chain = 0; chain < rows.size(); chain += kChains) {
    follow_chains(links, chain, marks.stride(), rows, text);
  }
}

}  // namespace

void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                 Workspace& workspace) {
  const auto run = text.size() <= Links<u32>::kMaxRows ? invert<u32> : invert<u64>;
  run(last, marks, rows, text, workspace);
}

size_t inverse_bwt_memory(size_t size) {
  const size_t jump_size = size <= Links<u32>::kMaxRows ? sizeof(u32) : sizeof(u64);
  return divide_up(size, 32) * sizeof(Stretch) + (size + 2) * jump_size + 2 * Workspace::kOverhead;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
