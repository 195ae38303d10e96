// Bytes inside a `numbers` or `records` payload, which the level's byte method codes.
#pragma once

#include "codecs/codec.h"

namespace lanezip {

// No method shrinks fewer bytes by enough to pay for setting it up.
inline constexpr size_t kLeastNested = 32;

// A payload and its method. The size is 0 if it did not fit.
struct CodedBlock {
  const Codec* codec = nullptr;
  size_t size = 0;
};

// Stores what does not shrink. `bytes` is not empty.
CodedBlock encode_nested(Bytes bytes, MutableBytes payload, Tuning tuning, const Backend& backend,
                         Workspace& workspace);
size_t encode_nested_memory(size_t size, Tuning tuning, const Backend& backend);

// Touches no byte after `bytes`. Throws ErrorCode::damaged, also for any other method.
void decode_nested(u8 method, Bytes payload, MutableBytes bytes, const Backend& backend,
                   Workspace& workspace);
size_t decode_nested_memory(size_t size, const Backend& backend);

}  // namespace lanezip
