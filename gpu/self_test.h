// What a device must pass before its first use. Whole blocks have a test of their own: see
// Adapter::test_blocks().
#pragma once

#include "gpu/kernels.h"

namespace lanezip::gpu {

// Runs each kernel on one batch, whose largest block has `size` bytes, and compares with the scalar
// reference. Throws ErrorCode::backend.
void self_test(const Kernels& kernels, Runtime& runtime, size_t size);

}  // namespace lanezip::gpu
