#include "cli/files/output_dir.h"

#include <filesystem>

#include "cli/files/descriptor.h"

namespace lanezip::cli {
namespace {

namespace fs = std::filesystem;

void make_directory(const fs::path& path, mode_t mode, bool durable) {
  std::error_code left_for_mkdir;
  if (path.empty() || fs::is_directory(path, left_for_mkdir)) return;
  if (path.has_relative_path()) make_directory(path.parent_path(), 0777, durable);
  // Another run may be making the same directories.
  if (::mkdir(path.c_str(), mode) != 0 && errno != EEXIST) throw_errno(path, "cannot create");
  if (durable) sync_directory(path / "..");
}

// Only the part from the command line can be "." or "..", and it then stands for the root itself.
bool is_mirrored(const fs::path& source, int depth) {
  const fs::path name = source.filename();
  return depth != 0 && !name.empty() && name != "." && name != "..";
}

fs::path counterpart(const fs::path& root, const fs::path& source, int depth) {
  if (!is_mirrored(source, depth)) return root;
  return counterpart(root, source.parent_path(), depth - 1) / source.filename();
}

// Makes the counterparts of the last `depth` parts of `source`, and returns the innermost.
fs::path mirror(const fs::path& root, const fs::path& source, int depth, bool durable) {
  if (!is_mirrored(source, depth)) return root;
  const fs::path made = mirror(root, source.parent_path(), depth - 1, durable) / source.filename();
  // A private directory may be all that protects the files in it.
  FileStatus status{};
  if (::stat(source.c_str(), &status) != 0) throw_errno(source, "cannot examine");
  make_directory(made, (status.st_mode & 0777) | 0700, durable);
  return made;
}

}  // namespace

std::string mirrored_directory(const std::string& directory, const InputPath& input) {
  return counterpart(directory, fs::path(input.path).parent_path(), input.depth);
}

std::string place_in_directory(const std::string& directory, const InputPath& input,
                               const std::string& beside_input, bool durable) {
  make_directory(directory, 0777, durable);
  return mirror(directory, fs::path(input.path).parent_path(), input.depth, durable) /
         fs::path(beside_input).filename();
}

}  // namespace lanezip::cli
