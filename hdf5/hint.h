// The type hint of a dataset. The filter sees only bytes and its own parameters, so the hint is
// worked out when the dataset is created, and stored as the parameters after the level:
//
//   kind    'i', 'u', 'f' or 'c' as in NumPy, or 'b' for bfloat16
//   size    of a value in bytes
//   order   0 for little-endian, 1 for big-endian
//   row     the number of values in a row, or 0
//
// Only writing uses them. Earlier releases ignore them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "hdf5/host.h"

namespace lanezip::hdf5 {

// Empty if `filter` will not be given an array of numbers.
std::vector<unsigned> hint_parameters(const Host& host, Id properties, Id type, int filter);

// For lanezip_options.dtype. The parameters come from a file, so the library may refuse the result.
std::string spell_hint(std::span<const unsigned> parameters);

}  // namespace lanezip::hdf5
