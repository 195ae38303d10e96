#include "cli/files/paths.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "cli/files/descriptor.h"
#include "cli/files/output_dir.h"

namespace lanezip::cli {
namespace {

namespace fs = std::filesystem;

// Links are not followed, so the walk stays inside the tree and ends.
class Walk {
 public:
  Walk(const Settings& settings, Console& console, const FailureReport& report,
       std::vector<InputPath>& files)
      : settings_(settings), console_(console), report_(report), files_(files) {}

  void from(const fs::path& root) {
    if (settings_.output_dir) {
      outputs_ = {identity_of(*settings_.output_dir),
                  identity_of(mirrored_directory(*settings_.output_dir, {root / "file", 1}))};
    }
    visit(root, 1, !settings_.output_dir && !settings_.output);
  }

 private:
  void visit(const fs::path& directory, int depth, bool among_outputs) {
    std::vector<std::string> entries;
    std::error_code error;
    for (fs::directory_iterator entry(directory, error), end; !error && entry != end;
         entry.increment(error)) {
      entries.push_back(entry->path());
    }
    if (error) report_(Failure(directory, "cannot read: " + error.message()));
    if (settings_.output_dir && outputs_.contains(identity_of(directory))) among_outputs = true;

    std::sort(entries.begin(), entries.end());
    for (const std::string& path : entries) {
      const fs::file_status status = fs::symlink_status(path, error);
      if (error) {
        report_(Failure(path, "cannot examine: " + error.message()));
      } else if (fs::is_directory(status)) {
        visit(path, depth + 1, among_outputs);
      } else if (const char* reason = reason_to_skip(path, status, among_outputs); !reason) {
        files_.push_back({path, depth});
      } else if (settings_.output_dir) {
        // A mirror is taken for a whole copy, and its original may be deleted next.
        console_.warn(path + ": left out, because " + reason);
      }
    }
  }

  // Where the outputs go, a compressed file is likely to be one from an earlier run.
  [[nodiscard]] const char* reason_to_skip(const std::string& path, fs::file_status status,
                                           bool among_outputs) const {
    if (!fs::is_regular_file(status)) return "it is not a regular file";
    const bool is_compressed = original_name(path, settings_).has_value();
    if (settings_.action != Action::compress) {
      return is_compressed ? nullptr : "its suffix is not one that is being restored";
    }
    return is_compressed && among_outputs ? "it is compressed, and among the outputs" : nullptr;
  }

  const Settings& settings_;
  Console& console_;
  const FailureReport& report_;
  std::vector<InputPath>& files_;
  std::set<std::optional<FileIdentity>> outputs_;  // --output-dir, and the root's place in it
};

}  // namespace

std::optional<std::string> original_name(const std::string& path, const Settings& settings) {
  for (const Suffix& suffix : settings.suffixes) {
    if (!path.ends_with(suffix.compressed)) continue;
    std::string stem = path.substr(0, path.size() - suffix.compressed.size());
    if (stem.empty() || stem.back() == '/') continue;
    stem += suffix.original;
    return stem == kStandardStream ? "./-" : stem;
  }
  return std::nullopt;
}

std::vector<InputPath> gather_inputs(const Settings& settings, Console& console,
                                     const FailureReport& report) {
  std::vector<InputPath> files;
  for (const std::string& path : settings.inputs) {
    std::error_code left_for_opening;
    if (path == kStandardStream || !fs::is_directory(path, left_for_opening)) {
      files.push_back({path});
    } else if (settings.recursive) {
      Walk(settings, console, report, files).from(path);
    } else {
      report(Failure(path, "is a directory; use -r for the files in it"));
    }
  }
  return files;
}

}  // namespace lanezip::cli
