#pragma once

#include <string>
#include <vector>

#include "kernels/backend.h"

namespace lanezip {

struct CpuTarget {
  std::string name;                  // "avx2" for the back end "cpu:avx2"
  const Backend* backend = nullptr;  // null if this CPU lacks the instructions
};

// The Highway targets in this binary, best first. At least one is usable.
const std::vector<CpuTarget>& cpu_targets();

}  // namespace lanezip
