// What a device must pass before it codes whole blocks. It lives here, and not beside the test of
// the other kernels in gpu/, because only the codecs know what the payloads should be.
#pragma once

#include "kernels/block_device.h"

namespace lanezip::on_device {

// A task for a batch of its own. It encodes and decodes a few small blocks of `lz` and `numbers`,
// and throws ErrorCode::backend unless every payload, block and checksum is the CPU's.
BlockTask self_test();

}  // namespace lanezip::on_device
