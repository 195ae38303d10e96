// A matrix of counts: integers up to 255, often mostly 0, such as pixels or one-hot features. It
// has a cell for every two or three bytes, which is too many to split. So the text stays one cell,
// in which each count becomes a byte and each run of zeros two. The byte method then has a fraction
// of the bytes to code, and its contexts reach over more cells.
#pragma once

#include "codecs/records/streams.h"

namespace lanezip::records {

// The writer gives up if much of the text is something else.
void put_counts(Bytes text, u8 delimiter, StreamWriter& writer);
// Beyond the writer's own.
size_t put_counts_memory(size_t size);

// The text is followed by readable bytes. Throws ErrorCode::damaged.
Bytes get_counts(StreamReader& reader);

}  // namespace lanezip::records
