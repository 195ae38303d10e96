// The planner for a block whose type the caller knows, as Zarr and HDF5 do of their chunks. No
// layout or region is searched for, and no row if the hint has one.
#pragma once

#include <optional>

#include "codecs/numbers/plan.h"

namespace lanezip::numbers {

// All of the block, with the maps that a sample suggests.
Region hinted_region(const Survey& survey, TypeHint hint);

std::vector<PlannedArray> plan_hinted(const Survey& survey, TypeHint hint, int level);

// For floats that neither their neighbours nor the row above predict, such as the weights of a
// model. Their plan is little more than bins, and takes a few microseconds. Nothing for any others.
std::optional<PlannedArray> plan_unpredictable_floats(const Survey& survey, TypeHint hint);

}  // namespace lanezip::numbers
