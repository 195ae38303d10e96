// The `records` method, for tables, JSON and sequences. docs/internals/records.md explains it.
#pragma once

#include "codecs/codec.h"
#include "codecs/records/joins.h"
#include "codecs/stages/nested.h"

namespace lanezip::records {

// From the block's survey alone.
std::optional<Syntax> syntax_of(Bytes block, int level);
// The survey may hold too few long lines to tell a wide table from a matrix. This looks at more.
Syntax checked_in_block(Bytes block, Syntax surveyed);

// As the method does when it is named. It writes method 22 if the block has floats or counts, and
// else 19. A part of a long block is always 19, as 1.1 would take any other there for damage.
CodedBlock encode_named(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
                        Workspace& workspace);

// The same with a known syntax. It needs DefaultFloatingPoint.
CodedBlock encode_as(Bytes block, const Syntax& syntax, const Joins& joins, MutableBytes payload,
                     Tuning tuning, const Backend& backend, Workspace& workspace);

// Method 19 for a block of --long, in less memory. Only a few long cells of bases are sure to fit.
size_t encode_long(Bytes block, const Syntax& syntax, MutableBytes payload, Tuning tuning,
                   const Backend& backend, Workspace& workspace);
size_t encode_long_memory(size_t size, Tuning tuning, const Backend& backend);

}  // namespace lanezip::records
