// Blocks in host memory, for a back end with a device that codes them whole.
#pragma once

#include <optional>

#include "codecs/stages/nested.h"

namespace lanezip::on_device {

// As encode_block(), or nothing if the device does not take the block. The result is checked by
// decoding it on the CPU, and a wrong one is ErrorCode::backend.
std::optional<CodedBlock> try_encode(const Codec& codec, Bytes block, MutableBytes payload,
                                     Tuning tuning, const Backend& backend, Workspace& workspace);

// Returns whether the device took the block and found it sound.
bool try_decode(const Codec& codec, Bytes payload, MutableBytes block, const Backend& backend);

}  // namespace lanezip::on_device
