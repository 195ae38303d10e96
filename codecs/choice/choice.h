// A bare level means "do what suits this block". This tries the methods that suit only some data,
// and falls back on the one that was given.
#pragma once

#include "codecs/stages/nested.h"

namespace lanezip {

// On a shorter block, detection would take longer than coding, and tables would eat the gain.
inline bool detects(size_t size, Tuning tuning) {
  return tuning.detects && size >= 16 * kKiB;
}

// -1 takes no detour. Splitting a table takes longer than all of `lz`, and so does a second coding.
inline bool splits_tables(Tuning tuning) {
  return tuning.level > 1;
}
inline bool may_code_twice(Tuning tuning) {
  return tuning.level > 1;
}

// Without Tuning::detects, this is just codec.encode().
CodedBlock encode_block(const Codec& codec, Bytes block, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace);
size_t encode_block_memory(const Codec& codec, size_t size, Tuning tuning, const Backend& backend);

}  // namespace lanezip
