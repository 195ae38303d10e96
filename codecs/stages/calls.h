// An x86 call names its target by the distance to it, so two calls of one function never look
// alike. With the target's place in the block instead, they do.
#pragma once

#include "base/bytes.h"

namespace lanezip::filters {

// Blocks are followed by their slack.

// Judges by a sample whether targets repeat more than distances do.
bool has_calls(Bytes block);

// Each undoes the other, for any bytes.
void calls_to_targets(MutableBytes block);
void calls_to_distances(MutableBytes block);

}  // namespace lanezip::filters
