// Chooses the form of each column, and writes its streams.
#pragma once

#include "codecs/records/streams.h"
#include "codecs/records/text.h"

namespace lanezip::records {

// The cells are overwritten. Returns whether they became floats, which they may if there are no
// more than `most_floats`.
bool put_column(Bytes text, std::span<Cell> cells, size_t most_floats, StreamWriter& writer);
// A column whose one cell is all of the text.
void put_column_of_counts(Bytes text, u8 delimiter, StreamWriter& writer);
// Beyond the writer's own.
size_t put_column_memory(size_t size, size_t cells, size_t writer_memory);

// Entries that are numbered as they first occur.
void put_codes(std::span<const u16> codes, size_t entries, StreamWriter& writer);

}  // namespace lanezip::records
