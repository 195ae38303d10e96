// The state machine of `dmc`. Each state counts the zeros and ones that left it. When a busy edge
// leads to a state that others also use, the edge gets a clone of its own, which from then on
// stands for a longer context. The machine starts afresh when its states run out.
#pragma once

#include <array>

#include "entropy/arithmetic.h"

namespace lanezip::dmc {

struct State {
  std::array<u32, 2> next;
  std::array<u16, 2> count;

  [[nodiscard]] u32 total() const { return u32{count[0]} + count[1]; }
};
static_assert(sizeof(State) == 12, "the format counts these bytes");

class Model {
 public:
  explicit Model(std::span<State> states) : states_(states) { restart(); }

  void encode(ArithmeticEncoder& encoder, u8 byte) {
    make_room();
    for (int place = 7; place >= 0; --place) {
      const bool bit = (byte >> place & 1) != 0;
      encoder.encode_bit(bit, predict());
      follow(bit);
    }
  }

  u8 decode(ArithmeticDecoder& decoder) {
    make_room();
    u32 byte = 0;
    for (int place = 7; place >= 0; --place) {
      const bool bit = decoder.decode_bit(predict());
      follow(bit);
      byte = 2 * byte + u32{bit};
    }
    return static_cast<u8>(byte);
  }

 private:
  static constexpr u32 kTreeStates = 255;
  // Counts are in fixed point, since cloning divides them.
  static constexpr u32 kVisit = 256;
  static constexpr u16 kFirstCount = 50;
  static constexpr u32 kMaxCount = 0xFFFF - kVisit;
  // Added to both counts in a prediction, so that neither bit is ever ruled out.
  static constexpr u32 kPrior = 4;
  // Cloning needs this much traffic on the edge, and this much into its target from elsewhere.
  static constexpr u32 kEdgeThreshold = kVisit;
  static constexpr u32 kOtherThreshold = 4 * kVisit;

  // The probability of a 1. Halving the scale keeps the division within 32 bits.
  [[nodiscard]] u32 predict() const {
    const State& state = *current_;
    for (const u32 next : state.next) __builtin_prefetch(&states_[next]);
    return 2 * ((state.count[1] + kPrior) * (kCertain / 2) / (state.total() + 2 * kPrior)) + 1;
  }

  void follow(bool bit) {
    State& state = *current_;
    const u32 edge = state.count[bit];
    current_ = &states_[state.next[bit]];
    if (edge >= kEdgeThreshold && current_->total() >= edge + kOtherThreshold) {
      state.next[bit] = static_cast<u32>(used_);
      current_ = clone(*current_, edge);
    }
    if (edge > kMaxCount) [[unlikely]] {
      for (u16& count : state.count) count /= 2;
    }
    state.count[bit] += kVisit;
  }

  // The clone takes the edge's share of both counts.
  State* clone(State& original, u32 edge) {
    State& copy = states_[used_++];
    const u32 share = (edge << 16) / original.total();
    copy.next = original.next;
    for (const size_t bit : {0, 1}) {
      copy.count[bit] = static_cast<u16>(original.count[bit] * share >> 16);
      original.count[bit] -= copy.count[bit];
    }
    return &copy;
  }

  // Each bit of a byte may clone a state.
  void make_room() {
    if (used_ + 8 > states_.size()) [[unlikely]]
      restart();
  }

  // A binary tree over the bits of one byte, whose leaves lead back to its root.
  void restart() {
    const auto child = [](u32 index) { return index < kTreeStates ? index : 0; };
    for (u32 index = 0; index < kTreeStates; ++index) {
      states_[index] = {{child(2 * index + 1), child(2 * index + 2)}, {kFirstCount, kFirstCount}};
    }
    used_ = kTreeStates;
    current_ = states_.data();
  }

  std::span<State> states_;
  size_t used_ = 0;
  State* current_ = nullptr;
};

}  // namespace lanezip::dmc
