// The input of --bench, which may be far too large to hold or to compress in the time there is.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "cli/files/input.h"

namespace lanezip::cli {

// Up to this size, even the reference needs only about a second for all of an input.
inline constexpr std::uint64_t kSmallInput = 256 << 10;

class BenchInput {
 public:
  // A pipe or a small file is read now. A large file stays on disk.
  explicit BenchInput(Input& input);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  void read_at(std::uint64_t offset, std::span<std::byte> buffer);
  // `size` bytes, no more than there are, in pieces that are spread evenly over the input.
  std::vector<std::byte> sample(std::size_t size, std::size_t block_size);

 private:
  Input& input_;
  bool on_disk_;
  std::vector<std::byte> bytes_;
  std::uint64_t size_;
};

// Stands for an output that is too large to keep. It does not depend on how that was cut in pieces.
class Digest {
 public:
  void add(std::span<const std::byte> bytes);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  bool operator==(const Digest&) const = default;

 private:
  std::uint64_t size_ = 0;
  std::string tail_;  // the hash of all the whole chunks, and then the bytes after them
};

}  // namespace lanezip::cli
