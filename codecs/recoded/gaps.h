// An array whose missing values are NaN, or a fill value such as -9999. Each gap makes two huge
// differences, one into it and one out of it.
//
// So a mask notes the gaps, and each is *bridged* by the value before it. The values stay in their
// places, and an image keeps its rows.
#pragma once

#include <optional>

#include "codecs/stages/survey.h"

namespace lanezip::recoded {

struct Gaps {
  u8 width = 4;  // of a value: 2, 4 or 8
  u8 first = 0;  // the offset of the first, below the width
  u64 fill = 0;  // its bytes, the first lowest

  [[nodiscard]] size_t count(size_t block_size) const { return (block_size - first) / width; }
  // A bit for each value, the first lowest.
  [[nodiscard]] size_t mask_size(size_t block_size) const {
    return divide_up(count(block_size), 8);
  }
};

// For a plain array that is aligned in its block, or in the case of doubles to 4 bytes. A width of
// 0 is found from the data.
std::optional<Gaps> find_gaps(const Survey& survey, size_t width = 0);

void bridge(MutableBytes block, const Gaps& gaps, MutableBytes mask);
void refill(MutableBytes block, const Gaps& gaps, Bytes mask);

}  // namespace lanezip::recoded
