// Reads what is left of a damaged .lnz or .bz2 input.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "lanezip/lanezip.hpp"

#pragma GCC visibility push(default)
namespace lanezip {

// Bytes of the output.
struct Range {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  bool operator==(const Range&) const = default;
};

// Each list is in order. Ranges never overlap, and neighbours in one list are merged.
struct Recovery {
  bool damaged = false;    // the input is damaged, even if that cost nothing
  std::uint64_t size = 0;  // of the output
  // Zeros stand in for these. They include intact blocks that need a later release,
  // which do not count as damage: Resources::warn hears the cause.
  std::vector<Range> lost{};
  // Near the original, but not exact. Only the method "wavelet" gives these.
  std::vector<Range> approximate{};
  // Offsets in the output where an unknown number of bytes is missing, or may be. Nothing stands in
  // for them, so what follows can lie earlier than it did in the original.
  std::vector<std::uint64_t> gaps{};

  // Whether the output is the original.
  [[nodiscard]] bool whole() const noexcept {
    return lost.empty() && approximate.empty() && gaps.empty();
  }
  bool operator==(const Recovery&) const = default;
};

// Writes every block that passes its checks. Throws ErrorCode::output_limit rather than write more
// than `limit` bytes, zeros included. If no block can be recovered, it writes nothing and throws:
// ErrorCode::unknown_format if there is no trace of either format, or else the cause. A budget that
// is too small gives ErrorCode::memory, never a loss.
Recovery recover(Source& source, const Sink& sink, const Resources& resources = {},
                 std::uint64_t limit = std::numeric_limits<std::uint64_t>::max());

}  // namespace lanezip
#pragma GCC visibility pop
