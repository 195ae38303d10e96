// `numbers` and the symbol coders pay again for whatever recurs, such as a row that a matrix has
// twice. The two may lie a whole block apart, where no sample shows both. These tests look at all
// of a stream, and tell whether the byte method is worth a try on it.
#pragma once

#include "base/bytes.h"

namespace lanezip::records {

// Whether one value in eight, other than 0, is one from earlier on.
bool values_recur(std::span<const i64> values);

// Whether much of the stream lies in long stretches that also occur elsewhere in it. This is for
// values so short that they recur by chance.
bool stretches_recur(Bytes stream);

}  // namespace lanezip::records
