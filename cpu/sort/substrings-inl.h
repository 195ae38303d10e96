// Names each LMS substring, from one LMS position through the next, by its rank among them.
//
// Real data has few distinct ones, so a cache of recent substrings removes most repeats in one pass
// in text order, and only the rest are sorted. The cache may forget: the sort finds what it missed.
//
// A substring that begins a longer one is the greater of the two, and ends in a byte below 0xFF.
// Padded with 0xFF, substrings therefore compare as plain numbers. The last one runs into the end
// of the text, is padded with zeros, and equals no other.
#if defined(LANEZIP_CPU_SORT_SUBSTRINGS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_SORT_SUBSTRINGS_INL_H
#undef LANEZIP_CPU_SORT_SUBSTRINGS_INL_H
#else
#define LANEZIP_CPU_SORT_SUBSTRINGS_INL_H
#endif

#include "cpu/sort/groups-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

struct Substring {
  u32 start;
  u32 length;
};

inline constexpr u32 kEndless = kItem;  // the length of the last substring

class SubstringCache {
 public:
  static constexpr unsigned kMostBits = 15;  // half of a second-level cache
  static constexpr size_t kMemory = (size_t{16} << kMostBits) + Workspace::kOverhead;

  SubstringCache(const u8* text, size_t count, Workspace& workspace)
      : text_(text), shift_(64 - std::clamp(bit_count(count / 2), 4U, kMostBits)) {
    const auto slots = workspace.take<Slot>(size_t{1} << (64 - shift_));
    std::fill(slots.begin(), slots.end(), Slot{});
    slots_ = slots.data();
  }

  // The number of an equal substring in `known`, or else `fresh`.
  HWY_INLINE u32 find_or_add(Substring substring, const Substring* known, u32 fresh) const {
    const u8* const bytes = text_ + substring.start;
    if (HWY_UNLIKELY(substring.length > 8)) return find_or_add_long(substring, known, fresh);
    const u64 word = load<u64>(bytes) | ~u64{0} << 8 << (8 * substring.length - 8);
    Slot& slot = slots_[word * kMultiplier >> shift_];
    const u32 hit = -static_cast<u32>((slot.word == word) & (slot.length == substring.length));
    const u32 number = (slot.number & hit) | (fresh & ~hit);
    slot = {word, substring.length, number};
    return number;
  }

 private:
  static constexpr u64 kMultiplier = 0x9E3779B97F4A7C15;  // 2^64 over the golden ratio

  struct Slot {
    u64 word;  // the first 8 bytes, padded
    u32 length;
    u32 number;
  };

  HWY_INLINE u32 find_or_add_long(Substring substring, const Substring* known, u32 fresh) const {
    const u8* const bytes = text_ + substring.start;
    const u64 word = load<u64>(bytes);
    const u64 ending = load<u64>(bytes + substring.length - 8);
    Slot& slot =
        slots_[(word + std::rotl(ending * kMultiplier, 29) + substring.length) * kMultiplier >>
               shift_];
    if (slot.word != word || slot.length != substring.length ||
        !same_after_first_word(bytes, text_ + known[slot.number].start, substring.length)) {
      slot = {word, substring.length, fresh};
    }
    return slot.number;
  }

  static HWY_INLINE bool same_after_first_word(const u8* a, const u8* b, size_t length) {
    for (size_t i = 8; i < length; i += 64) {
      if ((~equal_bits(a + i, b + i) & first_bits(length - i)) != 0) return false;
    }
    return true;
  }

  const u8* text_;
  unsigned shift_;
  Slot* slots_;
};

// Gives each substring the number of an equal one in `known`, and returns how many those are.
HWY_NOINLINE inline size_t drop_repeats(Bytes text, std::span<const u32> lms, u32* numbers,
                                        Substring* known, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const SubstringCache cache(text.data(), lms.size(), workspace);
  const size_t last = lms.size() - 1;
  u32 count = 0;
  for (size_t i = 0; i < last; ++i) {
    const Substring substring{lms[i], lms[i + 1] - lms[i] + 1};
    known[count] = substring;
    const u32 number = cache.find_or_add(substring, known, count);
    numbers[i] = number;
    count += number == count;
  }
  known[count] = {lms[last], kEndless};
  numbers[last] = count;
  return count + 1;
}

// The next `width` bytes of each substring, after the first `depth`.
struct SubstringKeys {
  Bytes text;
  const Substring* known;
  size_t depth;
  unsigned width;

  [[nodiscard]] HWY_INLINE u64 key(u32 item) const {
    const auto [start, length] = known[item];
    if (HWY_UNLIKELY(length == kEndless)) return last_key(start);
    const size_t left = std::min<size_t>(length - depth, width);
    const u64 bytes = load<u64>(text.data() + start + depth) | ~u64{0} << 8 * left;
    return __builtin_bswap64(bytes) >> (64 - 8 * width) << 1 | (left < width);
  }

  [[nodiscard]] u64 last_key(size_t start) const {
    u64 key = 0;
    for (size_t i = start + depth; i < start + depth + width; ++i) {
      key = key << 8 | (i < text.size() ? text[i] : 0);
    }
    return key << 1;
  }

  void place(u32, u32, u32) const {}
};

inline void sort_substrings(Bytes text, const Substring* known, std::span<u32> order, u32* rows,
                            Workspace& workspace) {
  // Every substring has at least two bytes. 65,536 buckets only pay for many substrings.
  const unsigned depth = order.size() < 8192 ? 1 : 2;
  const auto first_bytes = [=](size_t item) {
    return __builtin_bswap16(load<u16>(text.data() + known[item].start)) >> (16 - 8 * depth);
  };
  group_by_key(order, size_t{1} << 8 * depth, first_bytes, workspace);
  Refiner refiner(order, {rows, find_tied_rows(order, rows)}, workspace);
  SubstringKeys keys{text, known, depth, (refiner.key_bits() - 1) / 8};
  for (; !refiner.rows().empty(); keys.depth += keys.width) refiner.refine(keys);
}

// Returns the number of names. `spare` has as many entries as `lms` and `names`.
inline size_t name_substrings(Bytes text, std::span<const u32> lms, std::span<u32> names,
                              std::span<u32> spare, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Substring* const known = workspace.take<Substring>(lms.size()).data();
  const auto order = spare.first(drop_repeats(text, lms, names.data(), known, workspace));
  u32* const rows = workspace.take<u32>(order.size()).data();
  sort_substrings(text, known, order, rows, workspace);

  u32* const name_of = rows;
  u32 count = 0;
  for (const u32 entry : order) {
    count += entry >> 31;
    name_of[entry & kItem] = count - 1;
  }
  for (u32& name : names) name = name_of[name];
  return count;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
