// The decoder of the `lz` method, with the contracts of Codec.
#pragma once

#include "codecs/codec.h"

namespace lanezip::lz {

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace);
size_t decode_memory(size_t size, const Backend& backend);

}  // namespace lanezip::lz
