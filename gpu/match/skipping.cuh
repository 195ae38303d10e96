// The skipping parse of kernels/skipping.h, for a warp.
//
// Each step depends on the table as the steps before it left it. But while they miss, their
// positions are known in advance. So in each round a lane takes each position, as if all before it
// missed:
//
//   lane       | 0: the end of the last copy | 1, 2: a step | 3, 4: the next | ... | one more |
//
//   - A lane that shares its slot with earlier lanes takes the latest one's entry, which the loop
//     would have found there. The others read the table.
//   - A ballot finds the first hit. The lane after its step has looked up the lazy match.
//   - Only the lanes that the loop would have reached store, and of those that share a slot, only
//     the last.
//
// For the rest the lanes hold the same values, and share out the bytes of each comparison.
#pragma once

#include "gpu/match/chains.cuh"
#include "kernels/skipping.h"

namespace lanezip::gpu::LANEZIP_BUILD {

// Positions count from the start of the text.
class SkippingWarp {
 public:
  LANEZIP_PORTABLE SkippingWarp(Words text, u32 size, Search search, DeviceSpan<u32> table)
      : text_(text), step_(search.step), hash_(size, search), table_(table) {
    const u32 slots = 1U << skipping::table_bits(size, search);
    warp::each_lane([&](u32 lane) {
      for (u32 slot = lane; slot < slots; slot += warp::kLanes) table.set(slot, 0);
    });
    warp::sync();
  }

  // Returns how many copies it wrote.
  LANEZIP_PORTABLE u32 parse_section(u32 begin, u32 end, DeviceSpan<Copy> out) {
    end_ = end;
    stop_ = end - lesser(end, skipping::kEndMargin);
    u32 count = 0;
    for (u32 covered = begin; covered < stop_;) {
      Copy copy = next_match(covered, count != 0);
      if (copy.length == 0) break;
      do {
        warp::one_lane([&] { out.set(count, copy); });
        ++count;
        covered = copy.position + copy.length;
      } while (covered < stop_ && find_repeat(covered, copy));
    }
    return count;
  }

 private:
  // Most hits come soon after a copy, and each lane reads a sector of the table for nothing if an
  // earlier one hits. So the first round is short.
  static constexpr u32 kFirstSteps = 11;
  static constexpr u32 kMostSteps = warp::kLanes / 2 - 1;

  struct Measured {
    Copy copy;
    u32 back;  // how many bytes before it match too
  };

  // The exchanges of the lanes that are `active`, before any has stored.
  class Exchanges {
   public:
    template <typename PositionOf>
    LANEZIP_PORTABLE Exchanges(const SkippingWarp& parser, u32 active, PositionOf position_of)
        : positions(position_of),
          keys_([&](u32 lane) {
            return (active >> lane & 1) != 0 ? parser.hash_(parser.text_.at(positions[lane]))
                                             : skipping::Key{};
          }),
          slots_([&](u32 lane) { return keys_[lane].slot; }),
          entries_([&](u32 lane) { return keys_[lane].entry_for(positions[lane]); }),
          sharing_([&](u32 lane) { return slots_.lanes_like(lane) & active; }),
          active_(active),
          table_(parser.table_) {}

    // What each lane takes out of its slot.
    LANEZIP_PORTABLE warp::PerLane<u32> sources() const {
      return warp::PerLane<u32>([&](u32 lane) {
        const u32 before = sharing_[lane] & ((1U << lane) - 1);
        const u32 from_warp = entries_.from(bits_in(before | 1) - 1);
        if ((active_ >> lane & 1) == 0) return ~u32{0};
        return keys_[lane].position_in(before != 0 ? from_warp : table_[slots_[lane]]);
      });
    }

    LANEZIP_PORTABLE void store_up_to(u32 last_lane) const {
      warp::sync();
      warp::each_lane([&](u32 lane) {
        if ((sharing_[lane] & ((2U << last_lane) - 1)) >> lane == 1)
          table_.set(slots_[lane], entries_[lane]);
      });
      warp::sync();
    }

    const warp::PerLane<u32> positions;

   private:
    warp::PerLane<skipping::Key> keys_;
    warp::PerLane<u32> slots_;
    warp::PerLane<u32> entries_;
    warp::PerLane<u32> sharing_;  // the active lanes with the same slot
    u32 active_;
    DeviceSpan<u32> table_;
  };

  // The length is 0 if the section has no more.
  LANEZIP_PORTABLE Copy next_match(u32 covered, bool after_copy) const {
    for (u32 position = covered, misses = 0; position < stop_;) {
      // A round has one stride. Only the first stride leads to the position of the lazy match, so
      // for the others that takes a round of its own.
      const u32 stride = step_ + misses / skipping::kStepsPerStride;
      u32 steps =
          misses == 0
              ? kFirstSteps
              : lesser(kMostSteps, skipping::kStepsPerStride - misses % skipping::kStepsPerStride);
      if (position + steps * stride > stop_) steps = (stop_ - position + stride - 1) / stride;
      const u32 active = ((4U << 2 * steps) - 1) ^ (after_copy && misses == 0 ? 0 : 1);
      const Exchanges round(*this, active, [&](u32 lane) {
        return lane == 0 ? covered - skipping::kShortestMatch
                         : position + (lane - 1) / 2 * stride + (lane - 1) % 2;
      });
      const auto sources = round.sources();
      const u32 hits = ((2U << 2 * steps) - 2) & warp::ballot([&](u32 lane) {
                         return sources[lane] < round.positions[lane];
                       });
      if (hits != 0) {
        const u32 hit = warp::first_of(hits);
        steps = (hit + 1) / 2;
        Measured match = measure(round.positions.from(hit), sources.from(hit));
        if (match.copy.length >= skipping::kShortestMatch) {
          const u32 step_start = position + (steps - 1) * stride;
          const bool is_lazy = step_start + skipping::kLazyMargin < end_;
          round.store_up_to(2 * steps + (is_lazy && stride == step_ ? 1 : 0));
          if (is_lazy) {
            const u32 later = step_start + step_;
            keep_longer(match, later,
                        stride == step_ ? sources.from(2 * steps + 1) : exchange(later));
          }
          return extended(match, covered);
        }
      }
      round.store_up_to(2 * steps);
      position += steps * stride;
      misses += steps;
    }
    return {};
  }

  LANEZIP_PORTABLE u32 exchange(u32 position) const {
    const Exchanges one(*this, 1, [&](u32) { return position; });
    const u32 source = one.sources().from(0);
    one.store_up_to(0);
    return source;
  }

  // One ballot reaches both back and ahead, which is enough for most matches.
  LANEZIP_PORTABLE Measured measure(u32 position, u32 source) const {
    constexpr u32 kBack = skipping::kLongestBackStep;
    constexpr u32 kAhead = warp::kLanes - kBack;
    const u32 distance = position - source;
    const u32 differing =
        warp::ballot([&](u32 i) { return differs(position - kBack + i, distance); });
    u32 length = lesser(warp::first_of(differing >> kBack | 1U << kAhead), end_ - position);
    if (length == kAhead)
      length += length_at(position + kAhead, distance, skipping::kComparedLength - kAhead);
    const u32 back = kBack + 1 - bits_in(differing % (1U << kBack) * 2 + 1);
    return {{position, length, distance}, source < kBack ? 0 : back};
  }

  LANEZIP_PORTABLE void keep_longer(Measured& match, u32 position, u32 source) const {
    // At its own distance the match is no longer from there.
    if (source >= position || position - source == match.copy.distance) return;
    const Measured later = measure(position, source);
    if (later.copy.length > match.copy.length) match = later;
  }

  LANEZIP_PORTABLE Copy extended(Measured match, u32 covered) const {
    auto [position, length, distance] = match.copy;
    if (length == skipping::kComparedLength) length += length_at(position + length, distance);
    const u32 back = lesser(match.back, position - covered);
    return {position - back, length + back, distance};
  }

  // Replaces `copy` with the next one at its distance, if there is one. If not, the next round
  // exchanges the end of `copy`.
  LANEZIP_PORTABLE bool find_repeat(u32 covered, Copy& copy) const {
    static_assert(skipping::kShortestMatch == 5);
    const u32 equal = warp::ballot([&](u32 i) { return !differs(covered + i, copy.distance); });
    const u32 two = equal & equal >> 1;
    const u32 starts = (two & two >> 2 & equal >> 4) % (1U << skipping::kRepeatStarts);
    if (starts == 0) return false;
    Exchanges(*this, 3, [&](u32 lane) {
      return covered - (lane == 0 ? skipping::kShortestMatch : 0);
    }).store_up_to(1);
    const u32 gap = warp::first_of(starts);
    copy.position = covered + gap;
    copy.length = lesser(warp::first_of(~(equal >> gap) | 1U << 31), end_ - copy.position);
    if (gap + copy.length >= warp::kLanes - 1)
      copy.length += length_at(copy.position + copy.length, copy.distance);
    return true;
  }

  LANEZIP_PORTABLE u32 length_at(u32 position, u32 distance, u32 limit = ~u32{0}) const {
    return warp::find_first(lesser(limit, end_ - position),
                            [&](u32 i) { return differs(position + i, distance); });
  }

  LANEZIP_PORTABLE bool differs(u32 position, u32 distance) const {
    return text_.byte(position) != text_.byte(position - distance);
  }

  Words text_;
  u32 step_;
  skipping::Hash hash_;
  DeviceSpan<u32> table_;
  u32 end_ = 0;
  u32 stop_ = 0;  // no step or repeat starts from here on
};

}  // namespace lanezip::gpu::LANEZIP_BUILD
