#include "cli/bench/input.h"

#include <algorithm>

namespace lanezip::cli {
namespace {

std::vector<std::byte> read_whole(Input& input) {
  constexpr std::size_t kStep = 1 << 16;
  std::vector<std::byte> data;
  while (true) {
    const std::size_t size = data.size();
    data.resize(size + kStep);
    data.resize(size + input.read(std::span(data).subspan(size)));
    if (data.size() == size) return data;
  }
}

}  // namespace

BenchInput::BenchInput(Input& input)
    : input_(input),
      on_disk_(input.is_regular() && input.size() > kSmallInput),
      bytes_(on_disk_ ? std::vector<std::byte>() : read_whole(input)),
      size_(on_disk_ ? input.size() : bytes_.size()) {}

void BenchInput::read_at(std::uint64_t offset, std::span<std::byte> buffer) {
  if (on_disk_) return input_.read_at(offset, buffer);
  std::ranges::copy(std::span(bytes_).subspan(offset, buffer.size()), buffer.begin());
}

// Whole blocks compress just as they do in the file, but a few of them would miss most of it. So a
// small sample is made of shorter pieces. The input is cut into as many equal parts as there are
// pieces, and each part gives its middle.
std::vector<std::byte> BenchInput::sample(std::size_t size, std::size_t block_size) {
  constexpr std::size_t kFewestBlocks = 8;
  constexpr std::size_t kShortPieces = 16;
  // Each piece must start with a value, or --dtype would be wrong for it.
  constexpr std::size_t kWidestValue = 16;
  std::vector<std::byte> bytes(size);
  if (size == size_) {
    read_at(0, bytes);
    return bytes;
  }
  const std::size_t share = (size + kShortPieces - 1) / kShortPieces;
  const std::size_t short_piece = (share + kWidestValue - 1) / kWidestValue * kWidestValue;
  const std::size_t piece = size / block_size >= kFewestBlocks ? block_size : short_piece;
  const std::size_t pieces = (size + piece - 1) / piece;
  const std::uint64_t slots = size_ / piece;
  for (std::size_t i = 0; i < pieces; ++i) {
    const std::span<std::byte> room =
        std::span(bytes).subspan(i * piece, std::min(piece, size - i * piece));
    read_at((2 * i + 1) * slots / (2 * pieces) * piece, room);
  }
  return bytes;
}

void Digest::add(std::span<const std::byte> bytes) {
  constexpr std::size_t kChunk = 1 << 16;
  size_ += bytes.size();
  while (!bytes.empty()) {
    const std::size_t count = std::min(bytes.size(), kChunk - tail_.size());
    tail_.append(reinterpret_cast<const char*>(bytes.data()), count);
    bytes = bytes.subspan(count);
    if (tail_.size() == kChunk) tail_ = std::to_string(std::hash<std::string>()(tail_)) + ' ';
  }
}

}  // namespace lanezip::cli
