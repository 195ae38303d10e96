// The way to a card for calls that work on the program's own device memory.
#pragma once

#include "gpu/guest.h"
#include "gpu/kernels.h"

namespace lanezip {

using gpu::Allocator;
using gpu::batch_memory;
using gpu::BatchMemory;
using gpu::device_holding;
using gpu::Guest;
using gpu::open_guest;

}  // namespace lanezip
