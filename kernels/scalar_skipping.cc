// The reference for the skipping parse, which kernels/skipping.h explains.
#include <algorithm>
#include <utility>

#include "kernels/scalar_matches.h"
#include "kernels/skipping.h"

namespace lanezip::scalar {
namespace {

class SkippingParser {
 public:
  // The table is all zeros.
  SkippingParser(Bytes text, Search search, std::span<u32> table, Copy* out)
      : text_(text), step_(search.step), hash_(text.size(), search), table_(table), out_(out) {}

  // Returns the end of the copies so far.
  Copy* parse_section(u32 begin, u32 end) {
    covered_ = begin;
    end_ = end;
    u32 misses = 0;
    for (u32 position = begin; has_room(position);) {
      const u32 first = exchange(position);
      const u32 second = exchange(position + 1);
      Copy match = first < position ? match_at(position, first) : match_at(position + 1, second);
      if (match.length < skipping::kShortestMatch) {
        position += step_ + misses++ / skipping::kStepsPerStride;
        continue;
      }
      if (position + skipping::kLazyMargin < end_) {
        const Copy later = match_at(position + step_, exchange(position + step_));
        if (later.length > match.length) match = later;
      }
      emit(extended(match));
      emit_repeats(match.distance);
      position = covered_;
      misses = 0;
    }
    return out_;
  }

 private:
  [[nodiscard]] bool has_room(u32 position) const { return position + skipping::kEndMargin < end_; }

  u32 exchange(u32 position) {
    const skipping::Key key = hash_(load<u64>(&text_[position]));
    return key.position_in(std::exchange(table_[key.slot], key.entry_for(position)));
  }

  [[nodiscard]] u32 length_at(u32 position, u32 distance, u32 limit = ~u32{0}) const {
    u32 length = 0;
    while (length < limit && position + length < end_ &&
           text_[position + length] == text_[position + length - distance]) {
      ++length;
    }
    return length;
  }

  [[nodiscard]] Copy match_at(u32 position, u32 source) const {
    if (source >= position) return {};
    const u32 distance = position - source;
    return {position, length_at(position, distance, skipping::kComparedLength), distance};
  }

  [[nodiscard]] Copy extended(Copy match) const {
    const u32 source = match.position - match.distance;
    const u32 room = source < skipping::kLongestBackStep
                         ? 0
                         : std::min(match.position - covered_, skipping::kLongestBackStep);
    u32 back = 0;
    while (back < room && text_[match.position - 1 - back] == text_[source - 1 - back]) ++back;
    return {match.position - back, length_at(match.position - back, match.distance),
            match.distance};
  }

  void emit(Copy copy) {
    *out_++ = copy;
    covered_ = copy.position + copy.length;
  }

  // The table learns of the places where a match breaks off, which later text is likely to share.
  void emit_repeats(u32 distance) {
    while (has_room(covered_)) {
      exchange(covered_ - skipping::kShortestMatch);
      u32 gap = 0;
      while (length_at(covered_ + gap, distance) < skipping::kShortestMatch) {
        if (++gap == skipping::kRepeatStarts) return;
      }
      exchange(covered_);
      emit({covered_ + gap, length_at(covered_ + gap, distance), distance});
    }
  }

  Bytes text_;
  u32 step_;
  skipping::Hash hash_;
  std::span<u32> table_;
  Copy* out_;
  u32 covered_ = 0;  // the end of the last copy
  u32 end_ = 0;
};

}  // namespace

size_t parse_skipping(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto size = static_cast<u32>(text.size());
  const auto table = workspace.take<u32>(size_t{1} << skipping::table_bits(size, search));
  std::ranges::fill(table, 0);
  SkippingParser parser(text, search, table, copies.data());
  const Copy* end = copies.data();
  for (u32 begin = 0; begin < size; begin += lz::kSectionSize) {
    end = parser.parse_section(begin, std::min(begin + lz::kSectionSize, size));
  }
  return end - copies.data();
}

}  // namespace lanezip::scalar
