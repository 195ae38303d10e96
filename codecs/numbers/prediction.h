// Chooses how to predict a column, and its bins, by what they cost on a sample.
#pragma once

#include "codecs/numbers/maps.h"

namespace lanezip::numbers {

// What may be read of an array.
struct ArraySample {
  Picks spread;    // short runs from all over
  Picks window;    // one long run, or none, in which to look for rows
  size_t records;  // in each of its segments
  bool whole;      // whether the window is all of the array
  u32 row = 0;     // if the caller has said, which spares the search
};

// In 256ths of a bit for each value, on each part of the ArraySample. `window` stays 0 if there is
// none, or if it is the whole array.
struct Costs {
  u64 spread = 0;
  u64 window = 0;
};

// Sets the predictors and bins of a column that has its map, and may change that to ranks. The
// field is `offset` bytes into each record.
Costs choose_prediction(Column& column, const ArraySample& sample, size_t offset, bool seek_rows);

}  // namespace lanezip::numbers
