#pragma once

#include "kernels/sampling.h"

namespace lanezip {

// Whether a block has evenly spread bytes and no repeats, as compressed or encrypted data does.
// This reads a small part of what a search would, and takes no short block for noise.
bool is_noise(Bytes block);

}  // namespace lanezip
