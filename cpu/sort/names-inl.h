// The suffix sort of a string of names, whose last name occurs once.
//
// Two methods call each other. Prefix doubling (Larsson and Sadakane) touches only the suffixes
// still tied, which is best while most ties break early. Induced sorting costs the same however
// long the repeats are, and leaves a sample of half the size at most. So each hands over to the
// other, and the whole is O(n log n).
//
// The entries of a finished order may have their top bit set; it means nothing.
#if defined(LANEZIP_CPU_SORT_NAMES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_SORT_NAMES_INL_H
#undef LANEZIP_CPU_SORT_NAMES_INL_H
#else
#define LANEZIP_CPU_SORT_NAMES_INL_H
#endif

#include "cpu/sort/groups-inl.h"
#include "cpu/sort/induce_names-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

// A string has a spare entry before it, for TypedNames.
inline std::span<u32> take_string(size_t size, Workspace& workspace) {
  return workspace.take<u32>(size + 1).subspan(1);
}

inline void sort_by_inducing(std::span<u32> names, size_t alphabet, std::span<u32> order,
                             Workspace& workspace);

// A rank is the first row of the item's group, with this flag if the group has others.
inline constexpr u32 kTied = u32{1} << 31;

inline void rank_by_group(std::span<const u32> order, u32* ranks) {
  const u32* const entries = order.data();  // find_tied_rows() left a head after the last
  u32 first_row = 0;
  for (u32 row = 0; row < order.size(); ++row) {
    prefetch(ranks + (entries[row + 32] & kItem));
    first_row = std::max(first_row, row & -(entries[row] >> 31));
    ranks[entries[row] & kItem] = first_row | (~(entries[row] & entries[row + 1]) & kTied);
  }
}

struct DoublingKeys {
  u32* ranks;
  size_t depth;

  [[nodiscard]] HWY_INLINE u64 key(u32 item) const {
    prefetch(ranks + item);
    return ranks[item + depth] << 1;  // drops the flag
  }
  HWY_INLINE void place(u32 item, u32 first_row, u32 tied) const {
    ranks[item] = first_row | tied << 31;
  }
};

// Renumbers values less than `limit` as 0, 1, ... in the same order, and returns how many differ.
inline size_t close_gaps(std::span<u32> values, size_t limit, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto used = workspace.take<u64>(divide_up(limit, 64));
  const auto before = workspace.take<u32>(used.size());
  std::fill(used.begin(), used.end(), 0);
  for (const u32 value : values) used[value / 64] |= u64{1} << value % 64;
  u32 count = 0;
  for (size_t i = 0; i < used.size(); ++i) {
    before[i] = count;
    count += std::popcount(used[i]);
  }
  for (u32& value : values) {
    value = before[value / 64] + std::popcount(used[value / 64] & low_bits(value % 64));
  }
  return count;
}

// No comparison gets past a unique rank. So the tied stretches of the string, each with the one
// rank that ends it, are a shorter string with the same order.
inline void sort_tied_stretches(std::span<u32> order, std::span<u32> ranks,
                                std::span<const u32> rows, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  u32* const origin = workspace.take<u32>(std::min(ranks.size(), 2 * rows.size())).data();
  size_t size = 0;
  u32 previous = 0;
  for (u32 item = 0; item < ranks.size(); ++item) {
    const u32 rank = ranks[item];
    ranks[size] = rank & kItem;
    origin[size] = item | (rank & kTied);
    size += (rank | previous) >> 31;
    previous = rank;
  }
  const auto names = ranks.first(size);
  const auto sorted = workspace.take<u32>(size);
  sort_by_inducing(names, close_gaps(names, order.size(), workspace), sorted, workspace);

  size_t count = 0;
  for (size_t i = 0; i < size; ++i) {
    const u32 item = origin[sorted[i] & kItem];
    sorted[count] = item;
    count += item >> 31;
  }
  for (size_t i = 0; i < count; ++i) order[rows[i]] = sorted[i];
}

// Finishes an order whose groups share their first symbol at least. `ranks` is a string and `rows`
// an array, both as long as the order, and both scratch.
inline void break_ties(std::span<u32> order, std::span<u32> ranks, u32* rows,
                       Workspace& workspace) {
  std::span<u32> tied(rows, find_tied_rows(order, rows));
  if (tied.empty()) return;
  rank_by_group(order, ranks.data());
  {
    // Inducing costs about three rounds, so doubling goes on while ties break faster than that.
    constexpr size_t kFew = 512;
    Refiner refiner(order, tied, workspace);
    size_t allowed = order.size() * 3 / 4;
    for (size_t depth = 1; !tied.empty() && tied.size() <= std::max(allowed, kFew); depth *= 2) {
      allowed = (allowed + tied.size()) * 3 / 8 + order.size() / 256;
      refiner.refine(DoublingKeys{ranks.data(), depth});
      tied = refiner.rows();
    }
  }
  if (!tied.empty()) sort_tied_stretches(order, ranks, tied, workspace);
}

// The next `width` names of each LMS substring after the first `depth`. The type of the last one
// settles the types of those before it.
struct SampleKeys {
  const u32* names;
  const u32* lms;
  unsigned name_bits;
  unsigned width;
  u32 depth;

  [[nodiscard]] HWY_INLINE u64 key(u32 item) const {
    const u32 start = lms[item] + depth;
    const u32 last = start + width - 1;
    u64 key = 0;
    for (u32 i = start; i < last; ++i) key = key << name_bits | names[i] / 2;
    return (key << name_bits << 1 | names[last]) << 1 | (last >= lms[item + 1]);
  }

  void place(u32, u32, u32) const {}
};

// Makes TypedNames of a string, and lists its LMS positions followed by its size.
inline std::span<u32> classify_names(std::span<u32> names, Workspace& workspace) {
  const auto room = workspace.take<u32>(names.size() / 2 + 2);
  u32* lms = &room.back();
  *lms = static_cast<u32>(names.size());
  u32 next = 0;
  for (size_t i = names.size(); i-- > 0;) {
    const u32 typed = 2 * names[i] + (2 * names[i] < next);
    names[i] = typed;
    lms[-1] = static_cast<u32>(i + 1);
    lms -= next & ~typed & 1;
    next = typed;
  }
  names.data()[-1] = 0;
  std::fill_n(names.data() + names.size(), 16, 0);  // keys read past the end
  return {lms, &room.back()};
}

inline void sort_sample_substrings(TypedNames names, size_t alphabet, const u32* lms,
                                   std::span<u32> sample, u32* rows, Workspace& workspace) {
  const auto first_name = [=](size_t item) { return names[lms[item]] / 2; };
  group_by_key(sample, alphabet, first_name, workspace);
  Refiner refiner(sample, {rows, find_tied_rows(sample, rows)}, workspace);
  const unsigned name_bits = bit_count((alphabet - 1) | 1);
  SampleKeys keys{names.data(), lms, name_bits, std::min((refiner.key_bits() - 2) / name_bits, 4U),
                  1};
  for (; !refiner.rows().empty(); keys.depth += keys.width) refiner.refine(keys);
}

// Overwrites the string `names`.
inline void sort_by_inducing(std::span<u32> names, size_t alphabet, std::span<u32> order,
                             Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto lms = classify_names(names, workspace);
  const auto sample = workspace.take<u32>(lms.size());
  if (!sample.empty()) {
    // The order is idle until the end, and has room for both. The gap takes the ranks' overrun.
    constexpr size_t kGap = 24;
    const auto ranks = order.subspan(1, lms.size());
    u32* const rows = order.data() + lms.size() + kGap;
    sort_sample_substrings(names, alphabet, lms.data(), sample, rows, workspace);
    break_ties(sample, ranks, rows, workspace);
    for (u32& entry : sample) entry = lms[entry & kItem];
  }
  NameInducer(names, alphabet, order.data(), workspace).induce(sample);
}

// Overwrites the string `names`.
inline void sort_names(std::span<u32> names, size_t alphabet, std::span<u32> order,
                       Workspace& workspace) {
  if (alphabet < names.size() / 2) {
    sort_by_inducing(names, alphabet, order, workspace);
    return;
  }
  const Workspace::Scope scope(workspace);
  group_by_key(
      order, alphabet, [=](size_t item) { return names[item]; }, workspace);
  break_ties(order, names, workspace.take<u32>(order.size()).data(), workspace);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
