// Tells what a method would make of a block, from what it makes of a sample.
//
// A sample's own size would mislead: its tables, and its first bytes with nothing before them, cost
// as much as a whole block's do. So a trial codes half the sample and then all of it. The
// difference is what further data costs.
#pragma once

#include <functional>

#include "codecs/choice/cost.h"
#include "codecs/codec.h"
#include "codecs/stages/survey.h"

namespace lanezip::choice {

// Returns the size of the payload, or 0 if it does not fit.
using Encoder = std::function<size_t(Bytes text, MutableBytes payload)>;

class Sample {
 public:
  // Up to `most` bytes of the stretches, which stay in the workspace. Each half has every other
  // stretch, so both come from all over the block.
  Sample(Bytes block, std::span<const Stretch> stretches, size_t most, Workspace& workspace);
  static size_t memory(size_t most) { return 2 * (most + Workspace::kOverhead); }

  [[nodiscard]] size_t coded_half(const Encoder& encode) const;
  [[nodiscard]] Cost cost(const Encoder& encode, size_t coded_half) const;
  [[nodiscard]] Cost cost(const Encoder& encode) const { return cost(encode, coded_half(encode)); }

 private:
  [[nodiscard]] size_t coded(Bytes text, const Encoder& encode) const;

  Bytes text_;
  MutableBytes room_;
};

// The stretches for the sample of a text. They are whole lines where there are any, since a row
// that is cut would bring new templates and columns.
std::vector<Stretch> sampled_lines(Bytes block, u8 line_end);

// What a trial needs to run a method.
struct Tools {
  Tuning tuning;
  const Backend& backend;
  Workspace& workspace;

  [[nodiscard]] Encoder byte_method(int level) const;
  [[nodiscard]] Encoder byte_method() const { return byte_method(tuning.level); }
};

}  // namespace lanezip::choice
