#include "cli/run.h"

#include <unistd.h>

#include <algorithm>
#include <functional>
#include <set>

#include "cli/bench.h"
#include "cli/damage.h"
#include "cli/files.h"
#include "cli/input.h"
#include "cli/list.h"
#include "cli/output.h"
#include "cli/transfer.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

bool is_link(const std::string& path) {
  FileStatus status{};
  return ::lstat(path.c_str(), &status) == 0 && S_ISLNK(status.st_mode);
}

using FileIdentity = std::pair<dev_t, ino_t>;

std::optional<FileIdentity> identity_of(const std::string& path) {
  FileStatus status{};
  if (path == kStandardStream || ::stat(path.c_str(), &status) != 0) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

class Run {
 public:
  Run(Settings settings, Console& console) : settings_(std::move(settings)), console_(console) {}

  Status all() {
    paths_ = gather_inputs(settings_, [&](const Failure& failure) { report(failure.what()); });
    if (settings_.recover) {
      for (const std::string& path : paths_) {
        if (const auto identity = identity_of(path)) untouchable_.insert(*identity);
      }
    }
    if (settings_.action == Action::list) {
      list();
    } else if (settings_.action == Action::test) {
      for_each_input([&](const std::string& path) { test(path); });
    } else if (!settings_.output) {
      for_each_input([&](const std::string& path) { convert(path, output_for(path)); });
    } else if (settings_.inputs.size() == 1 && paths_ == settings_.inputs) {
      for_each_input([&](const std::string& path) { convert(path, *settings_.output); });
    } else {
      concatenate(*settings_.output);
    }
    return std::max(status_, recovery_status_);
  }

 private:
  [[nodiscard]] bool compressing() const { return settings_.action == Action::compress; }

  void report(const std::string& message, Status status = Status::trouble) {
    console_.error(message);
    status_ = std::max(status_, status);
  }

  void for_each_input(const std::function<void(const std::string&)>& work) {
    for (const std::string& path : paths_) {
      settings_.resources.warn = console_.warnings_about(input_name(path));
      try {
        work(path);
      } catch (const Failure& failure) {
        report(failure.what());
      } catch (const Error& error) {
        if (would_fail_every_file(error)) return report(error.what());
        report(input_name(path) + ": " + error.what() + advice(path, error), status_of(error));
      }
    }
  }

  // A method can also refuse one input as an invalid argument, so the options are tried alone.
  [[nodiscard]] bool would_fail_every_file(const Error& error) const {
    if (error.code() != ErrorCode::invalid_argument) return error.code() == ErrorCode::backend;
    if (!compressing()) return true;
    try {
      const Compressor trial([](std::span<const std::byte>) {}, settings_.options,
                             {.backend = settings_.resources.backend});
      return false;
    } catch (const Error&) {
      return true;
    }
  }

  // Only the name can suggest that data in no known format has lost its header.
  [[nodiscard]] bool may_be_recoverable(const std::string& path, const Error& error) const {
    if (settings_.recover || status_of(error) != Status::damaged) return false;
    return error.code() != ErrorCode::unknown_format || original_name(path, settings_);
  }

  [[nodiscard]] const char* advice(const std::string& path, const Error& error) const {
    return may_be_recoverable(path, error) ? "; -d --recover saves whatever is intact" : "";
  }

  [[nodiscard]] Input open_input(const std::string& path) const {
    Input input(path);
    if (!compressing() && !settings_.force && ::isatty(input.descriptor()) == 1) {
      throw Failure(input.name(), "compressed data is not read from a terminal; use -f to force");
    }
    return input;
  }

  [[nodiscard]] Output::Existing existing_allowed() const {
    if (settings_.force) return Output::Existing::anything;
    return settings_.output ? Output::Existing::stream : Output::Existing::nothing;
  }

  void refuse_terminal(const Output& output) const {
    if (compressing() && !settings_.force && output.is_terminal()) {
      throw Failure(output.name(),
                    "compressed data is not written to a terminal; use -f to force, or --help");
    }
  }

  [[nodiscard]] std::string output_for(const std::string& path) const {
    if (path == kStandardStream) return path;
    // Checked before opening, which would wait for a FIFO's writer.
    FileStatus status{};
    if (::stat(path.c_str(), &status) != 0) throw_errno(path, "cannot open");
    if (!S_ISREG(status.st_mode)) throw Failure(path, "is not a regular file; use -c or -o");

    const std::optional<std::string> original = original_name(path, settings_);
    if (compressing()) {
      if (!original || settings_.force)
        return path + std::string(settings_.suffixes.front().compressed);
      throw Failure(path, "already ends in " + path.substr(path.rfind('.')) +
                              "; use -f to compress it again");
    }
    if (original) return *original;
    Input input(path);
    if (!settings_.recover) refuse_foreign_format(input);
    std::string known;
    for (const Suffix& each : settings_.suffixes)
      known.append(known.empty() ? "" : " or ").append(each.compressed);
    throw Failure(path, "does not end in " + known + "; use -c or -o to name the output");
  }

  void list() {
    Listing listing;
    for_each_input([&](const std::string& path) {
      Input input = open_input(path);
      listing.add(input, settings_, console_);
    });
    if (settings_.verbosity != Verbosity::quiet) listing.finish();
  }

  void test(const std::string& path) {
    Input input = open_input(path);
    try {
      const Passed passed = pass(input, nullptr);
      if (passed.whole) console_.note(input.name() + ": OK, " + format_size(passed.size));
    } catch (const Error& error) {
      if (!input.is_regular() || !may_be_recoverable(path, error)) throw;
      const std::string extent = survey_damage(input, settings_.resources, console_);
      report(input.name() + ": " + error.what() + "; " + extent, Status::damaged);
    }
  }

  // One input to an output of its own: the only case in which a source can be removed.
  void convert(const std::string& path, const std::string& target) {
    refuse_same_file(path, target);
    if (const auto identity = identity_of(target); identity && untouchable_.contains(*identity)) {
      throw Failure(target, "is one of the inputs, which --recover never replaces");
    }
    Input input = open_input(path);
    Output output(target, existing_allowed());
    refuse_terminal(output);
    bool remove = may_remove(input, output);

    const std::string line = write(input, output);
    if (remove) remove = sync_and_verify(input, output);
    finish_output(input, output, console_);
    if (remove) input.remove();
    console_.note(line);
  }

  // Many inputs to one output. No one source can lend it attributes, so a file stays private.
  void concatenate(const std::string& target) {
    if (paths_.empty()) return console_.warn("no files found");
    for (const std::string& path : paths_) refuse_same_file(path, target);
    Output output(target, existing_allowed());
    refuse_terminal(output);
    if (settings_.remove_source) console_.warn("sources are kept when they share one output");

    for_each_input([&](const std::string& path) {
      if (output.has_failed()) return;
      Input input = open_input(path);
      console_.note(write(input, output));
    });
    if (status_ != Status::success && output.is_file()) {
      return report(output.name() + ": not written, because it would be incomplete");
    }
    output.commit();
  }

  struct Passed {
    std::uint64_t size = 0;
    bool whole = true;
  };

  Passed pass(Input& input, Output* output) {
    if (!settings_.recover) return {transfer(input, output, settings_, console_)};
    const Recovery recovery = salvage(input, output, settings_.resources, console_);
    recovery_status_ =
        std::max(recovery_status_, report_recovery(input.name(), recovery, console_));
    return {recovery.size, recovery.whole()};
  }

  // Returns the line for a verbose run.
  std::string write(Input& input, Output& output) {
    return summary(input, output, pass(input, &output).size, settings_);
  }

  bool keep(const Input& input, const std::string& reason) {
    console_.warn(input.name() + ": kept, because " + reason);
    return false;
  }

  bool may_remove(const Input& input, const Output& output) {
    if (!settings_.remove_source || input.is_standard_input()) return false;
    if (settings_.recover) return keep(input, "--recover never removes its input");
    if (settings_.range) return keep(input, "--range restores only a part of it");
    if (!output.is_file()) return keep(input, "the output is not a file that can be verified");
    if (!input.is_regular() || is_link(input.name()))
      return keep(input, "it is not a regular file");
    return true;
  }

  // Fails if the output is wrong. False if it is right, but the source may hold more.
  bool sync_and_verify(Input& input, Output& output) {
    output.sync();
    Input written = output.read_back();
    // Only a warning tells of a repair, or of bytes after the last stream of a .bz2.
    bool warned = false;
    Resources resources = settings_.resources;
    if (!compressing() || settings_.options.parity != 0) {
      resources.warn = [&](std::string_view) { warned = true; };
    }

    Input& compressed = compressing() ? written : input;
    Input& original = compressing() ? input : written;
    if (!verify(compressed, original, resources, console_)) {
      throw Failure(input.name(), "kept, because the output does not match it when read back");
    }
    if (warned) {
      return keep(input, std::string(compressing() ? "its output" : "it") +
                             " did not decode without a warning");
    }
    if (!compressing() && is_lossy(input, resources)) {
      return keep(input, "it is lossy, and the output has no mark of that");
    }
    return true;
  }

  Settings settings_;
  Console& console_;
  std::vector<std::string> paths_;
  std::set<FileIdentity> untouchable_;  // the inputs of --recover
  Status status_ = Status::success;
  Status recovery_status_ = Status::success;  // apart, since it does not withhold an output
};

}  // namespace

Status run(Settings settings, Console& console) {
  settings.resources.warn = [&](std::string_view message) { console.warn(message); };
  return settings.bench ? bench(settings, console) : Run(settings, console).all();
}

}  // namespace lanezip::cli
