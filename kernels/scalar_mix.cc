// The model of the mixing coder, one number at a time. Every rounding here is part of the format.
#include "kernels/scalar_mix.h"

#include <new>
#include <numeric>

#include "kernels/mix.h"

namespace lanezip::scalar {
namespace {

using namespace mix;

i16 saturated(int value) {
  return static_cast<i16>(std::clamp(value, -32768, 32767));
}

int rounded_product(int a, int b) {
  return (a * b + (1 << 14)) >> 15;
}

Values all(int value) {
  Values values;
  values.fill(static_cast<i16>(value));
  return values;
}

Values sixteen_from(const i16* first) {
  Values values;
  std::copy_n(first, kChoices, values.begin());
  return values;
}

// In proportion to 2^-cost, taken as straight between whole bits.
Values probabilities_of(const Values& costs) {
  std::array<u32, kChoices> shares;
  for (size_t i = 0; i < kChoices; ++i) {
    const u32 excess = std::min(costs[i] - std::ranges::min(costs), 16383);
    shares[i] = (65535 - excess % 1024 * 32) * (32768 >> excess / 1024) >> 16;
  }
  auto means = shares;
  for (size_t half = kChoices / 2; half > 0; half /= 2) {
    for (size_t i = 0; i < half; ++i) means[i] = (means[i] + means[i + half] + 1) / 2;
  }
  const u32 scale = kScales[means[0] / 4];
  Values probabilities;
  for (size_t i = 0; i < kChoices; ++i)
    probabilities[i] = static_cast<i16>(shares[i] * scale >> 16);
  return probabilities;
}

template <typename Speed, size_t kCount>
struct Surprises {
  std::array<i16, kCount> of;

  Surprises() { of.fill(kFirstSurprise); }
  void note(size_t event) {
    for (i16& surprise : of) surprise = saturated(surprise + Speed::kGrowth);
    of[event] = static_cast<i16>(Speed::fallen(of[event]));
  }
};

// All that one choice depends on.
template <size_t kInputs, size_t kRows>
struct Terms {
  Values fixed;
  std::array<Values, kInputs> inputs;
  std::array<Values, kInputs>& weights;
  std::array<Values*, kRows> rows;
  int weight_rate;
  int row_slowness;
};

class Model {
 public:
  Model() {
    std::iota(list_.begin(), list_.end(), 0);
    rank_by_last_run_.fill(kRankCosts);
    length_by_rank_.fill(kLengthCosts);
    std::ranges::transform(kHighWeights, high_weights_.begin(), all);
    std::ranges::transform(kLowWeights, low_weights_.begin(), all);
  }

  template <typename Coder>
  void code_run(Coder& coder, u8& byte, u32& length) {
    const u32 rank = code_rank(coder, byte);
    byte = rank != 0 ? list_[rank] : code_escape(coder, byte);
    const u32 bucket = code_bucket(coder, byte, rank, Coder::kWrites ? bucket_of(length) : 0);
    length = code_within_bucket(coder, bucket, length);

    fast_.note(byte);
    slow_.note(byte);
    after_[list_[0]].note(byte);
    mean_bucket_[byte] += 4 * bucket - mean_bucket_[byte] / 4;
    last_buckets_[byte] = (last_buckets_[byte] * 8 + kCoarse[bucket]) % 64;
    last_run_ = rank * 8 + kCoarse[bucket];
    const auto place = std::find(list_.begin(), list_.end() - 1, byte);
    std::shift_right(list_.begin(), place + 1, 1);
    list_[0] = byte;
    dither_ = (dither_ + kDitherStride) % 1024;
  }

 private:
  template <typename Coder, size_t kInputs, size_t kRows>
  u32 choose(Coder& coder, u32 choice, const Terms<kInputs, kRows>& terms) {
    Values costs = terms.fixed;
    for (size_t i = 0; i < kChoices; ++i) {
      for (size_t k = 0; k < kInputs; ++k) {
        costs[i] = saturated(costs[i] + (terms.inputs[k][i] * terms.weights[k][i] >> 16));
      }
      for (const Values* row : terms.rows) costs[i] = saturated(costs[i] + (*row)[i]);
    }
    const Values probabilities = probabilities_of(costs);
    std::array<u32, kChoices + 1> starts{};
    for (size_t i = 0; i < kChoices; ++i) starts[i + 1] = starts[i] + probabilities[i] + 1;
    if constexpr (!Coder::kWrites) {
      choice = std::ranges::upper_bound(starts, coder.point()) - starts.begin() - 1;
      require_intact(choice < kChoices, kNoSuchChoice);
    }
    coder.take(starts[choice], starts[choice + 1] - starts[choice]);

    for (size_t i = 0; i < kChoices; ++i) {
      const int error = probabilities[i] - (i == choice ? int{kTotal} : 0);
      const int step = rounded_product(error, terms.weight_rate);
      for (size_t k = 0; k < kInputs; ++k) {
        i16& weight = terms.weights[k][i];
        weight = saturated(weight + rounded_product(terms.inputs[k][i], step));
      }
      const int change = saturated((error >> terms.row_slowness) + dither_) >> 10;
      for (Values* row : terms.rows) (*row)[i] = saturated((*row)[i] + change);
    }
    return choice;
  }

  // Rank 0, the byte of the last run, all but never recurs and so stands for an escape.
  template <typename Coder>
  u32 code_rank(Coder& coder, u8 byte) {
    std::array<Values, 3> inputs;
    for (size_t i = 0; i < kChoices; ++i) {
      inputs[0][i] = fast_.of[list_[i]];
      inputs[1][i] = slow_.of[list_[i]];
      inputs[2][i] = after_[list_[0]].of[list_[i]];
    }
    const u32 means = mean_bucket_[list_[1]] / 16 * 16 + mean_bucket_[list_[0]] / 16;
    const std::array rows{&rank_by_last_run_[last_run_], &rank_by_means_[means]};
    const u32 rank = (std::ranges::find(list_, byte) - list_.begin()) % kChoices;
    return choose(coder, rank, Terms<3, 2>{{}, inputs, rank_weights_, rows, 512, 1});
  }

  template <typename Coder>
  u8 code_escape(Coder& coder, u8 byte) {
    const std::array high_rows{&high_costs_, &high_by_byte_[list_[0]], &high_by_highs_[highs_]};
    const u32 high =
        choose(coder, byte / 16,
               Terms<2, 3>{{}, {fast_high_.of, slow_high_.of}, high_weights_, high_rows, 512, 0});
    fast_high_.note(high);
    slow_high_.note(high);
    highs_ = (highs_ * 16 + high) % 256;

    Values listed{};
    for (const u8 other : list_) {
      if (other / 16 == high) listed[other % 16] = kListedCost;
    }
    const std::array inputs{sixteen_from(&fast_.of[16 * high]), sixteen_from(&slow_.of[16 * high]),
                            sixteen_from(&after_[list_[0]].of[16 * high])};
    const Terms<3, 1> terms{listed, inputs, low_weights_, {&low_by_high_[high]}, 256, 0};
    return static_cast<u8>(16 * high + choose(coder, byte % 16, terms));
  }

  template <typename Coder>
  u32 code_bucket(Coder& coder, u8 byte, u32 rank, u32 bucket) {
    const std::array inputs{all(mean_bucket_[byte] * 128 - 4096), all(fast_.of[byte])};
    const std::array rows{&length_by_rank_[rank], &length_by_byte_[byte],
                          &length_by_buckets_[last_buckets_[byte] * 8 + last_run_ % 8]};
    return choose(coder, bucket, Terms<2, 3>{{}, inputs, length_weights_, rows, 512, 0});
  }

  std::array<u8, kChoices> list_;  // the latest different bytes
  u32 last_run_ = 0;
  u32 highs_ = 0;  // of the last two escapes
  int dither_ = 0;
  std::array<u8, 256> mean_bucket_{};
  std::array<u8, 256> last_buckets_{};
  Surprises<Fast, 256> fast_;
  Surprises<Slow, 256> slow_;
  std::array<Surprises<Pair, 256>, 256> after_;
  Surprises<FastHigh, 16> fast_high_;
  Surprises<SlowHigh, 16> slow_high_;

  std::array<Values, 3> rank_weights_ = kRankWeights;
  std::array<Values, 128> rank_by_last_run_;
  std::array<Values, 256> rank_by_means_{};
  std::array<Values, 2> high_weights_;
  Values high_costs_{};
  std::array<Values, 256> high_by_byte_{};
  std::array<Values, 256> high_by_highs_{};
  std::array<Values, 3> low_weights_;
  std::array<Values, 16> low_by_high_{};
  std::array<Values, 2> length_weights_{};
  std::array<Values, 16> length_by_rank_;
  std::array<Values, 256> length_by_byte_{};
  std::array<Values, 512> length_by_buckets_{};
};

Model& new_model(Workspace& workspace) {
  static_assert(sizeof(Model) + Workspace::kOverhead <= kMixMemory);
  return *new (workspace.take<u8>(sizeof(Model)).data()) Model;
}

void decode_segment(Bytes coded, MutableBytes heads, std::span<u32> lengths, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Model& model = new_model(workspace);
  mix::Reader reader{ArithmeticDecoder(coded)};
  for (size_t i = 0; i < heads.size(); ++i) {
    heads[i] = 0;
    lengths[i] = 0;
    model.code_run(reader, heads[i], lengths[i]);
  }
  reader.coder.finish();
}

}  // namespace

size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace) {
  return encode_segments(runs, coded, [&](Runs segment, MutableBytes room) {
    const Workspace::Scope scope(workspace);
    Model& model = new_model(workspace);
    Writer writer{ArithmeticEncoder(room)};
    for (size_t i = 0; i < segment.heads.size(); ++i) {
      u8 byte = segment.heads[i];
      u32 length = segment.lengths[i];
      model.code_run(writer, byte, length);
    }
    return writer.coder.finish();
  });
}

void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths, Workspace& workspace) {
  const size_t count = first_segment(heads.size());
  if (count == heads.size()) return decode_segment(coded, heads, lengths, workspace);
  const auto [first, second] = split_segments(coded);
  decode_segment(first, heads.first(count), lengths.first(count), workspace);
  decode_segment(second, heads.subspan(count), lengths.subspan(count), workspace);
}

}  // namespace lanezip::scalar
