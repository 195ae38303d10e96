// File descriptors, with the retries that every caller would otherwise need.
#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace lanezip::cli {

using FileStatus = struct stat;

// Owns a descriptor, or holds the -1 of a failed open.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() { static_cast<void>(close()); }

  explicit operator bool() const { return number_ >= 0; }
  [[nodiscard]] int number() const { return number_; }

  // False, with errno set, on failure. Some file systems report a lost write only here.
  [[nodiscard]] bool close();

 private:
  int number_;
};

inline bool same_file(const FileStatus& one, const FileStatus& other) {
  return one.st_dev == other.st_dev && one.st_ino == other.st_ino;
}

using FileIdentity = std::pair<dev_t, ino_t>;

// Of whatever the path leads to, if anything.
std::optional<FileIdentity> identity_of(const std::string& path);

// False if the descriptor is still not ready after `milliseconds`; -1 waits without end.
bool wait_until_ready(int descriptor, short events, int milliseconds);

void write_all(int descriptor, std::span<const std::byte> bytes, const std::string& name);

// Writes text to standard output.
void print(std::string_view text);

// Puts the names in a directory on the disk.
void sync_directory(const std::string& path);

// Lets a pipe hold more, so that both ends switch less often. Best effort.
void enlarge_pipe(int descriptor);

// Fills closed standard streams, so that no file opened later takes the place of one.
void reserve_standard_descriptors();

}  // namespace lanezip::cli
