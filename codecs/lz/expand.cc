// A plain decoder reads a sequence, checks it and copies it, and mispredicts at each step. Here the
// sequences go through two passes, in batches that stay in the first-level cache:
//
//   find_places   A vector of symbols at a time. A running sum of their counts of raw bits locates
//                 each lane's bits, which all lie within one vector's worth of bytes, so a
//                 permutation fetches them. Running sums of the lengths then give every address.
//                 Sizes only grow, so one check covers the batch.
//   move_bytes    Two moves of a fixed size for each sequence, with its source prefetched. They may
//                 write past its end, which the next sequence absorbs. The last few are moved
//                 exactly. In a section of long copies a move is several vectors, so few need a
//                 loop.
#include "codecs/lz/expand.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/lz/expand.cc"
#include <hwy/foreach_target.h>

#include <algorithm>
#include <array>

#include "base/per_target.h"
#include "codecs/lz/fields-inl.h"
#include "codecs/lz/wide_copy.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::lz::HWY_NAMESPACE {
namespace {

HWY_INLINE Words widen(const u8* bytes) {
  return hn::PromoteTo(Tag<u32>(), hn::LoadU(hn::Rebind<u8, Tag<u32>>(), bytes));
}

// The distance, the length and the literal count of each lane's sequence: their bits, or their
// counts of bits.
struct Fields {
  Words distance;
  Words length;
  Words literals;
};

// A copy of up to kCopyMove bytes takes one move.
template <u32 kCopyMove>
class Expander {
 public:
  Expander(const Sequences& sequences, MutableBytes block, size_t begin)
      : in_(sequences), block_(block), size_(static_cast<u32>(begin)) {}

  void run() {
    Words recent = splat(1U);
    for (size_t first = 0; first < in_.tokens.size(); first += kBatch) {
      const size_t count = std::min(kBatch, in_.tokens.size() - first);
      recent = find_places(first, count, recent);
      size_t loose = count;
      while (loose != 0 && outputs_[loose] + kOverrun > block_.size()) --loose;
      move_bytes(loose);
      for (size_t i = loose; i < count; ++i) move_exactly(i);
    }
    require_intact(divide_up(bit_, 8) == in_.raw_bits.size() &&
                       in_.literals.size() - used_ == block_.size() - size_,
                   kWrongSequences);
    std::ranges::copy(in_.literals.subspan(used_), block_.begin() + size_);
  }

 private:
  static constexpr size_t kBatch = 256;
  // So many sequences are copied in the time that a source takes to come from the last-level cache.
  static constexpr size_t kAhead = 16;
  // The most that a move passes its end.
  static constexpr size_t kOverrun = std::max<size_t>(2 * kWide, kCopyMove);
  static constexpr u32 kSlow = u32{1} << 31;  // on a target: two moves are not enough

  HWY_INLINE Fields read_raw_bits(Fields bits, size_t& bit) const {
    const Words both = hn::Add(bits.distance, bits.length);
    const Words total = hn::Add(both, bits.literals);
    const Words ends = running_sum(total);
    const size_t first = bit;
    bit += hn::GetLane(last_lane(ends));
    require_intact(bit <= 8 * in_.raw_bits.size(), kWrongSequences);
    const u8* const bytes = in_.raw_bits.data() + first / 8;
    const Words starts = hn::Add(hn::Sub(ends, total), splat(static_cast<u32>(first % 8)));
    if (HWY_UNLIKELY(!hn::AllTrue(Tag<u32>(), below(total, splat(32U))))) {
      return {read_each(bytes, starts, bits.distance),
              read_each(bytes, hn::Add(starts, bits.distance), bits.length),
              read_each(bytes, hn::Add(starts, both), bits.literals)};
    }
    const Words word = hn::ShiftRight<5>(starts);
    const Words skip = hn::And(starts, splat(31U));
    const Words low = permute(hn::BitCast(Tag<u32>(), load_vector(bytes)), word);
    const Words high = permute(hn::BitCast(Tag<u32>(), load_vector(bytes + 4)), word);
    const Words raw =
        hn::Or(hn::Shr(low, skip), hn::Shl(hn::Add(high, high), hn::Xor(skip, splat(31U))));
    return {low_part(raw, bits.distance), low_part(hn::Shr(raw, bits.distance), bits.length),
            low_part(hn::Shr(raw, both), bits.literals)};
  }

  static HWY_INLINE Words read_each(const u8* bytes, Words starts, Words bits) {
    alignas(32) u32 lanes[2][kWidth];
    store_vector(lanes[0], starts);
    store_vector(lanes[1], bits);
    for (size_t i = 0; i < kWidth; ++i) lanes[0][i] = raw_bits_at(bytes, lanes[0][i], lanes[1][i]);
    return load_vector(lanes[0]);
  }

  // A lane that repeats a distance points to the lane that has it, and doubling follows the chains.
  static HWY_INLINE Words find_distances(Words symbols, Words bits, Words raw, Words before) {
    static_assert(kRecentDistances == 4 && kRecentDistances <= kWidth);
    const Words low = hn::And(symbols, splat(3U));
    const Words top = hn::OrAnd(splat(8U), symbols, splat(4U));
    const Words fresh = hn::Add(hn::Add(hn::Shl(top, bits), hn::ShiftLeft<2>(raw)),
                                hn::Sub(low, splat(kDistanceBias)));
    const auto repeats = below(symbols, splat(kFirstDistanceSymbol));
    const Words lanes = hn::Iota(Tag<u32>(), 0);
    const Words earlier = hn::And(hn::Add(lanes, hn::Not(low)), splat<u32>(kWidth - 1));
    const Words known = hn::IfThenElse(repeats, permute(before, earlier), fresh);
    Words links = hn::IfThenElse(hn::And(repeats, below(low, lanes)), earlier, lanes);
    for (size_t reach = 1; reach < kWidth; reach *= 2) links = permute(links, links);
    return permute(known, links);
  }

  // Returns the distances of the last vector.
  HWY_NOINLINE Words find_places(size_t first, size_t count, Words recent) {
    Words size = splat(size_);
    Words used = splat(used_);
    Words faults = splat(0U);  // distances of 0, or that pass the block's start
    size_t bit = bit_;
    outputs_[0] = size_;
    literals_[0] = used_;
    const u8* tokens = &in_.tokens[first];
    const u8* symbols = &in_.distances[first];
    // A partial vector is padded with repeats that take no bits, and whose places nobody reads.
    if (count % kWidth != 0) {
      tokens = padded(tokens, count, last_tokens_);
      symbols = padded(symbols, count, last_symbols_);
    }
    for (size_t i = 0; i < count; i += kWidth) {
      const Words token = widen(tokens + i);
      const Words symbol = widen(symbols + i);
      const Words literal_bucket = hn::ShiftRight<4>(token);
      const Words length_bucket = hn::And(token, splat(15U));
      const Fields bits{hn::Sub(hn::Max(hn::ShiftRight<3>(symbol), splat(1U)), splat(1U)),
                        tabulated<bucket_bits>(length_bucket),
                        tabulated<bucket_bits>(literal_bucket)};
      const Fields raw = read_raw_bits(bits, bit);
      const Words literals =
          hn::Add(hn::Shl(tabulated<bucket_top>(literal_bucket), bits.literals), raw.literals);
      const Words length = hn::Add(hn::Shl(tabulated<bucket_top>(length_bucket), bits.length),
                                   hn::Add(raw.length, splat(kShortestLength)));
      const Words distance = recent = find_distances(symbol, bits.distance, raw.distance, recent);

      const Words ends = hn::Add(size, running_sum(hn::Add(literals, length)));
      const Words literal_ends = hn::Add(used, running_sum(literals));
      const Words target = hn::Sub(ends, length);
      const Words source = hn::Sub(target, distance);
      const Words reach = hn::Min(hn::Sub(distance, splat(1U)), target);
      faults = hn::Or(faults, hn::VecFromMask(Tag<u32>(), hn::Eq(reach, target)));
      // A slow sequence makes one of these differences negative. A move goes a vector at a time, so
      // a source that is a vector back may overlap its copy.
      const Words slow =
          hn::Or(hn::Or(hn::Sub(splat<u32>(kWide), literals), hn::Sub(splat(kCopyMove), length)),
                 hn::Sub(distance, hn::Min(length, splat<u32>(kWide))));
      store_vector(&outputs_[i + 1], ends);
      store_vector(&literals_[i + 1], literal_ends);
      store_vector(&targets_[i], hn::OrAnd(target, slow, splat(kSlow)));
      store_vector(&sources_[i], source);
      size = last_lane(ends);
      used = last_lane(literal_ends);
    }
    bit_ = bit;
    size_ = outputs_[count];
    used_ = literals_[count];
    require_intact(hn::AllTrue(Tag<u32>(), hn::Eq(faults, splat(0U))) && size_ <= block_.size() &&
                       used_ <= in_.literals.size(),
                   kWrongSequences);
    return recent;
  }

  static const u8* padded(const u8* symbols, size_t count, std::array<u8, kBatch>& copy) {
    std::fill(std::copy_n(symbols, count, copy.begin()), copy.end(), 0);
    return copy.data();
  }

  HWY_NOINLINE void move_bytes(size_t count) const {
    const u8* const literals = in_.literals.data();
    u8* const block = block_.data();
    for (size_t i = 0; i < kAhead; ++i) prefetch_at(block, sources_[i]);
    LANEZIP_UNROLL(4)
    for (size_t i = 0; i < count; ++i) {
      prefetch_at(block, sources_[i + kAhead]);
      const u32 target = targets_[i];
      if (HWY_LIKELY((target & kSlow) == 0)) {
        copy_wide(block + outputs_[i], literals + literals_[i]);
        const u8* const source = block + sources_[i];
        LANEZIP_UNROLL(4)
        for (size_t done = 0; done < kCopyMove; done += kWide) {
          copy_wide(block + target + done, source + done);
        }
      } else {
        const size_t start = target - kSlow;
        copy_apart(block + outputs_[i], literals + literals_[i], start - outputs_[i]);
        copy_back(block + start, start - sources_[i], outputs_[i + 1] - start);
      }
    }
  }

  void move_exactly(size_t i) const {
    u8* to = std::copy(in_.literals.data() + literals_[i], in_.literals.data() + literals_[i + 1],
                       block_.data() + outputs_[i]);
    const u8* const source = block_.data() + sources_[i];
    for (const u8* const end = block_.data() + outputs_[i + 1]; to < end;) {
      to = std::copy_n(source, std::min(to - source, end - to), to);
    }
  }

  using Column = std::array<u32, kBatch + kAhead>;

  const Sequences in_;
  MutableBytes block_;
  size_t bit_ = 0;
  u32 size_;                      // of the output so far
  u32 used_ = 0;                  // literals
  alignas(64) Column literals_;   // where a sequence's literals come from,
  alignas(64) Column outputs_;    // and where they go
  alignas(64) Column sources_{};  // the same for its copy
  alignas(64) Column targets_;
  std::array<u8, kBatch> last_tokens_;
  std::array<u8, kBatch> last_symbols_;
};

}  // namespace

void expand(const Sequences& sequences, MutableBytes block, size_t begin) {
  // A move is two to four times the mean copy, which covers about nine in ten.
  const size_t copied =
      block.size() - begin - std::min(block.size() - begin, sequences.literals.size());
  const size_t mean = copied / (sequences.tokens.size() + 1);
  if (mean < kWide / 2) return Expander<kWide>(sequences, block, begin).run();
  if (mean < kWide) return Expander<2 * kWide>(sequences, block, begin).run();
  Expander<4 * kWide>(sequences, block, begin).run();
}

}  // namespace lanezip::lz::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::lz {

void expand(const Sequences& sequences, MutableBytes block, size_t begin) {
  const bool scalar = current_instruction_set() == InstructionSet::scalar;
  (scalar ? expand_scalar : LANEZIP_FOR_TARGET(expand))(sequences, block, begin);
}

}  // namespace lanezip::lz
#endif
