// What --bench does with one file.
#pragma once

#include "cli/bench/report.h"
#include "cli/console.h"
#include "cli/failure.h"
#include "cli/files/input.h"

namespace lanezip::cli {

// False if the method takes only one kind of input, and all of it as one block.
bool takes_any_input(const Options& options);

// Hears of a back end that fails or is wrong. The others are still measured.
using ReportFault = std::function<void(const std::string& message, Status status)>;

// Measures the reference, and then each of `rivals`.
FileResult bench_file(Input& input, const std::vector<std::string>& rivals,
                      const Settings& settings, Console& console, const ReportFault& report);

}  // namespace lanezip::cli
