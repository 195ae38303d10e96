// The `records` method, for tables, JSON and sequences. docs/internals/records.md explains it.
#pragma once

#include "codecs/codec.h"
#include "codecs/records/joins.h"

namespace lanezip::records {

// From the block's survey alone.
std::optional<Syntax> syntax_of(Bytes block, int level);

// Returns the size of the payload, or 0 if it does not fit. It needs DefaultFloatingPoint.
size_t encode_as(Bytes block, const Syntax& syntax, const Joins& joins, MutableBytes payload,
                 Tuning tuning, const Backend& backend, Workspace& workspace);

// The same for a block of --long, in less memory. Only a few long cells of bases are sure to fit.
size_t encode_long(Bytes block, const Syntax& syntax, MutableBytes payload, Tuning tuning,
                   const Backend& backend, Workspace& workspace);
size_t encode_long_memory(size_t size, Tuning tuning, const Backend& backend);

}  // namespace lanezip::records
