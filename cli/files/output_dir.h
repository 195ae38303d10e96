// Where --output-dir puts things. As with `cp -r`, a file or directory on the command line goes in
// under the last part of its name, and what is below a directory keeps its place there.
#pragma once

#include <string>

#include "cli/files/paths.h"

namespace lanezip::cli {

// The directory that is to hold the output of `input`.
std::string mirrored_directory(const std::string& directory, const InputPath& input);

// The path under `directory` for the output that would otherwise be `beside_input`. Makes the
// directories that lead to it, and if `durable` syncs their names.
std::string place_in_directory(const std::string& directory, const InputPath& input,
                               const std::string& beside_input, bool durable);

}  // namespace lanezip::cli
