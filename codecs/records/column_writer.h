// Chooses the form of each column, and writes its streams.
#pragma once

#include "codecs/records/streams.h"
#include "codecs/records/text.h"

namespace lanezip::records {

// What a column needs to be coded as floats.
struct FloatCoding {
  size_t most_cells;  // 0 where the method has no floats
  int level;
  const Backend& backend;
};

// The cells are overwritten. Returns whether they became floats.
bool put_column(Bytes text, std::span<Cell> cells, const FloatCoding& floats, StreamWriter& writer);
// A column whose one cell is all of the text.
void put_column_of_counts(Bytes text, u8 delimiter, StreamWriter& writer);
// Beyond the writer's own. It allows for half as many floats as `cells`.
size_t put_column_memory(size_t size, size_t cells, size_t writer_memory);

// Entries that are numbered as they first occur.
void put_codes(std::span<const u16> codes, size_t entries, StreamWriter& writer);

}  // namespace lanezip::records
