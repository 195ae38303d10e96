// Passes of the library over one open input.
#pragma once

#include <cstdint>

#include "cli/console.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Compresses or decompresses all of `input`, and returns the size of the result. With no `output`
// the result is dropped.
std::uint64_t transfer(Input& input, Output* output, const Settings& settings, Console& console);

// Reads both regular files again. True if `compressed` decodes to exactly `original`.
bool verify(Input& compressed, Input& original, const Resources& resources, Console& console);

}  // namespace lanezip::cli
