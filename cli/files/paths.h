// Which files a run works on, and what their outputs are called.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/console.h"
#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {

// The name that a file had before compression, or nothing if its suffix is not one of ours.
std::optional<std::string> original_name(const std::string& path, const Settings& settings);

struct InputPath {
  std::string path;
  // How far below a directory on the command line it was found: 1 if directly in it, and 0 if the
  // file itself was named.
  int depth = 0;
};

using FailureReport = std::function<void(const Failure&)>;

// The inputs, with directories replaced by their files if the run is recursive. The list is whole
// before any output exists, so no output becomes an input.
std::vector<InputPath> gather_inputs(const Settings& settings, Console& console,
                                     const FailureReport& report);

}  // namespace lanezip::cli
