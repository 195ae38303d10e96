// The `counters` method, for the chooser.
#pragma once

#include "codecs/codec.h"
#include "codecs/counters/plan.h"

namespace lanezip::counters {

// Returns the size of the payload, or 0 if it does not fit.
size_t encode_planned(Bytes block, const Plan& plan, MutableBytes payload, Tuning tuning,
                      const Backend& backend, Workspace& workspace);
size_t encode_memory(size_t size, Tuning tuning, const Backend& backend);

}  // namespace lanezip::counters
