// What the tool says about damaged input.
#pragma once

#include <string>

#include "cli/console.h"
#include "cli/failure.h"
#include "cli/files/input.h"
#include "cli/settings.h"
#include "lanezip/recover.hpp"

namespace lanezip::cli {

// Lists every range that is not exact, even in a quiet run, and returns the status that they earn.
Status report_recovery(const std::string& name, const Recovery& recovery, Console& console);

// Reads a regular file again after a failed test, and says how much of it can be saved.
std::string survey_damage(Input& input, Resources resources, Console& console);

}  // namespace lanezip::cli
