#include "cli/files/output.h"

#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "cli/failure.h"
#include "cli/files/descriptor_link.h"
#include "cli/files/holes.h"
#include "cli/settings.h"
#include "cli/signals.h"

namespace lanezip::cli {
namespace {

constexpr const char* kExists = "already exists; use -f to overwrite it";

bool examine(const std::string& path, int standard_stream, FileStatus& status) {
  if (path == kStandardStream) return ::fstat(standard_stream, &status) == 0;
  return ::stat(path.c_str(), &status) == 0;
}

// What this process opened for itself closes on exec, which nothing that it inherited can.
Descriptor share_inherited(const std::string& path, int number) {
  const bool is_inherited = ::fcntl(number, F_GETFD) == 0;
  if (!is_inherited || (::fcntl(number, F_GETFL) & O_ACCMODE) == O_RDONLY) {
    throw Failure(path, "cannot write: the descriptor is not open for writing");
  }
  Descriptor descriptor(::dup(number));
  if (!descriptor) throw_errno(path, "cannot open");
  return descriptor;
}

// Opens what is at an existing path if it is a stream, and nothing if it is a file to be replaced.
Descriptor open_stream(const std::string& path, bool is_link, bool force) {
  FileStatus target{};
  if (::stat(path.c_str(), &target) != 0) return Descriptor();  // a dangling link
  if (S_ISDIR(target.st_mode)) throw Failure(path, "is a directory");
  if (S_ISBLK(target.st_mode) && !force) throw Failure(path, "is a disk; use -f to overwrite it");

  const std::optional<DescriptorLink> link = find_descriptor_link(path);
  if (link && link->is_own) return share_inherited(path, link->number);
  // Any other link to a standard stream shares its offset too.
  for (const int standard : {STDOUT_FILENO, STDERR_FILENO}) {
    FileStatus stream{};
    if (is_link && ::fstat(standard, &stream) == 0 && same_file(stream, target)) {
      return Descriptor(::dup(standard));
    }
  }
  if (S_ISREG(target.st_mode) && !link) return Descriptor();
  // The offset that another process has in its file cannot be shared.
  const int append = S_ISREG(target.st_mode) ? O_APPEND : 0;
  Descriptor descriptor(::open(path.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC | append));
  if (!descriptor) throw_errno(path, "cannot open");
  return descriptor;
}

mode_t default_permissions() {
  const mode_t mask = ::umask(0077);
  ::umask(mask);
  return 0666 & ~mask;
}

// Under an access control list the group bits of a mode mean something else. So the output takes
// the source's list, and loses any that its directory gave it. False if the two now differ.
bool copy_access_list(int from, int to, bool same_group) {
  constexpr const char* kAttribute = "system.posix_acl_access";
  const auto has_none = [] { return errno == ENODATA || errno == ENOTSUP; };
  const ssize_t size = ::fgetxattr(from, kAttribute, nullptr, 0);
  if (size < 0) {
    if (!has_none()) return false;
    if (::fgetxattr(to, kAttribute, nullptr, 0) < 0 && has_none()) return true;
    return ::fremovexattr(to, kAttribute) == 0 || has_none();
  }
  std::vector<char> list(size);
  return same_group && ::fgetxattr(from, kAttribute, list.data(), list.size()) == size &&
         ::fsetxattr(to, kAttribute, list.data(), list.size(), 0) == 0;
}

}  // namespace

std::string directory_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

void refuse_same_file(const std::string& input, const std::string& output) {
  FileStatus source{};
  FileStatus target{};
  if (!examine(output, STDOUT_FILENO, target) || !examine(input, STDIN_FILENO, source)) return;
  // A terminal or a socket carries each direction apart.
  if (same_file(source, target) && !S_ISCHR(source.st_mode) && !S_ISSOCK(source.st_mode)) {
    throw Failure(input_name(input), "the input and the output are the same file");
  }
}

Output::Output(const std::string& path, Existing allowed)
    : name_(path), replace_(allowed == Existing::anything) {
  FileStatus existing{};
  if (path == kStandardStream) {
    name_ = "(stdout)";
    is_standard_output_ = true;
    descriptor_ = Descriptor(::dup(STDOUT_FILENO));
    if (!descriptor_) throw_errno(name_, "cannot open");
  } else if (::lstat(path.c_str(), &existing) == 0) {
    if (allowed == Existing::nothing) throw Failure(name_, kExists);
    descriptor_ = open_stream(path, S_ISLNK(existing.st_mode), replace_);
    if (!descriptor_ && !replace_) throw Failure(name_, kExists);
  } else if (errno != ENOENT) {
    throw_errno(name_, "cannot create");
  }

  if (descriptor_) {
    enlarge_pipe(descriptor_.number());
  } else {
    create_temporary();
  }
}

Output::Output(std::string path, NewFile file) : name_(std::move(path)), replace_(file.replace) {
  create_temporary();
}

Output::~Output() {
  if (!is_file()) return;
  const SignalsDeferred deferred;
  ::unlink(temporary_.c_str());
  deferred.keep_on_signal(temporary_.c_str());
}

void Output::create_temporary() {
  // Not derived from the final name, which may already be as long as a name can be.
  temporary_ = directory_of(name_) + ".lanezip-XXXXXX";
  const SignalsDeferred deferred;
  descriptor_ = Descriptor(::mkostemp(temporary_.data(), O_CLOEXEC));
  if (!descriptor_) throw_errno(name_, "cannot create");
  deferred.remove_on_signal(temporary_.c_str());
}

std::optional<std::uint64_t> Output::end_position() const {
  const int file = descriptor_.number();
  const off_t position = ::lseek(file, 0, SEEK_CUR);
  if (position < 0) return std::nullopt;
  if (is_file()) return position;
  FileStatus status{};
  const bool at_end = ::fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                      (::fcntl(file, F_GETFL) & O_APPEND) == 0 && position >= status.st_size;
  return at_end ? std::optional<std::uint64_t>(position) : std::nullopt;
}

void Output::allow_holes() {
  sparse_ = end_position().has_value();
}

// Returns the new position.
std::uint64_t Output::skip(std::uint64_t count) {
  const off_t position = ::lseek(descriptor_.number(), count, SEEK_CUR);
  if (position < 0) throw_errno(name_, "cannot write");
  return position;
}

// This moves the descriptor's own position, which standard output shares with whoever writes next.
void Output::write_sparse(std::span<const std::byte> bytes) {
  std::uint64_t position = skip(0);
  const std::uint64_t end = position + bytes.size();
  for (const Extent& extent : data_extents(position, bytes)) {
    if (extent.offset != position) skip(extent.offset - position);
    write_all(descriptor_.number(), extent.bytes, name_);
    position = extent.offset + extent.bytes.size();
  }
  if (position != end && !end_hole_at(skip(end - position))) throw_errno(name_, "cannot write");
}

// Seeking alone does not lengthen a file. Other processes may be writing further on in a stream, so
// there the hole's last byte is written: setting the length could cut their bytes off.
bool Output::end_hole_at(std::uint64_t end) {
  if (is_file()) return ::ftruncate(descriptor_.number(), end) == 0;
  const char zero = 0;
  return ::pwrite(descriptor_.number(), &zero, 1, end - 1) == 1;
}

void Output::write(std::span<const std::byte> bytes) {
  has_failed_ = true;
  if (sparse_) {
    write_sparse(bytes);
  } else {
    write_all(descriptor_.number(), bytes, name_);
  }
  has_failed_ = false;
}

void Output::write_at(std::uint64_t offset, std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::pwrite(descriptor_.number(), bytes.data(), bytes.size(), offset);
    if (written >= 0) {
      bytes = bytes.subspan(written);
      offset += written;
    } else if (errno != EINTR) {
      has_failed_ = true;
      throw_errno(name_, "cannot write");
    }
  }
}

bool Output::is_terminal() const {
  return !is_file() && ::isatty(descriptor_.number()) == 1;
}

bool Output::copy_attributes(const Input& source) {
  if (!is_file()) return true;
  const int file = descriptor_.number();
  const FileStatus& status = source.status();
  if (source.is_standard_input()) return follow_umask();

  // Looking is cheaper than a change, which goes through the file system's journal.
  FileStatus own{};
  if (::fstat(file, &own) != 0) return false;
  const bool same_group = own.st_gid == status.st_gid || ::fchown(file, -1, status.st_gid) == 0;
  mode_t mode = status.st_mode & (source.is_regular() ? 0777 : default_permissions());
  if (!same_group) {
    // Another group may do only what both the source's group and everyone else could.
    const mode_t common = mode & (mode >> 3) & 07;
    mode = (mode & 0700) | common << 3 | common;
  }
  if (!copy_access_list(source.descriptor(), file, same_group)) mode &= 0700;
  if (!source.is_regular()) return ::fchmod(file, mode) == 0;

  const timespec times[2] = {status.st_atim, status.st_mtim};
  if (::futimens(file, times) != 0 || ::fchmod(file, mode) != 0) return false;
  if (own.st_uid == status.st_uid) return true;
  // Only root may give a file away; for others it is right that the file stays theirs.
  return ::fchown(file, status.st_uid, -1) == 0 || errno == EPERM || errno == EINVAL;
}

bool Output::follow_umask() {
  return !is_file() || ::fchmod(descriptor_.number(), default_permissions()) == 0;
}

void Output::start_sync() {
  ::sync_file_range(descriptor_.number(), 0, 0, SYNC_FILE_RANGE_WRITE);
}

void Output::sync() {
  if (::fsync(descriptor_.number()) != 0) throw_errno(name_, "cannot sync");
  synced_ = true;
}

Input Output::read_back() {
  // Dropping the cached pages makes the reading back a test of the disk.
  ::posix_fadvise(descriptor_.number(), 0, 0, POSIX_FADV_DONTNEED);
  Descriptor copy(::dup(descriptor_.number()));
  if (!copy) throw_errno(name_, "cannot read back");
  return {std::move(copy), name_};
}

void Output::publish() {
  if (is_file()) take_name();
}

void Output::close() {
  if (!descriptor_.close()) throw_errno(name_, "cannot close");
}

void Output::commit() {
  close();
  if (!is_file()) return;
  take_name();
  if (synced_) sync_directory(directory_of(name_));
}

void Output::take_name() {
  const SignalsDeferred deferred;
  const char* const from = temporary_.c_str();
  const char* const to = name_.c_str();
  // The name was free at the start, but may have been taken since.
  if (replace_ || ::renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) != 0) {
    // Some file systems lack that flag, and there a look beforehand has to do.
    FileStatus existing{};
    if (!replace_ && ::lstat(to, &existing) == 0) throw Failure(name_, kExists);
    if (::rename(from, to) != 0) throw_errno(name_, "cannot create");
  }
  deferred.keep_on_signal(from);
  temporary_.clear();
}

}  // namespace lanezip::cli
