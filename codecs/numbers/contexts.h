// Codes a series' symbols with a table for each size of the residuals just before and above.
//
// The symbols are dealt out to one array for each context, and each array goes through the
// interleaved ANS coder as it is. A decoder first decodes all arrays with vectors, and then takes
// each symbol from the array that its context names. That is a chain of dependent loads, so the
// series is cut into four strips that go in step.
#pragma once

#include "base/memory.h"
#include "kernels/bins.h"

namespace lanezip::numbers {

// How large a symbol's residual is, on a scale that is about logarithmic.
inline u32 size_of_symbol(u8 symbol) {
  const u32 bin = bin_of_symbol(symbol);
  return bin == kCommonBin ? 0 : bin;
}

// For `count` symbols: the bytes that `out` needs, and the workspace for either direction.
size_t contexts_room(size_t count);
size_t contexts_memory(size_t count);

// `row` is that of the series' Predictor. Returns the size, or 0 if one table does about as well.
size_t encode_with_contexts(Bytes symbols, u32 row, u8* out, Workspace& workspace);
// Throws ErrorCode::damaged.
void decode_with_contexts(Bytes coded, u32 row, MutableBytes symbols, Workspace& workspace);

}  // namespace lanezip::numbers
