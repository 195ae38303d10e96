#include "cli/files/claims.h"

#include <unistd.h>

#include <filesystem>

#include "cli/files/descriptor_link.h"
#include "cli/files/output.h"

namespace lanezip::cli {
namespace {

// Only of what a rename can destroy: a regular file, or a link that leads nowhere.
std::optional<FileIdentity> file_at(const std::string& path, int standard_stream = STDIN_FILENO) {
  FileStatus status{};
  const bool exists = path == kStandardStream ? ::fstat(standard_stream, &status) == 0
                                              : ::stat(path.c_str(), &status) == 0 ||
                                                    ::lstat(path.c_str(), &status) == 0;
  if (!exists || !(S_ISREG(status.st_mode) || S_ISLNK(status.st_mode))) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

std::optional<FileIdentity> link_at(const std::string& path) {
  FileStatus status{};
  if (::lstat(path.c_str(), &status) != 0 || !S_ISLNK(status.st_mode)) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

// What reading `path` depends on: its file, and each link on the way there.
std::set<FileIdentity> files_behind(const std::string& path) {
  std::set<FileIdentity> files;
  std::filesystem::path step = path;
  while (const auto link = path == kStandardStream ? std::nullopt : link_at(step)) {
    std::error_code error;
    step = step.parent_path() / std::filesystem::read_symlink(step, error);
    if (!files.insert(*link).second || error) break;
  }
  if (const auto file = file_at(path)) files.insert(*file);
  return files;
}

// A rename replaces only a link. But Output writes through one that leads to an open descriptor.
std::optional<FileIdentity> changed_by_writing(const std::string& target) {
  if (target == kStandardStream) return std::nullopt;
  const auto file = file_at(target);
  const auto link = link_at(target);
  if (!link || find_descriptor_link(target)) return file;
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    if (file && file == file_at(std::string(kStandardStream), stream)) return file;
  }
  return link;
}

}  // namespace

void Claims::add_inputs(std::span<const InputPath> inputs) {
  for (const InputPath& input : inputs) {
    for (const FileIdentity& file : files_behind(input.path))
      claims_[file] = {"one of the inputs", true};
    if (input.path != kStandardStream) continue;
    if (const auto file = file_at(input.path, STDOUT_FILENO)) {
      claims_.try_emplace(*file, Claim{"standard output"});
    }
  }
}

void Claims::add_list(const std::string& path) {
  for (const FileIdentity& file : files_behind(path))
    claims_.try_emplace(file, Claim{"the list of inputs"});
}

void Claims::add_output(const std::string& source, const std::string& target) {
  if (const auto file = changed_by_writing(target)) {
    claims_[*file] = {"the output of " + input_name(source), false, file_at(source)};
  }
}

void Claims::check(const std::string& source, const std::string& target) const {
  const auto file = changed_by_writing(target);
  if (!file || !claims_.contains(*file)) return;
  const Claim& claim = claims_.at(*file);
  // An input that is named twice gives the same output twice, which loses nothing.
  if (claim.source && claim.source == file_at(source)) {
    const auto own = claims_.find(*claim.source);
    if (own != claims_.end() && own->second.is_input) return;
  }
  throw Failure(target, "is " + claim.description + ", so the output of " + input_name(source) +
                            " cannot replace it");
}

void Claims::foresee_clashes(std::span<const InputPath> inputs, const Naming& target_of) {
  std::map<std::pair<FileIdentity, std::string>, const std::string*> first_sources;
  for (const InputPath& input : inputs) {
    const std::optional<std::string> target = target_of(input.path);
    const auto directory = target ? identity_of(directory_of(*target)) : std::nullopt;
    if (!directory) continue;
    const std::string name = target->substr(target->rfind('/') + 1);
    const auto [entry, is_first] = first_sources.try_emplace({*directory, name}, &input.path);
    const auto file = is_first ? std::nullopt : file_at(input.path);
    if (!file) continue;
    const std::string*& first = entry->second;
    const auto earlier = file_at(*first);
    if (!earlier) {
      first = &input.path;
    } else if (earlier != file) {
      clashing_.insert({*first, input.path});
    }
  }
}

}  // namespace lanezip::cli
