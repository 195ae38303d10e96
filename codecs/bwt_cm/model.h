// The model of `bwt-cm`. A run is two choices among 16: which of the 15 latest other bytes it has,
// and the bucket of its length. Any other byte takes two more choices, one for each half of it.
//
// Most of what is known of a byte is how often it came lately, at several speeds of forgetting, and
// how often after the present one. The logarithms of these shares enter the costs through learned
// weights. Contexts of recent ranks and lengths add the rest.
#pragma once

#include <algorithm>
#include <array>

#include "codecs/bwt_cm/choice.h"
#include "kernels/buckets.h"

namespace lanezip::bwt_cm {

// A share that fades by 2^-kStep/4096 with each event. Its surprise, the negative logarithm in
// 1/4096 bits, is a common clock less a level of its own, so fading costs nothing.
template <u32 kStep>
struct Fading {
  static constexpr u32 kMostSurprise = 16 * 4096 - 1;

  // With every event the clock advances by kStep, and then the one that happened gets this level.
  static u32 level_after(u32 clock, u32 level) {
    const u32 surprise = std::min(clock - level, kMostSurprise);
    return clock - surprise + std::min<u32>(kGains[surprise / 128], surprise);
  }

 private:
  // log2(1 + 2^surprise * kStep / 5909), where 5909 is 4096 / ln 2. Powers and logarithms are
  // parabolas between whole numbers, which keeps the table to integers.
  static constexpr auto kGains = [] {
    const auto bow = [](u64 x) { return x * (4096 - x) * 11 / 32 / 4096; };
    std::array<u16, 512> gains{};
    for (u64 i = 0; i < gains.size(); ++i) {
      const u64 fraction = i % 32 * 128 + 64;
      const u64 sum = 4096 + ((4096 + fraction - bow(fraction)) << i / 32) * kStep / 5909;
      const unsigned whole = bit_count(sum) - 13;
      const u64 rest = (sum >> whole) - 4096;
      gains[i] = static_cast<u16>(whole * 4096 + rest + bow(rest));
    }
    return gains;
  }();
};

inline constexpr u32 kUnseen = -(8 * 4096U);  // a level

// A surprise as an input to the costs: in 1/256 bits, limited, and about 0 on average.
inline Lanes input_of(u32 clock, const Lanes& levels) {
  return ((Lanes::all(clock) - levels).at_most(9 * 4096) >> 4) - Lanes::all(3 * 256);
}

// A weight has 24 bits of fraction, of which its product uses 8.
template <size_t kInputs>
struct Weights {
  std::array<Lanes, kInputs> of_input{};

  // In 1/256ths.
  void start(size_t input, size_t first_lane, int weight) {
    for (size_t i = first_lane; i < Lanes::kCount; ++i) of_input[input].set(i, weight * 65536);
  }

  [[nodiscard]] Lanes costs(const std::array<Lanes, kInputs>& inputs) const {
    Lanes sum{};
    for (size_t i = 0; i < kInputs; ++i) sum += inputs[i] * of_input[i].signed_shift(16);
    return sum;
  }

  void learn(const std::array<Lanes, kInputs>& inputs, const Lanes& error) {
    const Lanes step = error.signed_shift(8);
    for (size_t i = 0; i < kInputs; ++i) of_input[i] += inputs[i] * step;
  }
};

// One half of a byte that is not among the latest.
struct HalfByte {
  static constexpr u32 kFast = 700;
  static constexpr u32 kSlow = 50;

  Lanes costs{};
  Lanes fast = Lanes::all(kUnseen);
  Lanes slow = Lanes::all(kUnseen);
  u32 events = 0;

  void note(u32 value) {
    ++events;
    fast.set(value, Fading<kFast>::level_after(events * kFast, fast[value]));
    slow.set(value, Fading<kSlow>::level_after(events * kSlow, slow[value]));
  }
};

class Model {
 public:
  Model() {
    Lanes ranks;
    Lanes lengths;
    for (u32 i = 0; i < Lanes::kCount; ++i) {
      ranks.set(i, kLogs[i == 0 ? 3 : i - 1] * kOneBit / 32);
      lengths.set(i, kLogs[i] * kOneBit / 8 - 2 * kOneBit);
    }
    rank_by_pace_.fill(ranks);
    length_by_pace_.fill(lengths);
    // Near where text and programs take them. A small block has no time to learn them.
    for (Weights<3>& weights : rank_weights_) {
      weights.start(0, 1, 160);
      weights.start(0, 4, 48);
      weights.start(1, 4, 64);
      weights.start(2, 1, 80);
    }
    half_weights_[0].start(0, 0, -48);
    half_weights_[0].start(1, 0, 96);
    half_weights_[1].start(0, 0, 128);
    half_weights_[1].start(1, 0, 128);
    for (auto& row : pair_levels_) row.fill(kUnseen);
  }

  // A Reader ignores the values given.
  template <typename Coder>
  void code_run(Coder& coder, u8& byte, u32& length) {
    const u32 rank = code_byte(coder, byte);
    const u32 bucket = code_length(coder, byte, rank, length);
    ByteHistory& history = bytes_[byte];
    history.mean_bucket += bucket * 17 / 4 - history.mean_bucket / 4;
    history.rank = kEighths[rank];
    history.bucket = kEighths[bucket];
    mean_rank_ += kEighths[rank] * 73 - mean_rank_ / 8;
    mean_bucket_ += std::min(bucket, 10U) * 51 - mean_bucket_ / 8;
    ranks_ = ranks_ * 8 + kEighths[rank];
    buckets_ = buckets_ * 8 + kEighths[bucket];
  }

 private:
  static constexpr u32 kFast = 246;
  static constexpr u32 kSlow = 15;
  static constexpr u32 kPair = 46;
  static constexpr u32 kHastyRuns = 32768;
  static constexpr Buckets kLengths{1, {0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 10, 30}};
  static constexpr auto kLengthBucket = kLengths.table<256>();
  static constexpr auto kLengthStart = [] {
    std::array<u32, Buckets::kCount> starts{};
    for (size_t i = 0; i < starts.size(); ++i) starts[i] = kLengths.start(i);
    return starts;
  }();
  // 16 log2(i + 1), and a coarse form of a value below 16.
  static constexpr std::array<u32, 16> kLogs{0,  16, 25, 32, 37, 41, 45, 48,
                                             51, 53, 55, 57, 59, 61, 63, 64};
  static constexpr std::array<u8, 16> kEighths{0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 6, 6, 6, 7};

  struct ByteHistory {
    u32 fast = kUnseen;
    u32 slow = kUnseen;
    u32 followers = 0;
    u8 mean_bucket = 0;
    u8 rank = 0;    // in eighths, of its last run
    u8 bucket = 0;  // the same
  };

  // Choice 0, the byte of the last run, all but never recurs and so stands for an escape.
  template <typename Coder>
  u32 code_byte(Coder& coder, u8& byte) {
    const Lanes list = list_;
    const u32 previous = list[0];
    const auto& pairs = pair_levels_[previous];
    u32& followers = bytes_[previous].followers;
    const Lanes levels{{kUnseen, pairs[list_[1]], pairs[list_[2]], pairs[list_[3]], pairs[list_[4]],
                        pairs[list_[5]], pairs[list_[6]], pairs[list_[7]]},
                       {pairs[list_[8]], pairs[list_[9]], pairs[list_[10]], pairs[list_[11]],
                        pairs[list_[12]], pairs[list_[13]], pairs[list_[14]], pairs[list_[15]]}};
    const std::array inputs{input_of(runs_ * kFast, fast_), input_of(runs_ * kSlow, slow_),
                            input_of(followers * kPair, levels)};
    Weights<3>& weights = rank_weights_[mean_rank_ / 512];
    Lanes& by_pace =
        rank_by_pace_[mean_rank_ / 512 * 16 + mean_bucket_ / 1024 * 4 + std::min(buckets_ % 8, 3U)];
    Lanes& by_ranks = rank_by_ranks_[ranks_ % 512 * 2 + std::min(buckets_ % 8, 1U)];
    const ByteHistory& second = bytes_[list_[1]];
    const ByteHistory& third = bytes_[list_[2]];
    Lanes& by_rivals = rank_by_rivals_[(second.bucket * 8 + second.rank) * 8 + third.bucket];

    const Distribution distribution(weights.costs(inputs) + by_pace + by_rivals + by_ranks);
    u32 choice = Coder::kWrites ? (list.equal(byte) & Lanes::numbers()).sum() : 0;
    coder.choose(distribution, choice);
    const Lanes error = distribution.error(choice);
    weights.learn(inputs, error);
    by_pace += error.signed_shift(4 + patience_);
    by_ranks += error.signed_shift(6 + patience_);
    by_rivals += error.signed_shift(5 + patience_);
    byte = static_cast<u8>(choice != 0 ? list_[choice] : code_escape(coder, previous, byte));
    half_bytes_[16].note(byte / 16);
    half_bytes_[byte / 16].note(byte % 16);

    ByteHistory& history = bytes_[byte];
    ++runs_;
    if (runs_ == kHastyRuns) patience_ = 1;
    history.fast = Fading<kFast>::level_after(runs_ * kFast, history.fast);
    history.slow = Fading<kSlow>::level_after(runs_ * kSlow, history.slow);
    ++followers;
    pair_levels_[previous][byte] = Fading<kPair>::level_after(followers * kPair, pairs[byte]);
    const u32 rank = (choice - 1) % 16;
    // The first run of a part may repeat the last byte, which must not enter the list twice.
    const Lanes staying = Lanes::numbers().above(byte == previous ? 0 : rank + 1);
    list_.push(byte, staying);
    fast_.push(history.fast, staying);
    slow_.push(history.slow, staying);
    return rank;
  }

  template <typename Coder>
  u32 code_escape(Coder& coder, u32 previous, u32 byte) {
    const u32 high = code_half(coder, previous, 16, byte / 16);
    return high * 16 + code_half(coder, previous, high, byte % 16);
  }

  // Row 16 is for the high half, and the others for the low half under each high one.
  template <typename Coder>
  u32 code_half(Coder& coder, u32 previous, u32 row, u32 value) {
    HalfByte& half = half_bytes_[row];
    const std::array inputs{input_of(half.events * HalfByte::kFast, half.fast),
                            input_of(half.events * HalfByte::kSlow, half.slow)};
    Weights<2>& weights = half_weights_[row / 16];
    Lanes& by_previous = half_by_previous_[previous * 17 + row];
    const Distribution distribution(weights.costs(inputs) + half.costs + by_previous);
    coder.choose(distribution, value);
    const Lanes error = distribution.error(value);
    weights.learn(inputs, error);
    half.costs += error.signed_shift(3 + patience_);
    by_previous += error.signed_shift(3 + patience_);
    return value;
  }

  template <typename Coder>
  u32 code_length(Coder& coder, u8 byte, u32 rank, u32& length) {
    const ByteHistory& history = bytes_[byte];
    const u32 near = std::min<u32>(kEighths[rank], 3);
    Lanes& by_pace = length_by_pace_[near * 4 + std::min(mean_bucket_ / 512, 3U)];
    Lanes& by_byte = length_by_byte_[byte];
    Lanes& by_buckets = length_by_buckets_[buckets_ % 512 * 4 + near];
    Lanes& by_history =
        length_by_history_[(history.mean_bucket / 16 * 8 + history.rank) * 8 + kEighths[rank]];
    Lanes& by_rank = length_by_rank_[rank * 8 + history.bucket];
    const Distribution distribution(by_pace + by_byte + by_buckets + by_history + by_rank);
    u32 bucket = 0;
    if (Coder::kWrites)
      bucket = length < kLengthBucket.size() ? kLengthBucket[length] : kLengths.find(length);
    coder.choose(distribution, bucket);
    const Lanes error = distribution.error(bucket);
    by_pace += error.signed_shift(5 + patience_);
    by_rank += error.signed_shift(5 + patience_);
    by_byte += error.signed_shift(4 + patience_);
    by_buckets += error.signed_shift(5 + patience_);
    by_history += error.signed_shift(4 + patience_);
    const u32 start = kLengthStart[bucket];
    length = kLengths.bits[bucket] == 0
                 ? start
                 : start + code_bits(coder, length - start, kLengths.bits[bucket]);
    return bucket;
  }

  // The 16 latest bytes, and their levels.
  Lanes list_ = Lanes::numbers();
  Lanes fast_ = Lanes::all(kUnseen);
  Lanes slow_ = Lanes::all(kUnseen);
  u32 runs_ = 0;
  int patience_ = 0;   // contexts learn twice as fast during the first kHastyRuns
  u32 mean_rank_ = 0;  // both means stay below 4,096
  u32 mean_bucket_ = 0;
  u32 ranks_ = 0;  // both of the latest runs, 3 bits each
  u32 buckets_ = 0;
  std::array<ByteHistory, 256> bytes_;
  std::array<std::array<u32, 256>, 256> pair_levels_;

  std::array<Weights<3>, 8> rank_weights_;
  std::array<Lanes, 128> rank_by_pace_;
  std::array<Lanes, 512> rank_by_rivals_{};
  std::array<Lanes, 1024> rank_by_ranks_{};

  std::array<HalfByte, 17> half_bytes_;
  std::array<Weights<2>, 2> half_weights_;
  std::array<Lanes, 256 * 17> half_by_previous_{};

  std::array<Lanes, 16> length_by_pace_;
  std::array<Lanes, 256> length_by_byte_{};
  std::array<Lanes, 128> length_by_rank_{};
  std::array<Lanes, 2048> length_by_buckets_{};
  std::array<Lanes, 1024> length_by_history_{};
};

}  // namespace lanezip::bwt_cm
