#pragma once

#include "kernels/backend.h"

namespace lanezip {

// The reference that defines every kernel's result.
const Backend& scalar_backend();

}  // namespace lanezip
