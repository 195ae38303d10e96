// The skipping parse of kernels/skipping.h.
//
// Its time goes to mispredicted branches, and to the loads that each one waits for. So a copy takes
// few of either:
//
//   - One branch covers both positions of a step. Conditional moves choose between them, and
//     between the match and the lazy one, whose loads overlap.
//   - One comparison of 32 bytes gives a mask that measures most matches, with no loop.
//   - One mask of 64 bytes tells both whether the last distance repeats, and for how long.
//   - No length is checked against the end of the section. Only the last copy can pass it, and that
//     one is cut back afterwards.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/match/skipping.cc"
#include <hwy/foreach_target.h>

#include <algorithm>

#include "base/vectors-inl.h"
#include "cpu/kernels-inl.h"
#include "kernels/skipping.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {
namespace {

// Positions are whole registers here, which spares widening them for each address.
template <size_t kStep>
class SkippingParser {
 public:
  SkippingParser(const u8* text, skipping::Hash hash, u32* table)
      : text_(text), hash_(hash), table_(table) {}

  // Returns the end of the copies.
  HWY_NOINLINE Copy* parse_section(size_t covered, size_t end, Copy* out) {
    end_ = end;
    stop_ = end - std::min<size_t>(end, skipping::kEndMargin);
    lazy_stop_ = end - std::min<size_t>(end, skipping::kLazyMargin);
    while (covered < stop_) {
      size_t pace = kStep * skipping::kStepsPerStride;  // the stride, in fixed point
      size_t position = covered;
      Found match;
      while (!try_step(position, match)) {
        position += pace++ / skipping::kStepsPerStride;
        if (HWY_UNLIKELY(position >= stop_)) return out;
      }
      match = longer_of(match,
                        HWY_LIKELY(position < lazy_stop_) ? later(position + kStep, match) : match);
      covered = emit(match, back_step(match, covered), out);
      covered = emit_repeats(covered, match.position - match.source, out);
    }
    if (covered > end_) out[-1].length -= static_cast<u32>(covered - end_);
    return out;
  }

 private:
  static constexpr size_t kShort = 32;

  struct Found {
    size_t position;
    size_t source;
    size_t length;
  };

  HWY_INLINE size_t exchange(size_t position) {
    const skipping::Key key = hash_(load<u64>(text_ + position));
    const u32 old = table_[key.slot];
    table_[key.slot] = key.entry_for(static_cast<u32>(position));
    return key.position_in(old);
  }

  [[nodiscard]] HWY_INLINE u64 differing(size_t position, size_t source) const {
    static_assert(skipping::kComparedLength == 64);
    return ~equal_bits(text_ + position, text_ + source);
  }

  [[nodiscard]] HWY_INLINE size_t short_length_at(size_t position, size_t source) const {
    return trailing_zeros(~equal_bits<kShort>(text_ + position, text_ + source));
  }

  [[nodiscard]] HWY_INLINE size_t length_at(size_t position, size_t source) const {
    return trailing_zeros(differing(position, source));
  }

  // For a match that has not ended within its length so far.
  [[nodiscard]] HWY_INLINE size_t whole_length(Found match) const {
    size_t more = 0;
    do {
      more = length_at(match.position + match.length, match.source + match.length);
      match.length += more;
    } while (more == skipping::kComparedLength && match.position + match.length < end_);
    return match.length;
  }

  HWY_INLINE bool try_step(size_t position, Found& match) {
    const size_t first = exchange(position);
    const size_t second = exchange(position + 1);
    if (HWY_LIKELY(std::min(first + 1, second) > position)) return false;
    match.position = select_if_less(first, position, position, position + 1);
    match.source = select_if_less(first, position, first, second);
    match.length = short_length_at(match.position, match.source);
    return HWY_LIKELY(match.length >= skipping::kShortestMatch);
  }

  // Without a hit, this is the rest of `match`, which cannot be the longer.
  HWY_INLINE Found later(size_t position, Found match) {
    const size_t found = exchange(position);
    const size_t source =
        select_if_less(found, position, found, match.source + position - match.position);
    return {position, source, short_length_at(position, source)};
  }

  // Takes both with their short lengths, and returns the winner with its whole length.
  [[nodiscard]] HWY_INLINE Found longer_of(Found first, Found second) const {
    const auto longer = [&]() HWY_ATTR -> Found {
      return {select_if_less(first.length, second.length, second.position, first.position),
              select_if_less(first.length, second.length, second.source, first.source),
              std::max(first.length, second.length)};
    };
    if (HWY_LIKELY((first.length | second.length) < kShort)) return longer();
    first.length = length_at(first.position, first.source);
    second.length = length_at(second.position, second.source);
    Found match = longer();
    if (match.length == skipping::kComparedLength) match.length = whole_length(match);
    return match;
  }

  [[nodiscard]] HWY_INLINE size_t back_step(Found match, size_t covered) const {
    static_assert(skipping::kLongestBackStep == sizeof(u64));
    if (HWY_UNLIKELY(match.source < sizeof(u64))) return 0;
    const u64 difference = load<u64>(text_ + match.position - sizeof(u64)) ^
                           load<u64>(text_ + match.source - sizeof(u64));
    return std::min(trailing_zeros(__builtin_bswap64(difference)) / 8, match.position - covered);
  }

  // Returns the copy's end.
  static HWY_INLINE size_t emit(Found match, size_t back, Copy*& out) {
    *out++ = {static_cast<u32>(match.position - back), static_cast<u32>(match.length + back),
              static_cast<u32>(match.position - match.source)};
    return match.position + match.length;
  }

  HWY_INLINE size_t emit_repeats(size_t covered, size_t distance, Copy*& out) {
    static_assert(skipping::kShortestMatch == 5);
    while (HWY_LIKELY(covered < stop_)) {
      exchange(covered - skipping::kShortestMatch);
      const u64 equal = ~differing(covered, covered - distance);
      const u64 two = equal & equal >> 1;
      const u64 starts = two & two >> 2 & equal >> 4 & low_bits(skipping::kRepeatStarts);
      if (starts == 0) break;
      exchange(covered);
      const size_t gap = trailing_zeros(starts);
      Found repeat{covered + gap, covered + gap - distance, trailing_zeros(~(equal >> gap))};
      if (gap + repeat.length == skipping::kComparedLength) repeat.length = whole_length(repeat);
      covered = emit(repeat, 0, out);
    }
    return covered;
  }

  const u8* text_;
  skipping::Hash hash_;
  u32* table_;
  size_t end_ = 0;
  size_t stop_ = 0;       // no step or repeat starts from here on,
  size_t lazy_stop_ = 0;  // and no step from here on is lazy
};

template <size_t kStep>
Copy* parse_text(Bytes text, Search search, u32* table, Copy* out) {
  SkippingParser<kStep> parser(text.data(), {text.size(), search}, table);
  for (size_t begin = 0; begin < text.size(); begin += lz::kSectionSize) {
    out = parser.parse_section(begin, std::min(begin + lz::kSectionSize, text.size()), out);
  }
  return out;
}

}  // namespace

size_t parse_skipping(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto table = workspace.take<u32>(size_t{1} << skipping::table_bits(text.size(), search));
  std::ranges::fill(table, 0);
  const auto parse = search.step == 2 ? parse_text<2> : parse_text<3>;
  return parse(text, search, table.data(), copies.data()) - copies.data();
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
