// Passes of the library over one open input.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/console.h"
#include "cli/files/input.h"
#include "cli/files/output.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Compresses or decompresses all of `input`, and returns the size of the result. With no `output`
// the result is dropped. `flushed` runs after each flush that --flush-after causes.
std::uint64_t transfer(Input& input, Output* output, const Settings& settings, Console& console,
                       const std::function<void()>& flushed = {});

// A transfer of the whole input, which fails if the result is larger than `limit`.
std::vector<std::byte> transfer_to_memory(Input& input, std::size_t limit, const Settings& settings,
                                          Console& console);

// A transfer that copies `input` as it is.
std::uint64_t transfer_unchanged(Input& input, Output& output, Console& console);

// Like a transfer that decompresses, but it goes on past damage.
Recovery recover(Input& input, Output* output, const Resources& resources, Console& console);

// Every pass above ends with this, also one that fails, since the change may be the cause.
void warn_if_changed(const Input& input, Console& console);

// Throws ErrorCode::unknown_format if that is the library's verdict, which names a foreign format.
void refuse_foreign_format(Input& input);

// The line for a verbose run, about a transfer that returned `written`.
std::string summary(const Input& input, const Output& output, std::uint64_t written,
                    const Settings& settings);

// The same for a test.
std::string test_summary(const Input& input, std::uint64_t size);

// Gives `output` the attributes of its source, as far as allowed.
void copy_attributes(const Input& input, Output& output, Console& console);

// The same, and commits it.
void finish_output(const Input& input, Output& output, Console& console);

// Reads both regular files again. True if `compressed` decodes to exactly `original`.
bool verify(Input& compressed, Input& original, const Resources& resources, Console& console);

}  // namespace lanezip::cli
