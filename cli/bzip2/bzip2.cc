// bzip2 skips a file that it cannot start on, and ends the whole run at a failure part way through
// one. A test goes on in either case.
#include "cli/bzip2/bzip2.h"

#include <unistd.h>

#include <algorithm>

#include "cli/batch/schedule.h"
#include "cli/files/claims.h"
#include "cli/files/output.h"
#include "cli/files/paths.h"
#include "cli/formats.h"
#include "cli/removal.h"
#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

class Bzip2Run {
 public:
  Bzip2Run(Settings settings, Console& console)
      : settings_(std::move(settings)), console_(console) {}

  Status all() {
    std::vector<InputPath> inputs;
    for (const std::string& path : settings_.inputs) inputs.push_back({path});
    if (!settings_.output && settings_.action != Action::test) claim(inputs);
    FileRules rules{
        .alone = [&](const InputPath& each) { one(each.path); },
        .guarded = [&](const InputPath& each,
                       const FileRules::Step& step) { return guarded(each.path, step); },
        .target = [&](const InputPath& each) { return target_in_batch(each.path); },
        .verify = false,
        .check =
            [&](Input& input) {
              if (!compressing() && !is_bz2(input)) throw Failure(input.name(), "has no header");
            },
        .claims = &claims_,
    };
    std::optional<Output> joined;
    if (settings_.output && settings_.action != Action::test && inputs.size() > 1) {
      rules.joined = &joined.emplace(*settings_.output, Output::Existing::nothing);
      if (joined->is_terminal()) rules.target = nullptr;
    }
    process_files(inputs, rules, settings_, console_);
    return status_;
  }

 private:
  [[nodiscard]] bool compressing() const { return settings_.action == Action::compress; }

  void report(const std::string& message, Status status) {
    console_.error(message);
    status_ = std::max(status_, status);
  }

  void claim(std::span<const InputPath> inputs) {
    claims_.add_inputs(inputs);
    // Without -f a clash ends as it does in bzip2, which then loses nothing either.
    if (compressing() || !settings_.force || !settings_.remove_source) return;
    claims_.foresee_clashes(inputs, [&](const std::string& path) {
      return original_name(path, settings_).value_or(path + ".out");
    });
  }

  // False if the run ends here. The steps of a batch that come here are all part way through.
  bool guarded(const std::string& path, const FileRules::Step& step) {
    const std::string name = input_name(path);
    settings_.resources.warn = console_.warnings_about(name);
    under_way_ = true;
    try {
      step();
      return true;
    } catch (const Failure& failure) {
      report(failure.what(), Status::trouble);
    } catch (const Error& error) {
      report(name + ": " + error.what(), status_of(error));
    }
    return !under_way_;
  }

  // Nothing for a file whose name gets a warning.
  [[nodiscard]] std::optional<std::string> target_in_batch(const std::string& path) const {
    check_source(path);
    const std::optional<std::string> original = original_name(path, settings_);
    if (compressing() && original) return std::nullopt;
    if (settings_.action == Action::test) return "";
    if (!settings_.output) return compressing() ? path + ".bz2" : original;
    refuse_same_file(path, *settings_.output);
    return "";
  }

  void one(const std::string& path) {
    under_way_ = false;
    check_source(path);
    if (compressing() && original_name(path, settings_)) {
      // An error by its status, but one that -q silences.
      console_.warn(path + ": already has the suffix of a compressed file");
      status_ = std::max(status_, Status::trouble);
    } else if (settings_.action == Action::test) {
      test(path);
    } else {
      convert(path, settings_.output ? *settings_.output : output_for(path));
    }
  }

  // Before opening, which would wait for a FIFO's writer.
  void check_source(const std::string& path) const {
    if (path == kStandardStream) {
      if (compressing() || ::isatty(STDIN_FILENO) != 1) return;
      throw Failure(input_name(path), "compressed data is not read from a terminal; see --help");
    }
    FileStatus status{};
    if (::stat(path.c_str(), &status) != 0) throw_errno(path, "cannot open");
    if (S_ISDIR(status.st_mode)) throw Failure(path, "is a directory");
    if (settings_.force || settings_.output || settings_.action == Action::test) return;

    if (::lstat(path.c_str(), &status) != 0) throw_errno(path, "cannot open");
    if (!S_ISREG(status.st_mode)) throw Failure(path, "is not a regular file; use -c or -f");
    if (status.st_nlink > 1) throw Failure(path, "has other hard links; use -c or -f");
  }

  std::string output_for(const std::string& path) {
    if (compressing()) return path + ".bz2";
    if (const std::optional<std::string> original = original_name(path, settings_))
      return *original;
    console_.warn(path + ": has no known suffix, so the output is " + path + ".out");
    return path + ".out";
  }

  // Unlike lanezip, this reads no other format. False for data that -f is to copy unchanged.
  bool check_header(Input& input) {
    const Bz2Header header = peek_bz2_header(input);
    if (header == Bz2Header::whole) return true;
    if (header == Bz2Header::cut_short) {
      throw Error(ErrorCode::truncated, "the data ends before its header does");
    }
    if (settings_.force && settings_.action == Action::decompress) return false;
    under_way_ = false;
    throw Error(ErrorCode::unknown_format, "is not a bzip2 file");
  }

  void test(const std::string& path) {
    Input input(path);
    check_header(input);
    const std::uint64_t size = transfer(input, nullptr, settings_, console_);
    console_.note(test_summary(input, size));
  }

  void convert(const std::string& path, const std::string& target) {
    refuse_same_file(path, target);
    claims_.check(path, target);
    Input input(path);
    Output output(target, settings_.force ? Output::Existing::anything : Output::Existing::nothing);
    under_way_ = true;
    if (compressing() && output.is_terminal()) {
      throw Failure(output.name(), "compressed data is not written to a terminal; see --help");
    }

    const std::uint64_t written = compressing() || check_header(input)
                                      ? transfer(input, &output, settings_, console_)
                                      : transfer_unchanged(input, output, console_);
    const bool remove = may_remove(input, output);
    if (remove) output.sync();
    finish_output(input, output, console_);
    claims_.add_output(path, target);
    if (remove) remove_unless_changed(input, console_);
    console_.note(summary(input, output, written, settings_));
  }

  bool may_remove(const Input& input, const Output& output) {
    if (!settings_.remove_source || settings_.output) return false;
    if (input.is_regular() && output.is_file()) return is_uncontested(input, claims_, console_);
    console_.warn(input.name() + ": kept, because it or its output is not a regular file");
    return false;
  }

  Settings settings_;
  Console& console_;
  Claims claims_;
  bool under_way_ = false;  // a failure now ends the run
  Status status_ = Status::success;
};

}  // namespace

Status run_as_bzip2(Settings settings, Console& console) {
  return Bzip2Run(std::move(settings), console).all();
}

}  // namespace lanezip::cli
