#include "cli/files.h"

#include <algorithm>
#include <filesystem>

namespace lanezip::cli {
namespace {

namespace fs = std::filesystem;

bool is_wanted(const std::string& path, const Settings& settings) {
  const bool is_compressed = original_name(path, settings).has_value();
  if (settings.action != Action::compress) return is_compressed;
  return !is_compressed || settings.output;
}

// Links are not followed, so the walk stays inside the tree and ends.
void walk(const fs::path& directory, const Settings& settings, std::vector<std::string>& files,
          const std::function<void(const Failure&)>& report) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator entry(directory, error), end; !error && entry != end;
       entry.increment(error)) {
    entries.push_back(entry->path());
  }
  if (error) report(Failure(directory, "cannot read: " + error.message()));

  std::sort(entries.begin(), entries.end());
  for (const fs::path& path : entries) {
    const fs::file_status status = fs::symlink_status(path, error);
    if (error) {
      report(Failure(path, "cannot examine: " + error.message()));
    } else if (fs::is_directory(status)) {
      walk(path, settings, files, report);
    } else if (fs::is_regular_file(status) && is_wanted(path, settings)) {
      files.push_back(path);
    }
  }
}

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

std::vector<std::string> gather_inputs(const Settings& settings,
                                       const std::function<void(const Failure&)>& report) {
  std::vector<std::string> files;
  for (const std::string& path : settings.inputs) {
    std::error_code left_for_opening;
    if (path == kStandardStream || !fs::is_directory(path, left_for_opening)) {
      files.push_back(path);
    } else if (settings.recursive) {
      walk(path, settings, files, report);
    } else {
      report(Failure(path, "is a directory; use -r for the files in it"));
    }
  }
  return files;
}

}  // namespace lanezip::cli
