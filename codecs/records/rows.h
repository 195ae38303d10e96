#pragma once

#include "codecs/records/streams.h"

namespace lanezip::records {

// Reads the templates and columns of a table, and writes its rows, which must fill the block.
// Touches no byte after it. Throws ErrorCode::damaged.
void write_rows(StreamReader& reader, MutableBytes block, Form last_form);

}  // namespace lanezip::records
