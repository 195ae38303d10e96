#pragma once

#include <optional>

#include "cli/settings.h"

namespace lanezip::cli {

// Reads lanezip's command line. Returns nothing if it asked only for text, such as --help, which
// has then been printed.
std::optional<Settings> parse_arguments(int count, const char* const* arguments);

}  // namespace lanezip::cli
