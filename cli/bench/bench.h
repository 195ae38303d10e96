#pragma once

#include "cli/console.h"
#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Compares the back ends on each input.
Status bench(const Settings& settings, Console& console);

}  // namespace lanezip::cli
