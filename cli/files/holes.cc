#include "cli/files/holes.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace lanezip::cli {
namespace {

// The unit in which common file systems allocate. Only whole, aligned pages can be left out.
constexpr std::size_t kPage = 4096;
// Each hole costs two system calls and fragments the file, which a page or two would not repay.
constexpr std::size_t kShortestHole = 4 * kPage;

constexpr std::array<std::byte, kPage> kZeros{};

}  // namespace

std::vector<Extent> data_extents(std::uint64_t offset, std::span<const std::byte> piece) {
  // Zeros at either end are left out however few, since the run may go on in the next piece.
  std::vector<Extent> extents;
  std::size_t start = 0;  // the last extent's bounds in the piece
  std::size_t end = 0;
  for (std::size_t at = 0, size = 0; at < piece.size(); at += size) {
    size = std::min<std::size_t>(kPage - (offset + at) % kPage, piece.size() - at);
    if (std::memcmp(piece.data() + at, kZeros.data(), size) == 0) continue;
    if (extents.empty() || at - end >= kShortestHole) {
      start = at;
      extents.push_back({offset + start, {}});
    }
    end = at + size;
    extents.back().bytes = piece.subspan(start, end - start);
  }
  return extents;
}

}  // namespace lanezip::cli
