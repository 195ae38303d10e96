// Finds the runs of zeros that a sparse file need not store. There is no state, so the pieces of a
// file may be written in any order and by any thread: each writes its extents at their offsets, and
// the file is then given its full length.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace lanezip::cli {

struct Extent {
  std::uint64_t offset;  // in the file
  std::span<const std::byte> bytes;
};

// The parts of a piece at `offset` that must be written, in order. All the rest of it is zeros.
std::vector<Extent> data_extents(std::uint64_t offset, std::span<const std::byte> piece);

}  // namespace lanezip::cli
