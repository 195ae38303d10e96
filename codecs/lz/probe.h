#pragma once

#include "kernels/bytes.h"

namespace lanezip::lz {

// True if a long block has evenly spread bytes and no repeats, as compressed or encrypted data
// does. It reads a small part of what a search would.
bool looks_incompressible(Bytes block);

}  // namespace lanezip::lz
