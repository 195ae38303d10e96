// A second stage of prediction for the strong levels. Differences have fixed weights, so they leave
// some correlation. The filter predicts each from eight before it, five above it and one two rows
// up, with weights that are fitted to the series by least squares and then stored.
#pragma once

#include "base/memory.h"
#include "codecs/numbers/segment.h"

namespace lanezip::numbers {

// The weights are in 4,096ths, and below 8 either way. No sum overflows: an input has 44 bits, a
// weight 15 and a sign, and 14 terms add 4, which makes 63.
inline constexpr unsigned kWeightBits = 16;
inline constexpr u32 kMostClip = 44;

// Fits a filter, and applies it if it gains. Otherwise the result has no clip. Both directions take
// 8 bytes of workspace for each residual.
template <typename Word>
Filter try_filter(std::span<Word> residuals, u32 row, Workspace& workspace);

template <typename Word>
void undo_filter(std::span<Word> residuals, const Filter& filter, u32 row, Workspace& workspace);

}  // namespace lanezip::numbers
