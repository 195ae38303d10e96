// The tool under one of bzip2's names: its command line, its rules for files, its exit statuses.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "cli/console.h"
#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {

bool is_bzip2_name(std::string_view program);

// Reads BZIP2, BZIP and then `arguments`. Returns nothing if they asked only for text, which has
// then been printed.
std::optional<Settings> parse_bzip2_arguments(const std::string& program,
                                              std::span<char* const> arguments);

Status run_as_bzip2(Settings settings, Console& console);

}  // namespace lanezip::cli
