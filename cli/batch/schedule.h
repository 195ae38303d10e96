// Divides the inputs into batches, and files that are done alone.
#pragma once

#include "cli/batch/batch.h"

namespace lanezip::cli {

void process_files(std::span<const InputPath> inputs, const FileRules& rules,
                   const Settings& settings, Console& console);

}  // namespace lanezip::cli
