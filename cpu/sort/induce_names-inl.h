// Induced sorting over a large alphabet: from the sorted LMS suffixes to all suffixes.
//
// Every step reads a name, a counter and a row at random. So the rows are taken in batches, each
// stage of a batch starting the loads of the next. A batch assumes that it will write no row of its
// own, and stops at the first such row if it does.
#if defined(LANEZIP_CPU_SORT_INDUCE_NAMES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_SORT_INDUCE_NAMES_INL_H
#undef LANEZIP_CPU_SORT_INDUCE_NAMES_INL_H
#else
#define LANEZIP_CPU_SORT_INDUCE_NAMES_INL_H
#endif

#include <algorithm>
#include <numeric>

#include "cpu/vectors-inl.h"
#include "kernels/memory.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

// A string of names, each shifted left over a 1 if its suffix is of type S. Entry -1 is 0.
using TypedNames = std::span<const u32>;

class NameInducer {
 public:
  NameInducer(TypedNames names, size_t alphabet, u32* order, Workspace& workspace)
      : scope_(workspace),
        names_(names),
        order_(order),
        starts_(workspace.take<u32>(alphabet + 1)),
        next_(workspace.take<u32>(alphabet).data()) {
    std::fill(starts_.begin(), starts_.end(), 0);
    for (const u32 name : names) ++starts_[name / 2 + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  void induce(std::span<const u32> sorted_lms) {
    std::fill_n(order_, names_.size(), 0);
    std::copy(starts_.begin() + 1, starts_.end(), next_);
    for (size_t i = sorted_lms.size(); i-- > 0;) {
      prefetch(&names_[sorted_lms[i - std::min(i, kAhead)]]);
      order_[--next_[names_[sorted_lms[i]] / 2]] = sorted_lms[i];
    }
    std::copy(starts_.begin(), starts_.end() - 1, next_);
    induce_l_types();
    std::copy(starts_.begin() + 1, starts_.end(), next_);
    induce_s_types();
  }

 private:
  static constexpr size_t kAhead = 24;
  static constexpr size_t kBatch = 256;
  static constexpr size_t kSmallestBatch = 16;
  // An entry is a position, with this flag if the suffix before it is of type S.
  static constexpr u32 kAfterS = u32{1} << 31;

  struct Push {
    u32 name;
    u32 entry;
  };

  // What `position` induces: the suffix one name earlier.
  [[nodiscard]] HWY_INLINE Push push_from(u32 position) const {
    const u32* const name = names_.data() + position - 1;
    return {name[0] / 2, (position - 1) | name[-1] << 31};
  }

  // Turns the chosen rows into pushes.
  HWY_INLINE void prepare(size_t count) {
    for (size_t k = 0; k < count; ++k) {
      pushes_[k].entry = order_[rows_[k]] & ~kAfterS;
      prefetch(names_.data() + pushes_[k].entry - 1);
    }
    for (size_t k = 0; k < count; ++k) {
      pushes_[k] = push_from(pushes_[k].entry);
      prefetch(next_ + pushes_[k].name);
    }
  }

  template <bool kSTypes>
  HWY_INLINE size_t choose_rows(size_t begin, size_t end) {
    const Tag<i32> signed_tag;
    const auto zero = hn::Zero(signed_tag);
    auto row = hn::Add(hn::Iota(Tag<u32>(), 0), splat(static_cast<u32>(begin)));
    u32* out = rows_.data();
    for (size_t i = begin; i < end; i += kLanes<u32>) {
      const auto entries = hn::BitCast(signed_tag, load_vector(order_ + i));
      const auto induces = kSTypes ? hn::Lt(entries, zero) : hn::Gt(entries, zero);
      const auto inside = hn::Lt(hn::BitCast(signed_tag, row), splat(static_cast<i32>(end)));
      out = append_chosen(out, row, hn::RebindMask(Tag<u32>(), hn::And(induces, inside)));
      row = hn::Add(row, splat(static_cast<u32>(kLanes<u32>)));
    }
    return out - rows_.data();
  }

  // After a batch that stopped early, the next is no larger than is likely to be used.
  static size_t next_batch(size_t done) { return std::min(kBatch, 2 * done); }

  HWY_NOINLINE void induce_l_types() {
    const size_t size = names_.size();
    const Push last = push_from(static_cast<u32>(size));
    order_[next_[last.name]++] = last.entry;
    for (size_t begin = 0, batch = kBatch; begin < size;) {
      size_t end = std::min(begin + std::max(batch, kSmallestBatch), size);
      if (batch < kSmallestBatch) {
        for (size_t row = begin; row < end; ++row) {
          if (static_cast<i32>(order_[row]) <= 0) continue;
          const Push push = push_from(order_[row]);
          order_[next_[push.name]++] = push.entry;
        }
      } else {
        const size_t count = choose_rows<false>(begin, end);
        prepare(count);
        for (size_t k = 0; k < count && rows_[k] < end; ++k) {
          const size_t row = next_[pushes_[k].name]++;
          order_[row] = pushes_[k].entry;
          end = std::min(end, row);
        }
      }
      batch = next_batch(end - begin);
      begin = end;
    }
  }

  HWY_NOINLINE void induce_s_types() {
    for (size_t end = names_.size(), batch = kBatch; end > 0;) {
      size_t begin = end - std::min(end, std::max(batch, kSmallestBatch));
      if (batch < kSmallestBatch) {
        for (size_t row = end; row-- > begin;) {
          if ((order_[row] & kAfterS) == 0) continue;
          const Push push = push_from(order_[row] & ~kAfterS);
          order_[--next_[push.name]] = push.entry;
        }
      } else {
        size_t k = choose_rows<true>(begin, end);
        prepare(k);
        while (k-- > 0 && rows_[k] >= begin) {
          const size_t row = --next_[pushes_[k].name];
          order_[row] = pushes_[k].entry;
          begin = std::max(begin, row + 1);
        }
      }
      batch = next_batch(end - begin);
      end = begin;
    }
  }

  Workspace::Scope scope_;
  TypedNames names_;
  u32* order_;
  std::span<u32> starts_;  // of each name's bucket
  u32* next_;
  std::array<u32, kBatch + kLanes<u32>> rows_;
  std::array<Push, kBatch> pushes_;
};

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
