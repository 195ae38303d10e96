// Which files a run works on, and what their outputs are called.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {

// The name that a file had before compression, or nothing if its suffix is not one of ours.
std::optional<std::string> original_name(const std::string& path, const Settings& settings);

// The inputs, with directories replaced by their files if the run is recursive. The list is whole
// before any output exists, so no output becomes an input.
std::vector<std::string> gather_inputs(const Settings& settings,
                                       const std::function<void(const Failure&)>& report);

}  // namespace lanezip::cli
