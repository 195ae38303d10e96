#include "cli/files/input.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>

#include "cli/failure.h"
#include "cli/settings.h"

namespace lanezip::cli {
namespace {

// For a smaller file, reading ahead and reading on the workers do not repay their system calls.
constexpr std::uint64_t kLarge = 64 << 10;

Descriptor open_for_reading(const std::string& path) {
  Descriptor descriptor(path == kStandardStream
                            ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                            : ::open(path.c_str(), O_RDONLY | O_NOCTTY | O_CLOEXEC));
  if (!descriptor) throw_errno(input_name(path), "cannot open");
  return descriptor;
}

bool same_contents(const FileStatus& before, const FileStatus& now) {
  return same_file(before, now) && before.st_size == now.st_size &&
         before.st_mtim.tv_sec == now.st_mtim.tv_sec &&
         before.st_mtim.tv_nsec == now.st_mtim.tv_nsec;
}

}  // namespace

std::string input_name(const std::string& path) {
  return path == kStandardStream ? "(stdin)" : path;
}

Input::Input(const std::string& path) : Input(open_for_reading(path), input_name(path)) {
  is_standard_input_ = path == kStandardStream;
  if (is_standard_input_ && is_regular()) start_ = ::lseek(descriptor(), 0, SEEK_CUR);
}

Input::Input(Descriptor descriptor, std::string name)
    : descriptor_(std::move(descriptor)), name_(std::move(name)) {
  if (::fstat(descriptor_.number(), &status_) != 0) throw_errno(name_, "cannot examine");
  if (S_ISFIFO(status_.st_mode)) enlarge_pipe(descriptor_.number());
  if (is_regular() && size() >= kLarge)
    ::posix_fadvise(descriptor_.number(), 0, 0, POSIX_FADV_SEQUENTIAL);
}

std::size_t Input::read(std::span<std::byte> buffer) {
  const std::size_t count =
      peeked_.empty() ? read_descriptor(buffer)
                      : peeked_.copy(reinterpret_cast<char*>(buffer.data()), buffer.size());
  peeked_.erase(0, count);
  bytes_read_ += count;
  return count;
}

std::string_view Input::peek(std::size_t count) {
  while (peeked_.size() < count) {
    std::string more(count - peeked_.size(), '\0');
    more.resize(read_descriptor(std::as_writable_bytes(std::span(more))));
    if (more.empty()) break;
    peeked_ += more;
  }
  return std::string_view(peeked_).substr(0, count);
}

void Input::unread(std::string_view bytes) {
  peeked_.insert(0, bytes);
  bytes_read_ -= bytes.size();
}

std::size_t Input::read_descriptor(std::span<std::byte> buffer) {
  while (true) {
    const ssize_t count = ::read(descriptor(), buffer.data(), buffer.size());
    if (count >= 0) return count;
    if (errno == EAGAIN) {  // inherited in non-blocking mode
      wait_until_ready(descriptor(), POLLIN, -1);
    } else if (errno != EINTR) {
      throw_errno(name_, "cannot read");
    }
  }
}

bool Input::wait(std::chrono::milliseconds patience) {
  return is_regular() || !peeked_.empty() ||
         wait_until_ready(descriptor(), POLLIN, static_cast<int>(patience.count()));
}

std::uint64_t Input::size() {
  return std::max<off_t>(status_.st_size - start_, 0);
}

void Input::read_at(std::uint64_t offset, std::span<std::byte> buffer) {
  fetch(offset, buffer);
  bytes_read_ += buffer.size();
}

std::uint64_t Input::remaining() {
  if (!is_regular() || !peeked_.empty() || size() < kLarge) return 0;
  // A file of /proc or /sys can claim more than it holds. One that holds more is read to its end.
  if (!size_is_true_) {
    char last = 0;
    size_is_true_ = ::pread(descriptor(), &last, 1, status_.st_size - 1) == 1;
  }
  return *size_is_true_ ? size() - std::min(size(), bytes_read_) : 0;
}

std::uint64_t Input::skip(std::uint64_t size) {
  const off_t end = ::lseek(descriptor(), size, SEEK_CUR);
  if (end < 0) throw_errno(name_, "cannot read");
  bytes_read_ += size;
  return end - start_ - size;
}

void Input::fetch(std::uint64_t offset, std::span<std::byte> buffer) const {
  while (!buffer.empty()) {
    const ssize_t count = ::pread(descriptor(), buffer.data(), buffer.size(), start_ + offset);
    if (count == 0) throw Failure(name_, "the file shrank while it was being read");
    if (count > 0) {
      buffer = buffer.subspan(count);
      offset += count;
    } else if (errno != EINTR) {
      throw_errno(name_, "cannot read");
    }
  }
}

void Input::rewind() {
  if (::lseek(descriptor(), start_, SEEK_SET) < 0) throw_errno(name_, "cannot rewind");
  bytes_read_ = 0;
  peeked_.clear();
}

bool Input::has_changed() const {
  FileStatus now{};
  return is_regular() && ::fstat(descriptor(), &now) == 0 && !same_contents(status_, now);
}

bool Input::remove() {
  FileStatus now{};
  if (::stat(name_.c_str(), &now) != 0) throw_errno(name_, "cannot remove");
  if (!same_contents(status_, now)) return false;
  if (::unlink(name_.c_str()) != 0) throw_errno(name_, "cannot remove");
  return true;
}

}  // namespace lanezip::cli
