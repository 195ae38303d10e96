// Passes of the library over one open input.
#pragma once

#include <cstdint>
#include <string>

#include "cli/console.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Compresses or decompresses all of `input`, and returns the size of the result. With no `output`
// the result is dropped.
std::uint64_t transfer(Input& input, Output* output, const Settings& settings, Console& console);

// Like a transfer that decompresses, but it goes on past damage.
Recovery salvage(Input& input, Output* output, const Resources& resources, Console& console);

// Throws ErrorCode::unknown_format if that is the library's verdict, which names a foreign format.
void refuse_foreign_format(Input& input);

// The line for a verbose run, about a transfer that returned `written`.
std::string summary(const Input& input, const Output& output, std::uint64_t written,
                    const Settings& settings);

// Gives `output` the attributes of its source, as far as allowed, and commits it.
void finish_output(const Input& input, Output& output, Console& console);

// Reads both regular files again. True if `compressed` decodes to exactly `original`.
bool verify(Input& compressed, Input& original, const Resources& resources, Console& console);

}  // namespace lanezip::cli
