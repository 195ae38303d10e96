// The inverse BWT. Each row links to the row of the suffix one byte earlier. The rows of a run link
// to consecutive rows, so the table is written a vector per run, and the BWT itself is never
// spelled out. Following links is bound by the latency of memory, so all marks are followed at
// once.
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

using BucketRows = std::array<u32, 257>;

BucketRows bucket_starts(Runs runs) {
  BucketRows starts{};
  const u8* const heads = runs.heads.data();
  for (size_t i = 0; i < runs.heads.size(); ++i) starts[heads[i] + 1] += runs.lengths[i];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

// Up to 2^24 rows, an entry has room for the row's byte under its link.
struct PackedEntries {
  static constexpr unsigned kLinkShift = 8;
  static constexpr size_t kMaxRows = size_t{1} << 24;

  static u32 entry(u32 link, u8 byte) { return link << kLinkShift | byte; }
  static u8 byte_of(u32 entry) { return static_cast<u8>(entry); }
};

// Beyond that the byte is the bucket that the link points into, which a small table finds.
class WideEntries {
 public:
  static constexpr unsigned kLinkShift = 0;

  explicit WideEntries(const BucketRows& starts)
      : starts_(starts), shift_(bit_count(starts.back() / kSlices)) {
    size_t byte = 0;
    for (size_t row = 0; row < starts.back(); row += size_t{1} << shift_) {
      while (row >= starts[byte + 1]) ++byte;
      first_byte_[row >> shift_] = static_cast<u8>(byte);
    }
  }

  static u32 entry(u32 link, u8) { return link; }
  [[nodiscard]] u8 byte_of(u32 link) const {
    size_t byte = first_byte_[link >> shift_];
    while (link >= starts_[byte + 1]) ++byte;
    return static_cast<u8>(byte);
  }

 private:
  static constexpr size_t kSlices = 16384;

  BucketRows starts_;
  unsigned shift_;
  std::array<u8, kSlices> first_byte_{};
};

template <typename Entries>
HWY_INLINE u32* link_run(u32* out, u8 byte, u32 length, BucketRows& next) {
  const auto steps = hn::ShiftLeft<Entries::kLinkShift>(hn::Iota(Tag<u32>(), 0));
  auto entries = hn::Add(steps, splat(Entries::entry(next[byte], byte)));
  next[byte] += length;
  u32* const end = out + length;
  do {
    store_vector(out, entries);
    entries = hn::Add(entries, splat(static_cast<u32>(kLanes<u32>) << Entries::kLinkShift));
    out += kLanes<u32>;
  } while (out < end);
  return end;
}

// The row of the whole text links to the first row of its bucket, wherever it lies itself.
template <typename Entries>
void link_rows(Runs runs, BucketRows next, u32 text_row, u32* table) {
  const u8* const heads = runs.heads.data();
  const u32* const lengths = runs.lengths.data();
  size_t text_run = 0;
  u32 before = text_row;
  while (before >= lengths[text_run]) before -= lengths[text_run++];
  const u8 byte = heads[text_run];
  const u32 text_entry = Entries::entry(next[byte]++, byte);

  u32* out = table;
  for (size_t i = 0; i < text_run; ++i) out = link_run<Entries>(out, heads[i], lengths[i], next);
  out = link_run<Entries>(out, byte, before, next);
  *out++ = text_entry;
  out = link_run<Entries>(out, byte, lengths[text_run] - before - 1, next);
  for (size_t i = text_run + 1; i < runs.heads.size(); ++i) {
    out = link_run<Entries>(out, heads[i], lengths[i], next);
  }
}

constexpr size_t kChains = 32;
constexpr size_t kTile = 256;

// Chain k writes the text backwards from mark k + 1 to mark k. Marks lie a power of two apart and
// would share one cache set, so the bytes gather in a tile first.
template <typename Entries>
void follow_chains(const Entries& entries, const u32* table, size_t first_chain, size_t stride,
                   std::span<const u32> rows, MutableBytes text) {
  const size_t chains = std::min(kChains, rows.size() - first_chain);
  std::array<u32, kChains> row{};
  std::array<size_t, kChains> left{};
  for (size_t k = 0; k < chains; ++k) {
    row[k] = rows[(first_chain + k + 1) % rows.size()];
    left[k] = std::min(stride, text.size() - (first_chain + k) * stride);
  }
  std::array<std::array<u8, kTile + 64>, kChains> tile;
  while (left[0] > 0) {
    const size_t steps = std::min(kTile, left[0]);
    for (size_t column = kTile; column-- > kTile - steps;) {
      for (size_t k = 0; k < chains; ++k) {
        const u32 entry = table[row[k]];
        const u32 link = entry >> Entries::kLinkShift;
        prefetch(table + link);
        row[k] = link;
        tile[k][column] = entries.byte_of(entry);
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

template <typename Entries>
void invert(const Entries& entries, Runs last, const BucketRows& starts, Marks marks,
            std::span<const u32> rows, MutableBytes text, u32* table) {
  link_rows<Entries>(last, starts, rows[0], table);
  for (size_t chain = 0; chain < rows.size(); chain += kChains) {
    follow_chains(entries, table, chain, marks.stride(), rows, text);
  }
}

}  // namespace

void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                 Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  u32* const table = workspace.take<u32>(text.size()).data();
  const BucketRows starts = bucket_starts(last);
  if (text.size() <= PackedEntries::kMaxRows) {
    invert(PackedEntries(), last, starts, marks, rows, text, table);
  } else {
    invert(WideEntries(starts), last, starts, marks, rows, text, table);
  }
}

size_t inverse_bwt_memory(size_t size) {
  return size * sizeof(u32) + Workspace::kOverhead;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
