// Codes DNA at two bits a base or less. Lower case is noted and raised, repeats are taken out, runs
// of any other letter are noted, and the rest is packed. Repeats come before packing, since they
// may start at any base.
#pragma once

#include "codecs/records/streams.h"

namespace lanezip::records {

// The text is overwritten.
void put_bases(MutableBytes text, StreamWriter& writer);
// With that of the writer.
size_t put_bases_memory(size_t size, size_t writer_memory);

Bytes get_bases(StreamReader& reader);
size_t get_bases_memory(size_t size);

}  // namespace lanezip::records
