// Induces many suffixes at once where the text repeats.
//
// Sorted LMS suffixes that are neighbours, and follow equal LMS substrings, induce neighbours all
// the way back through those substrings, with equal bytes before them. So one of them stands for
// the bundle, and carries its size. Afterwards each row is spread over as many as it stands for.
#if defined(LANEZIP_CPU_SORT_BUNDLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_SORT_BUNDLES_INL_H
#undef LANEZIP_CPU_SORT_BUNDLES_INL_H
#else
#define LANEZIP_CPU_SORT_BUNDLES_INL_H
#endif

#include "cpu/sort/groups-inl.h"
#include "cpu/sort/induce_bytes-inl.h"
#include "cpu/sort/induce_names-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

// A bundle is its size over a position.
inline constexpr unsigned kBundleShift = 26;
inline constexpr u32 kBundlePosition = low_bits(kBundleShift);
inline constexpr size_t kLargestBundle = 32;

// The name of the substring that ends at an LMS position, by that position's entry in the order.
HWY_INLINE u32 name_before(const u32* names, u32 entry) {
  return (names - 1)[entry & kItem] / 2;
}

// A bundle costs about twice what a suffix does.
inline bool bundles_pay(size_t text_size, TypedNames names, std::span<const u32> order) {
  constexpr size_t kSamples = 256;
  if (text_size > kBundlePosition || order.size() <= kSamples) return false;
  size_t equal = 0;
  for (size_t sample = 0; sample < kSamples; ++sample) {
    const size_t row = sample * (order.size() - 1) / kSamples;
    equal += name_before(names.data(), order[row]) == name_before(names.data(), order[row + 1]);
  }
  return equal > kSamples * 55 / 100;
}

// A suffix that leads to a mark, or to the start of the text, must go alone. So its substring gets
// a name that no other has.
inline void set_apart(std::span<u32> names, std::span<const u32> lms, Marks marks,
                      size_t text_size) {
  const auto rename_before = [&](size_t next) {
    (names.data() - 1)[next] = static_cast<u32>(2 * (names.size() + next));
  };
  rename_before(0);
  for (size_t mark = marks.first; mark < text_size; mark += marks.stride()) {
    rename_before(std::ranges::upper_bound(lms, mark) - lms.begin());
  }
}

// Replaces the start of `order` with the bundles, and returns how many.
inline size_t make_bundles(const u32* names, const u32* lms, std::span<u32> order) {
  constexpr size_t kChunk = 2048;
  constexpr size_t kAhead = 32;
  constexpr u64 kForcedHeads = u64{1} << kLargestBundle | 1;
  std::array<u32, 1 + kChunk> keys{};
  std::array<u32, kChunk + 2 * kAhead> heads{};
  u32* out = order.data();
  for (size_t begin = 0; begin < order.size(); begin += kChunk) {
    const size_t size = std::min(kChunk, order.size() - begin);
    const u32* const entries = &order[begin];
    LANEZIP_UNROLL(4)
    for (size_t i = 0; i < size; ++i) {
      prefetch(names + (entries[i + kAhead] & kItem));
      keys[i + 1] = name_before(names, entries[i]);
    }
    u32* end = heads.data();
    for (size_t i = 0; i < size; i += 64) {
      const u64 differ = ~equal_bits(&keys[i], &keys[i + 1]);
      end = append_positions(end, (differ | kForcedHeads) & first_bits(size - i), i);
    }
    std::fill_n(end, kAhead, static_cast<u32>(size));
    for (const u32* head = heads.data(); head != end; ++head) {
      prefetch(lms + (entries[head[kAhead / 2]] & kItem));
      *out++ = (head[1] - head[0]) << kBundleShift | lms[entries[head[0]] & kItem];
    }
  }
  return out - order.data();
}

HWY_INLINE void fill_bundle(u8* to, u8 byte) {
  for (size_t i = 0; i < kLargestBundle; i += kLanes<u8>) store_vector(to + i, splat(byte));
}

// The members of a bundle part ways at the next LMS position. But the rows of those positions are
// in the order of the seeds, and so take their bytes from `before_seeds`. Leaves each entry's final
// row in its place.
HWY_NOINLINE inline void spread(const ByteInducer& inducer, u32* order, const u8* bytes,
                                const u8* before_seeds, u8* last) {
  size_t row = 0;
  for (u32 bucket = 0; bucket < 256; ++bucket) {
    const auto [begin, l_end, s_begin, end] = inducer.bucket(bucket);
    LANEZIP_UNROLL(2)
    for (size_t i = begin; i < l_end; ++i) {
      fill_bundle(last + row, bytes[i]);
      row += std::exchange(order[i], row) >> kBundleShift;
    }
    LANEZIP_UNROLL(2)
    for (size_t i = s_begin; i < end; ++i) {
      const u8 byte = bytes[i];
      const size_t size = std::exchange(order[i], row) >> kBundleShift;
      const auto is_lms = hn::Gt(splat(byte), splat(static_cast<u8>(bucket)));
      for (size_t k = 0; k < kLargestBundle; k += kLanes<u8>) {
        store_vector(last + row + k,
                     hn::IfThenElse(is_lms, load_vector(before_seeds + k), splat(byte)));
      }
      row += size;
      before_seeds += size & -size_t{byte > bucket};
    }
  }
}

inline void induce_bundles(Bytes text, std::span<const u32> seeds, u32* order, MutableBytes last,
                           Marks marks, std::span<u32> rows, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  u8* const bytes = workspace.take<u8>(text.size()).data();
  ByteInducer inducer(text, order, bytes, marks, rows.data(), kBundleShift);
  inducer.induce(seeds);

  u8* const before_seeds = workspace.take<u8>(text.size() / 2).data();
  u8* out = before_seeds;
  for (size_t i = 0; i < seeds.size(); ++i) {
    prefetch(text.data() + (seeds.data()[i + 32] & kBundlePosition));
    fill_bundle(out, text[(seeds[i] & kBundlePosition) - 1]);
    out += seeds[i] >> kBundleShift;
  }

  bytes[inducer.text_row()] = 0;  // the whole text is no LMS suffix, whatever its last byte
  spread(inducer, order, bytes, before_seeds, last.data());
  last[order[inducer.text_row()]] = text.back();
  for (u32& row : rows) row = order[row];
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
