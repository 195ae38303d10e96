// What a card must pass when a context is opened on it.
#pragma once

#include "dispatch/guest.h"

namespace lanezip::cuda {

// Tests the kernels for whole blocks, and then a frame from device memory to device memory and
// back. Throws ErrorCode::backend.
void self_test(Guest& guest);

}  // namespace lanezip::cuda
