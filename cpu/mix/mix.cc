// The mixing coder in vectors. It computes exactly the model of kernels/scalar_mix.cc, which is the
// place to start reading. choice-inl.h vectorises one choice, and this file saves other work:
//
//
// - The reference adds a constant to 256 surprisals in each of three tables for every run. Here a
//   table keeps the sum of those constants as one offset, and adds it on reading.
// - The inputs for a rank are the surprisals of the 16 listed bytes, and a gather is slow. So the
//   fast and slow ones are also kept in list order, and move to the front with the list. Only the
//   table of the last run's byte, which differs from run to run, is gathered.
// - A choice is a long chain of dependent instructions, and in a decoder the next needs its result.
//   So the decoder interleaves two segments, whose chains the processor overlaps. That is why a run
//   is split into steps: rank_terms(), code_byte(), length_terms(), move_to_front(), code_length().
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/mix/mix.cc"
#include <hwy/foreach_target.h>

#include <new>

#include "cpu/kernels-inl.h"
#include "cpu/mix/choice-inl.h"
#include "kernels/scalar_mix.h"

#if !LANEZIP_BORROWS_AVX2
HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

#if HWY_TARGET == HWY_EMU128

// Emulated vectors would do just what the reference does, and take a minute to compile.
size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace) {
  return scalar::mix_encode(runs, coded, workspace);
}

void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths, Workspace& workspace) {
  scalar::mix_decode(coded, heads, lengths, workspace);
}

#else
namespace {

using namespace mix;

// The surprisals of all bytes, with their common growth applied lazily. The invariant is that a
// byte's surprisal is min(stored_[byte] + offset_, 32767). Growth is positive, so saturating once
// on reading gives the same as saturating at every event.
template <typename Rate>
class ByteSurprisals {
 public:
  ByteSurprisals() { stored_.fill(kFirstSurprisal); }

  [[nodiscard]] HWY_INLINE int of(size_t byte) const {
    return lesser(stored_[byte] + offset_, 32767);
  }
  [[nodiscard]] HWY_INLINE Vec16 of_sixteen(size_t first) const {
    return Vec16::from(&stored_[first]) + Vec16::all(offset_);
  }
  [[nodiscard]] HWY_INLINE Vec16 of_each(const Vec16& bytes) const {
    return gather(bytes) + Vec16::all(offset_);
  }

  // Returns the byte's new surprisal.
  HWY_INLINE int record(size_t byte) {
    if (offset_ > kLargestOffset) [[unlikely]]
      rebase();
    offset_ += Rate::kGrowth;
    const int surprisal = Rate::after_hit(of(byte));
    stored_[byte] = static_cast<i16>(surprisal - offset_);
    return surprisal;
  }

 private:
  // Up to here, the least surprisal less the next offset is at least -32768, and can be stored.
  static constexpr int kLargestOffset = 32768 + kLeastSurprisal - Rate::kGrowth;

  // Moves the offset into the table, once in about 16384 / kGrowth events.
  HWY_INLINE void rebase() {
    for (size_t first = 0; first < 256; first += kChoices) of_sixteen(first).to(&stored_[first]);
    offset_ = 0;
  }

  // Highway gathers no 16-bit lanes. In this form each takes a load and an insertion.
  [[nodiscard]] HWY_INLINE Vec16 gather(const Vec16& bytes) const {
    using Eight = i16 __attribute__((vector_size(16)));
    hn::Vec128<i16> halves[2];
    for (size_t half = 0; half < 2; ++half) {
      Eight values{};
      LANEZIP_UNROLL(8)
      for (size_t i = 0; i < 8; ++i) values[i] = stored_[bytes[8 * half + i]];
      halves[half].raw = reinterpret_cast<decltype(halves[half].raw)>(values);
    }
    Vec16 vector;
#if HWY_MAX_BYTES > 16
    vector.part[0] = hn::Combine(Tag<i16>(), halves[1], halves[0]);
#else
    vector.part[0] = halves[0];
    vector.part[1] = halves[1];
#endif
    return vector;
  }

  std::array<i16, 256> stored_;
  int offset_ = 0;
};

// The same update for the 16 high nibbles, whose table is one vector.
template <typename Rate>
HWY_INLINE void record(Vec16& surprisals, size_t event) {
  surprisals = surprisals + Vec16::all(Rate::kGrowth);
  store(reinterpret_cast<u8*>(&surprisals) + 2 * event,
        static_cast<i16>(Rate::after_hit(surprisals[event])));
}

struct Run {
  u32 byte = 0;
  u32 length = 0;
  u32 rank = 0;
};

// Members that the reference has too are described there.
class Model {
 public:
  Model() {
    list_ = Vec16::from(mix::kNumbers.data());
    std::fill_n(listed_.begin(), kChoices, kListedCost);
    for (Vec16& vector : rank_by_last_run_) vector = Vec16::from(kRankCosts.data());
    for (Vec16& vector : length_by_rank_) vector = Vec16::from(kLengthCosts.data());
    for (size_t i = 0; i < 3; ++i) rank_weights_[i] = Vec16::from(kRankWeights[i].data());
    for (size_t i = 0; i < 2; ++i) high_weights_[i] = Vec16::all(kHighWeights[i]);
    for (size_t i = 0; i < 3; ++i) low_weights_[i] = Vec16::all(kLowWeights[i]);
  }

  HWY_INLINE Terms<3, 2> rank_terms() {
    const u32 means = mean_bucket_[list_[1]] / 16 * 16 + mean_bucket_[list_[0]] / 16;
    return {{listed_fast_, listed_slow_, after_[list_[0]].of_each(list_)},
            rank_weights_,
            {&rank_by_last_run_[last_run_], &rank_by_means_[means]}};
  }

  template <typename Coder>
  HWY_INLINE void code_byte(Coder& coder, const Terms<3, 2>& terms, const Distribution& ranks,
                            Run& run) {
    if constexpr (Coder::kWrites) {
      const Shorts byte = splat(static_cast<i16>(run.byte));
      const u32 found = byte_mask(list_, [byte](Shorts x) HWY_ATTR { return hn::Eq(x, byte); });
      // No match counts 32 zeros, which wraps to rank 0, the escape.
      run.rank = std::countr_zero(found) / 2U % kChoices;
    }
    run.rank = ranks.code(coder, run.rank);
    terms.learn<kUsualRate, kRankBiasShift>(ranks.error(run.rank), dither_);
    run.byte = run.rank != 0 ? list_[run.rank] : code_escape(coder, run.byte);
  }

  HWY_INLINE Terms<2, 3> length_terms(const Run& run) {
    return {{Vec16::all(mean_bucket_[run.byte] * 128 - 4096), Vec16::all(fast_.of(run.byte))},
            length_weights_,
            {&length_by_rank_[run.rank], &length_by_byte_[run.byte],
             &length_by_classes_[last_classes_[run.byte] * 8 + last_run_ % 8]}};
  }

  template <typename Coder>
  HWY_INLINE void code_length(Coder& coder, const Terms<2, 3>& terms, const Distribution& buckets,
                              Run& run) {
    const u32 bucket = buckets.code(coder, Coder::kWrites ? bucket_of(run.length) : 0);
    terms.learn<kUsualRate, 0>(buckets.error(bucket), dither_);
    run.length = code_within_bucket(coder, bucket, run.length);
    mean_bucket_[run.byte] += 4 * bucket - mean_bucket_[run.byte] / 4;
    last_classes_[run.byte] = (last_classes_[run.byte] * 8 + kLengthClass[bucket]) % 64;
    last_run_ = run.rank * 8 + kLengthClass[bucket];
    dither_ = Vec16::of([](Shorts x) HWY_ATTR { return hn::And(x, splat<i16>(1023)); },
                        dither_ + Vec16::all(kDitherStride));
  }

  // Must follow length_terms(), which reads the surprisal from before the run. It does not need
  // the length, so it overlaps the coding of it.
  HWY_INLINE void move_to_front(const Run& run) {
    // By rank, a mask of the lanes behind it, which do not move.
    static constexpr auto kStaying = [] {
      std::array<Values, kChoices> masks{};
      for (size_t rank = 0; rank < kChoices; ++rank) {
        std::fill(masks[rank].begin() + rank + 1, masks[rank].end(), -1);
      }
      return masks;
    }();
    after_[list_[0]].record(run.byte);
    const Vec16 staying = Vec16::from(kStaying[run.rank != 0 ? run.rank : escape_index_].data());
    list_ = push_front(list_, static_cast<int>(run.byte), staying);
    listed_fast_ =
        push_front(listed_fast_ + Vec16::all(Fast::kGrowth), fast_.record(run.byte), staying);
    listed_slow_ =
        push_front(listed_slow_ + Vec16::all(Slow::kGrowth), slow_.record(run.byte), staying);
  }

 private:
  template <typename Coder>
  HWY_INLINE u32 code_escape(Coder& coder, u32 byte) {
    const Terms<2, 3> high_terms{{fast_high_, slow_high_},
                                 high_weights_,
                                 {&high_bias_, &high_by_byte_[list_[0]], &high_by_highs_[highs_]}};
    const Distribution highs(high_terms.costs());
    const u32 high = highs.code(coder, byte / 16);
    high_terms.learn<kUsualRate, 0>(highs.error(high), dither_);
    record<FastHigh>(fast_high_, high);
    record<SlowHigh>(slow_high_, high);
    highs_ = (highs_ * 16 + high) % 256;

    const size_t first = size_t{16} * high;
    const Terms<3, 1> low_terms{
        {fast_.of_sixteen(first), slow_.of_sixteen(first), after_[list_[0]].of_sixteen(first)},
        low_weights_,
        {&low_by_high_[high]}};
    const Distribution lows(low_terms.costs(Vec16::from(&listed_[first])));
    const u32 low = lows.code(coder, byte % 16);
    low_terms.learn<kLowNibbleRate, 0>(lows.error(low), dither_);

    byte = 16 * high + low;
    escape_index_ = kChoices - 1;
    // Only the byte at rank 0, or damaged data, escapes to a byte that is listed.
    if (listed_[byte] != 0) [[unlikely]] {
      for (escape_index_ = 0; list_[escape_index_] != static_cast<int>(byte);) ++escape_index_;
    }
    listed_[list_[escape_index_]] = 0;
    listed_[byte] = kListedCost;
    return byte;
  }

  Vec16 list_;
  Vec16 listed_fast_ = Vec16::all(kFirstSurprisal);  // lane i equals fast_.of(list_[i])
  Vec16 listed_slow_ = Vec16::all(kFirstSurprisal);  // and slow_.of(list_[i])
  Vec16 fast_high_ = Vec16::all(kFirstSurprisal);
  Vec16 slow_high_ = Vec16::all(kFirstSurprisal);
  Vec16 dither_{};
  u32 last_run_ = 0;
  u32 highs_ = 0;
  u32 escape_index_ = 0;  // in the list, of the byte that the last escape replaces
  std::array<u8, 256> mean_bucket_{};
  std::array<u8, 256> last_classes_{};
  std::array<i16, 256> listed_{};  // by byte: kListedCost if it is in the list, or else 0
  ByteSurprisals<Fast> fast_;
  ByteSurprisals<Slow> slow_;

  std::array<Vec16, 3> rank_weights_;
  std::array<Vec16, 128> rank_by_last_run_;
  std::array<Vec16, 256> rank_by_means_{};
  std::array<Vec16, 2> high_weights_;
  Vec16 high_bias_{};
  std::array<Vec16, 256> high_by_byte_{};
  std::array<Vec16, 256> high_by_highs_{};
  std::array<Vec16, 3> low_weights_;
  std::array<Vec16, 16> low_by_high_{};
  std::array<Vec16, 2> length_weights_{};
  std::array<Vec16, 16> length_by_rank_;
  std::array<Vec16, 256> length_by_byte_{};
  std::array<Vec16, 512> length_by_classes_{};
  std::array<ByteSurprisals<Pair>, 256> after_;
};

Model& new_model(Workspace& workspace) {
  static_assert(2 * (sizeof(Model) + Workspace::kOverhead) <= kMixMemory);
  return *new (workspace.take<u8>(sizeof(Model)).data()) Model;
}

template <typename Coder>
HWY_INLINE Run code_run(Model& model, Coder& coder, Run run) {
  const auto rank_terms = model.rank_terms();
  model.code_byte(coder, rank_terms, Distribution(rank_terms.costs()), run);
  const auto length_terms = model.length_terms(run);
  const Distribution buckets(length_terms.costs());
  model.move_to_front(run);
  model.code_length(coder, length_terms, buckets, run);
  return run;
}

HWY_FLATTEN size_t encode_segment(Runs runs, MutableBytes room, Model& model) {
  Writer writer{ArithmeticEncoder(room)};
  for (size_t i = 0; i < runs.heads.size() && !writer.coder.overflowed(); ++i) {
    code_run(model, writer, {runs.heads[i], runs.lengths[i]});
  }
  return writer.coder.finish();
}

struct Segment {
  Model& model;
  mix::Reader reader;
  u8* heads;
  u32* lengths;

  HWY_INLINE void put(const Run& run) {
    *heads++ = static_cast<u8>(run.byte);
    *lengths++ = run.length;
  }
};

HWY_FLATTEN HWY_NOINLINE void decode_rest(Segment segment, size_t count) {
  while (count-- > 0) segment.put(code_run(segment.model, segment.reader, {}));
  segment.reader.coder.finish();
}

// code_run() for two segments, step by step in turn. `a` has as many runs as `b`, or one more.
HWY_FLATTEN void decode_side_by_side(Segment a, Segment b, size_t count_a, size_t count_b) {
  for (size_t i = 0; i < count_b; ++i) {
    Run run_a;
    Run run_b;
    const auto rank_terms_a = a.model.rank_terms();
    const auto rank_terms_b = b.model.rank_terms();
    const Distribution ranks_a(rank_terms_a.costs());
    const Distribution ranks_b(rank_terms_b.costs());
    a.model.code_byte(a.reader, rank_terms_a, ranks_a, run_a);
    b.model.code_byte(b.reader, rank_terms_b, ranks_b, run_b);
    const auto length_terms_a = a.model.length_terms(run_a);
    const Distribution buckets_a(length_terms_a.costs());
    const auto length_terms_b = b.model.length_terms(run_b);
    const Distribution buckets_b(length_terms_b.costs());
    a.model.move_to_front(run_a);
    b.model.move_to_front(run_b);
    a.model.code_length(a.reader, length_terms_a, buckets_a, run_a);
    b.model.code_length(b.reader, length_terms_b, buckets_b, run_b);
    a.put(run_a);
    b.put(run_b);
  }
  decode_rest(a, count_a - count_b);
  b.reader.coder.finish();
}

}  // namespace

size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace) {
  return encode_segments(runs, coded, [&](Runs segment, MutableBytes room) HWY_ATTR {
    const Workspace::Scope scope(workspace);
    return encode_segment(segment, room, new_model(workspace));
  });
}

void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto segment = [&](Bytes bytes, size_t first_run) HWY_ATTR {
    return Segment{
        new_model(workspace), {ArithmeticDecoder(bytes)}, &heads[first_run], &lengths[first_run]};
  };
  const size_t count = first_segment(heads.size());
  if (count == heads.size()) return decode_rest(segment(coded, 0), count);
  const auto [first, second] = split_segments(coded);
  decode_side_by_side(segment(first, 0), segment(second, count), count, heads.size() - count);
}

#endif

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
