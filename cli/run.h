#pragma once

#include "cli/console.h"
#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Works through the inputs, and carries on after a bad one.
Status run(Settings settings, Console& console);

}  // namespace lanezip::cli
