#include "cli/run.h"

#include <unistd.h>

#include <algorithm>
#include <functional>

#include "cli/batch/schedule.h"
#include "cli/bench/bench.h"
#include "cli/damage.h"
#include "cli/files/claims.h"
#include "cli/files/input.h"
#include "cli/files/output.h"
#include "cli/files/output_dir.h"
#include "cli/files/paths.h"
#include "cli/list.h"
#include "cli/live.h"
#include "cli/removal.h"
#include "cli/signals.h"
#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

class Run {
 public:
  Run(Settings settings, Console& console) : settings_(std::move(settings)), console_(console) {}

  Status all() {
    paths_ =
        gather_inputs(settings_, console_, [&](const Failure& failure) { report(failure.what()); });
    if (compressing() || settings_.action == Action::decompress) claim_inputs();
    if (settings_.action == Action::list) {
      list();
    } else if (settings_.action == Action::test) {
      for_each_input([&](const InputPath& each) { test(each.path); },
                     {.target = [](const InputPath&) { return ""; }});
    } else if (settings_.output_dir) {
      convert_all_into(*settings_.output_dir);
    } else if (!settings_.output) {
      for_each_input([&](const InputPath& each) { convert(each.path, output_for(each)); },
                     {.target = [&](const InputPath& each) { return output_for(each); }});
    } else if (settings_.inputs.size() == 1 && paths_.size() == 1 && paths_.front().depth == 0) {
      for_each_input([&](const InputPath& each) { convert(each.path, *settings_.output); });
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

  void claim_inputs() {
    claims_.add_inputs(paths_);
    for (const std::string& list : settings_.lists) claims_.add_list(list);
    const bool in_place = !settings_.output && !settings_.output_dir;
    if (in_place && settings_.remove_source && !compressing()) {
      claims_.foresee_clashes(
          paths_, [&](const std::string& path) { return original_name(path, settings_); });
    }
  }

  // `work` does one input alone. With `rules`, some may be done in batches instead.
  void for_each_input(const std::function<void(const InputPath&)>& work, FileRules rules = {}) {
    rules.alone = work;
    rules.claims = &claims_;
    rules.guarded = [&](const InputPath& each, const FileRules::Step& step) {
      const bool goes_on = guarded(each.path, step);
      die_if_stop_is_requested();
      return goes_on;
    };
    process_files(paths_, rules, settings_, console_);
  }

  // False if there is no point in going on.
  bool guarded(const std::string& path, const FileRules::Step& step) {
    settings_.resources.warn = console_.warnings_about(input_name(path));
    try {
      step();
    } catch (const Failure& failure) {
      report(failure.what());
    } catch (const Error& error) {
      if (would_fail_every_file(error)) {
        report(error.what());
        return false;
      }
      report(input_name(path) + ": " + error.what() + advice(path, error), status_of(error));
    }
    return true;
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

  [[nodiscard]] std::string output_for(const InputPath& source) const {
    const std::string& path = source.path;
    if (path == kStandardStream) return path;
    // Checked before opening, which would wait for a FIFO's writer.
    FileStatus status{};
    if (::stat(path.c_str(), &status) != 0) throw_errno(path, "cannot open");
    if (!S_ISREG(status.st_mode)) throw Failure(path, "is not a regular file; use -c or -o");

    const std::optional<std::string> original = original_name(path, settings_);
    if (compressing()) {
      // The walk finds a compressed file only if a mirror needs it.
      if (!original || settings_.force || source.depth != 0)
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
    for_each_input([&](const InputPath& each) {
      Input input = open_input(each.path);
      listing.add(input, settings_, console_);
    });
    if (settings_.verbosity != Verbosity::quiet) listing.finish();
  }

  void test(const std::string& path) {
    Input input = open_input(path);
    try {
      const Passed passed = pass(input, nullptr);
      if (passed.whole) console_.note(test_summary(input, passed.size));
    } catch (const Error& error) {
      if (!input.is_regular() || !may_be_recoverable(path, error)) throw;
      const std::string extent = survey_damage(input, settings_.resources, console_);
      report(input.name() + ": " + error.what() + "; " + extent, Status::damaged);
    }
  }

  // One input to an output of its own: the only case in which a source can be removed.
  void convert(const std::string& path, const std::string& target) {
    refuse_same_file(path, target);
    claims_.check(path, target);
    Input input = open_input(path);
    Output output(target, existing_allowed());
    refuse_terminal(output);
    bool remove =
        may_remove(input, output, settings_, console_) && is_uncontested(input, claims_, console_);

    const auto publish = [&] {
      copy_attributes(input, output, console_);
      output.publish();
    };
    const std::string line = write(input, output, publish);
    if (stop_is_requested()) return output.close();
    if (remove) remove = sync_and_verify(input, output, settings_, console_);
    finish_output(input, output, console_);
    claims_.add_output(path, target);
    if (remove) remove_unless_changed(input, console_);
    console_.note(line);
  }

  void convert_all_into(const std::string& directory) {
    const auto place = [&](const InputPath& input) {
      if (input.path == kStandardStream) return input.path;
      return place_in_directory(directory, input, output_for(input), settings_.remove_source);
    };
    for_each_input([&](const InputPath& each) { convert(each.path, place(each)); },
                   {.target = place});
  }

  // A tree, or several files under one new name, suggests that an archive was expected. Naming
  // files for standard output is the usual way to join them on purpose.
  void warn_of_joining(const Output& output) {
    const bool from_tree =
        std::ranges::any_of(paths_, [](const InputPath& each) { return each.depth != 0; });
    if (from_tree || (compressing() && paths_.size() > 1 && output.is_file())) {
      console_.warn(output.name() + ": the files are joined, so their names and boundaries are " +
                    "lost; tar or --output-dir would keep them");
    }
  }

  // Many inputs to one output. No one source can lend it attributes, so a file stays private.
  void concatenate(const std::string& target) {
    if (paths_.empty()) return console_.warn("no files found");
    for (const InputPath& each : paths_) refuse_same_file(each.path, target);
    claims_.check(paths_.front().path, target);
    Output output(target, existing_allowed());
    refuse_terminal(output);
    warn_of_joining(output);
    if (settings_.remove_source) console_.warn("sources are kept when they share one output");

    const bool makes_file = output.is_file();
    const auto publish = [&] {
      if (status_ == Status::success) output.publish();
    };
    const auto alone = [&](const InputPath& each) {
      if (output.has_failed()) return;
      Input input = open_input(each.path);
      console_.note(write(input, output, publish, /*is_last=*/&each == &paths_.back()));
    };
    const auto no_target = [&](const InputPath&) {
      return output.has_failed() ? std::nullopt : std::optional<std::string>("");
    };
    for_each_input(alone, {.target = no_target, .joined = &output});
    if (status_ != Status::success && makes_file) {
      if (output.is_file()) {
        return report(output.name() + ": not written, because it would be incomplete");
      }
      report(output.name() + ": is incomplete, but stays, because a flush has written to it");
    }
    output.commit();
  }

  struct Passed {
    std::uint64_t size = 0;
    bool whole = true;
  };

  Passed pass(Input& input, Output* output, const std::function<void()>& flushed = {}) {
    if (!settings_.recover) return {transfer(input, output, settings_, console_, flushed)};
    const Recovery recovery = recover(input, output, settings_.resources, console_);
    recovery_status_ =
        std::max(recovery_status_, report_recovery(input.name(), recovery, console_));
    return {recovery.size, recovery.whole()};
  }

  // Returns the line for a verbose run. What a live input has given cannot be read again, and is of
  // use only under a name that a reader can find. So `publish` runs at each flush, and at the end
  // unless a later input may yet fail.
  std::string write(Input& input, Output& output, const std::function<void()>& publish,
                    bool is_last = true) {
    std::optional<OrderlyStop> orderly;
    if (is_live(input, settings_)) orderly.emplace();
    const std::uint64_t size = pass(input, &output, publish).size;
    if (orderly && input.bytes_read() != 0 && (is_last || stop_is_requested())) publish();
    return summary(input, output, size, settings_);
  }

  Settings settings_;
  Console& console_;
  std::vector<InputPath> paths_;
  Claims claims_;
  Status status_ = Status::success;
  Status recovery_status_ = Status::success;  // apart, since it does not withhold an output
};

}  // namespace

Status run(Settings settings, Console& console) {
  settings.resources.warn = [&](std::string_view message) { console.warn(message); };
  for (const std::string& warning : settings.warnings) console.warn(warning);
  return settings.bench ? bench(settings, console) : Run(settings, console).all();
}

}  // namespace lanezip::cli
