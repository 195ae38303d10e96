#include "cli/files/descriptor.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "cli/failure.h"

namespace lanezip::cli {

bool Descriptor::close() {
  return number_ < 0 || ::close(std::exchange(number_, -1)) == 0;
}

std::optional<FileIdentity> identity_of(const std::string& path) {
  FileStatus status{};
  if (::stat(path.c_str(), &status) != 0) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

bool wait_until_ready(int descriptor, short events, int milliseconds) {
  pollfd request{descriptor, events, 0};
  const int ready = ::poll(&request, 1, milliseconds);
  // Any other error counts as ready: the read or write that follows will name it.
  return ready > 0 || (ready < 0 && errno != EINTR);
}

void write_all(int descriptor, std::span<const std::byte> bytes, const std::string& name) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes = bytes.subspan(written);
    } else if (errno == EAGAIN) {  // inherited in non-blocking mode
      wait_until_ready(descriptor, POLLOUT, -1);
    } else if (errno != EINTR) {
      throw_errno(name, "cannot write");
    }
  }
}

void print(std::string_view text) {
  write_all(STDOUT_FILENO, std::as_bytes(std::span(text)), "(stdout)");
}

void sync_directory(const std::string& path) {
  const Descriptor directory(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  // EINVAL: this file system has no such operation.
  if (!directory || (::fsync(directory.number()) != 0 && errno != EINVAL)) {
    throw_errno(path, "cannot sync");
  }
}

void enlarge_pipe(int descriptor) {
  constexpr int kSize = 1 << 20;  // the most that Linux grants an ordinary user by default
  if (::fcntl(descriptor, F_GETPIPE_SZ) < kSize) ::fcntl(descriptor, F_SETPIPE_SZ, kSize);
}

void reserve_standard_descriptors() {
  for (const int number : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(number, F_GETFD) >= 0) continue;
    // Opened the wrong way round, so that using the stream is still an error.
    if (::open("/dev/null", number == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0) {
      throw_errno("/dev/null", "cannot open");
    }
  }
}

}  // namespace lanezip::cli
