// The stored forms of a list of repeats. docs/formats/repeats.md specifies both.
#pragma once

#include "codecs/stages/repeats/repeats.h"
#include "entropy/bit_io.h"

namespace lanezip::repeats {

// Returns whether the stream still fits in `room` bytes, which are followed by slack.
bool write_list(BitWriter& writer, List repeats, size_t room, Workspace& workspace);
// The workspace that write_list() takes for a block of `size` bytes, which is less than that.
size_t write_list_memory(size_t size);

// These check the list against a block of `size` bytes. The repeats stay in the workspace.
using ListReader = List(BitReader& reader, size_t size, Workspace& workspace);
ListReader read_list;
ListReader read_plain_list;  // as lanezip 1.0 wrote it

}  // namespace lanezip::repeats
