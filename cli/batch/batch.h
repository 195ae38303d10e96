// Works on files side by side, with the result that one after the other would have.
//
// A batch is a run of consecutive regular files that cannot affect each other. Each is converted
// with no visible effect: into a temporary file or memory, with its messages held. The effects then
// follow in the order of the inputs. A batch knows only success. A file that fails in it, for
// whatever reason, is dropped with those after it and done again alone, with all the threads and
// memory. So the rules about errors are in one place, and sharing the budget refuses nothing.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "cli/console.h"
#include "cli/files/claims.h"
#include "cli/files/output.h"
#include "cli/files/paths.h"
#include "cli/settings.h"

namespace lanezip::cli {

// What differs between lanezip and bzip2, and between their kinds of output.
struct FileRules {
  using Step = std::function<void()>;

  // Does all the work for one input, and throws its failure.
  std::function<void(const InputPath&)> alone{};
  // Runs a step for an input and reports its failure. False ends the run.
  std::function<bool(const InputPath&, const Step&)> guarded{};
  // For a regular file: the path of its own output, or "" if it has none. It prints nothing. To
  // keep the file out of batches it returns nothing or throws, or is itself empty.
  std::function<std::optional<std::string>(const InputPath&)> target{};

  Output* joined = nullptr;             // the output that all inputs share
  bool verify = true;                   // before a source is removed
  std::function<void(Input&)> check{};  // on any thread; throws if the input is not to be decoded
  Claims* claims = nullptr;             // needed if inputs have outputs of their own
};

struct BatchFile {
  const InputPath* input;
  std::string target;
  std::uint64_t size;
  unsigned threads;
};

struct BatchLimits {
  unsigned threads = 1;
  std::uint64_t memory_per_thread = 0;
  std::size_t open_files = 1;   // inputs that are under way at once
  std::size_t held_output = 0;  // the bytes that each may keep for a joined output
};

struct BatchResult {
  std::size_t done = 0;  // the next file, if there is one, failed and has had no effect
  bool lacked_memory = false;
  bool ends_run = false;
};

// If sources are removed, all of `files` are under way at once. `settings` is copied for each.
BatchResult run_batch(std::span<const BatchFile> files, const BatchLimits& limits,
                      const FileRules& rules, const Settings& settings, Console& console);

}  // namespace lanezip::cli
