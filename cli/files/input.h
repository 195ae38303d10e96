#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "cli/files/descriptor.h"
#include "lanezip/lanezip.hpp"

namespace lanezip::cli {

// What messages call an input path.
std::string input_name(const std::string& path);

// A file, pipe or device open for reading. Only a regular file is seekable.
class Input final : public Source, public SeekableSource {
 public:
  explicit Input(const std::string& path);
  Input(Descriptor descriptor, std::string name);

  std::size_t read(std::span<std::byte> buffer) override;
  bool wait(std::chrono::milliseconds patience) override;
  std::uint64_t size() override;
  void read_at(std::uint64_t offset, std::span<std::byte> buffer) override;

  // What a ParallelSource needs. Only fetch(), which is its read_at(), is for any thread.
  std::uint64_t remaining();
  std::uint64_t skip(std::uint64_t size);
  void fetch(std::uint64_t offset, std::span<std::byte> buffer) const;

  // The next `count` bytes, or fewer at the end. read() will still deliver them.
  std::string_view peek(std::size_t count);
  // Puts back the last bytes that read() delivered.
  void unread(std::string_view bytes);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] int descriptor() const { return descriptor_.number(); }
  [[nodiscard]] const FileStatus& status() const { return status_; }  // as it was when opened
  [[nodiscard]] bool is_regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] bool is_standard_input() const { return is_standard_input_; }
  [[nodiscard]] std::uint64_t bytes_read() const { return bytes_read_; }

  // Regular files only.
  void rewind();

  // Whether a regular file has been written to since it was opened.
  [[nodiscard]] bool has_changed() const;

  // Removes the name. False if the file it leads to has been changed or replaced, and so stays.
  [[nodiscard]] bool remove();

 private:
  std::size_t read_descriptor(std::span<std::byte> buffer);

  Descriptor descriptor_;
  std::string name_;
  FileStatus status_{};
  bool is_standard_input_ = false;
  off_t start_ = 0;  // standard input can arrive partly read
  std::uint64_t bytes_read_ = 0;
  std::optional<bool> size_is_true_;
  std::string peeked_;
};

}  // namespace lanezip::cli
