// The lists of --files-from.
#pragma once

#include <string>
#include <vector>

namespace lanezip::cli {

// The names in a file, or in standard input. NULs separate them if there is any, and else newlines.
// Fails if the list seems to be UTF-16 or UTF-32.
std::vector<std::string> read_names(const std::string& list);

}  // namespace lanezip::cli
