// A bare level means "do what suits this block". Samples lead to a Verdict (verdict.h), within the
// level's Budget (budget.h), and this codes the block as it says.
#pragma once

#include "codecs/choice/budget.h"
#include "codecs/stages/nested.h"

namespace lanezip {

inline bool detects(size_t size, Tuning tuning) {
  return tuning.detects &&
         size >= (tuning.hint.width != 0 ? choice::kLeastHintedBlock : choice::kLeastBlock);
}

// Without Tuning::detects, this is just codec.encode().
CodedBlock encode_block(const Codec& codec, Bytes block, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace);
size_t encode_block_memory(const Codec& codec, size_t size, Tuning tuning, const Backend& backend);

}  // namespace lanezip
