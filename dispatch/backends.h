// The registry of back ends. lanezip::backends() lists it.
#pragma once

#include <string_view>

#include "kernels/backend.h"

namespace lanezip {

// Throws ErrorCode::invalid_argument for an unknown name, and ErrorCode::backend for an unusable
// one.
const Backend& find_backend(std::string_view name);

}  // namespace lanezip
