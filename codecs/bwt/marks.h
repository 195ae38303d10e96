#pragma once

#include <algorithm>

#include "kernels/backend.h"

namespace lanezip::bwt {

// The inverse walks one chain per mark. 32 chains hide the latency of memory; a text that fits the
// cache needs fewer, and saves their rows.
inline constexpr size_t kMaxMarks = 32;

inline Marks marks_for(size_t size) {
  constexpr unsigned kMinStrideLog2 = 14;
  return {.stride_log2 = std::max(kMinStrideLog2, bit_count((size - 1) / kMaxMarks))};
}

}  // namespace lanezip::bwt
