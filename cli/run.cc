#include "cli/run.h"

#include <unistd.h>

#include <algorithm>
#include <functional>

#include "cli/bench.h"
#include "cli/files.h"
#include "cli/formats.h"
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

// The library names a foreign format from its first bytes. That helps more than a word on suffixes.
void refuse_foreign_format(Input& input) {
  std::byte start[16];
  try {
    decompress(std::span(start, input.read(start)), Resources{}, 0);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::unknown_format) throw;
  }
}

class Run {
 public:
  Run(Settings settings, Console& console) : settings_(std::move(settings)), console_(console) {}

  Status all() {
    paths_ = gather_inputs(settings_, [&](const Failure& failure) { report(failure.what()); });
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
    return status_;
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
        // A bad option would fail every file in the same way.
        if (error.code() == ErrorCode::invalid_argument || error.code() == ErrorCode::backend) {
          return report(error.what());
        }
        report(input_name(path) + ": " + error.what(), status_of(error));
      }
    }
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
    refuse_foreign_format(input);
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
    const std::uint64_t size = transfer(input, nullptr, settings_, console_);
    console_.note(input.name() + ": OK, " + format_size(size));
  }

  // One input to an output of its own: the only case in which a source can be removed.
  void convert(const std::string& path, const std::string& target) {
    refuse_same_file(path, target);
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

  // Returns the line for a verbose run.
  std::string write(Input& input, Output& output) {
    return summary(input, output, transfer(input, &output, settings_, console_), settings_);
  }

  bool may_remove(const Input& input, const Output& output) {
    if (!settings_.remove_source || input.is_standard_input()) return false;
    const auto keep = [&](const char* reason) {
      console_.warn(input.name() + ": kept, because " + reason);
      return false;
    };
    if (settings_.range) return keep("--range restores only a part of it");
    if (!output.is_file()) return keep("the output is not a file that can be verified");
    if (!input.is_regular() || is_link(input.name())) return keep("it is not a regular file");
    return true;
  }

  // Fails if the output is wrong. False if it is right, but the source may hold more.
  bool sync_and_verify(Input& input, Output& output) {
    output.sync();
    Input written = output.read_back();
    // Bytes after the last stream of a .bz2 are in no output, and only a warning tells of them.
    bool warned = false;
    Resources resources = settings_.resources;
    input.rewind();
    if (!compressing() && is_bz2(input)) resources.warn = [&](std::string_view) { warned = true; };

    Input& compressed = compressing() ? written : input;
    Input& original = compressing() ? input : written;
    if (!verify(compressed, original, resources, console_)) {
      throw Failure(input.name(), "kept, because the output does not match it when read back");
    }
    if (warned) console_.warn(input.name() + ": kept, because it did not decode without a warning");
    return !warned;
  }

  Settings settings_;
  Console& console_;
  std::vector<std::string> paths_;
  Status status_ = Status::success;
};

}  // namespace

Status run(Settings settings, Console& console) {
  settings.resources.warn = [&](std::string_view message) { console.warn(message); };
  return settings.bench ? bench(settings, console) : Run(settings, console).all();
}

}  // namespace lanezip::cli
