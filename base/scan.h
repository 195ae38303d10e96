// Searches through bytes, a vector at a time. Each may read up to 72 bytes past its end.
#pragma once

#include "base/bytes.h"

namespace lanezip {

// How many bytes from `a` and from `b` on are equal, up to `most`.
size_t common_length(const u8* a, const u8* b, size_t most);

// Lists the positions from `begin` up to `end` that hold `value`, and returns how many. It is made
// for rare values. The list has room for three more.
size_t find_all(const u8* bytes, size_t begin, size_t end, u8 value, u32* list);

// The same for the positions where a hash of the next 8 bytes has no bit of `mask`. It is 0 in a
// run of null bytes, of spaces or of the digit 0.
size_t find_by_hash(const u8* bytes, size_t begin, size_t end, u8 mask, u32* list);

// The first position from `begin` on whose 8 bytes, read as a big-endian number, are not above
// `bound`. Returns `end` or more if there is none before that.
size_t find_not_above(const u8* bytes, size_t begin, size_t end, u64 bound);

}  // namespace lanezip
