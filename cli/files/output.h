#pragma once

#include <sys/types.h>

#include <atomic>
#include <optional>
#include <span>
#include <string>

#include "cli/files/descriptor.h"
#include "cli/files/input.h"

namespace lanezip::cli {

// With its final slash, ready to take a name.
std::string directory_of(const std::string& path);

// Fails if writing to `output` would overwrite the file `input`, under any of its names.
void refuse_same_file(const std::string& input, const std::string& output);

// Where results go. A file is built under a temporary name that only its owner can read, and takes
// its own name in commit(); without that it vanishes. An open descriptor, a device or a FIFO is a
// stream: it is written to and nothing else.
class Output {
 public:
  // What may be at the path already.
  enum class Existing { nothing, stream, anything };

  Output(const std::string& path, Existing allowed);
  // For a caller that has seen that nothing is at the path, or only a file that may be replaced.
  struct NewFile {
    bool replace;
  };
  Output(std::string path, NewFile file);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  // The offset, if it is at the end of a regular file that is not open for appending. Anywhere
  // else, bytes that are skipped would be lost or leave older ones in place.
  [[nodiscard]] std::optional<std::uint64_t> end_position() const;
  // From now on write() makes holes of long runs of zeros, if there is an end_position().
  void allow_holes();
  void write(std::span<const std::byte> bytes);
  // For any thread. It leaves the offset alone.
  void write_at(std::uint64_t offset, std::span<const std::byte> bytes);
  // Makes the file reach `end`, where a hole ends. False, with errno set, if that fails.
  [[nodiscard]] bool end_hole_at(std::uint64_t end);

  [[nodiscard]] int descriptor() const { return descriptor_.number(); }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_file() const { return !temporary_.empty(); }
  [[nodiscard]] bool is_standard_output() const { return is_standard_output_; }
  [[nodiscard]] bool is_terminal() const;
  [[nodiscard]] bool has_failed() const { return has_failed_; }
  void set_failed() { has_failed_ = true; }

  // Gives a file the permissions, owner and times of its source, and does nothing to a stream.
  // False, with errno set, if the file system refuses; the file then stays private.
  [[nodiscard]] bool copy_attributes(const Input& source);
  // The same for a file that has no source.
  [[nodiscard]] bool follow_umask();

  // Starts what sync() waits for. Best effort.
  void start_sync();
  // Puts a file on the disk. commit() then syncs the new name too.
  void sync();
  // Opens a file that has been synced.
  Input read_back();

  // Gives a file its name, whole or not. From then on it is a stream, and stays whatever happens.
  void publish();
  void close();
  // Closes and publishes.
  void commit();

 private:
  void create_temporary();
  void take_name();
  void write_sparse(std::span<const std::byte> bytes);
  std::uint64_t skip(std::uint64_t count);

  std::string name_;
  std::string temporary_;
  Descriptor descriptor_;
  bool replace_;
  bool is_standard_output_ = false;
  bool sparse_ = false;
  bool synced_ = false;
  std::atomic<bool> has_failed_ = false;
};

}  // namespace lanezip::cli
