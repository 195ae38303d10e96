#pragma once

#include "kernels/bytes.h"

namespace lanezip {

// The 64-bit XXH3, without a seed.
u64 checksum(Bytes bytes);

}  // namespace lanezip
