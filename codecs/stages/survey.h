// The parts of a block that detection reads: a spot in each cell, and one longer window.
//
// Up to kLastLaneLevel no decision about a block rests on any other byte. That is 2.4% of a block
// of 1 MiB or more, so the host can decide for a block that stays on a device.
#pragma once

#include <algorithm>
#include <vector>

#include "base/bytes.h"

namespace lanezip {

// Up to here a level writes `lz` and `numbers` in the forms that a device can code.
inline constexpr int kLastLaneLevel = 3;

// A shorter block with a type hint gets no survey: any of its bytes may be read. It is taken on
// trust, since a search for rows or a trial would take longer than its coding.
inline constexpr size_t kLeastSampledHint = 256 * kKiB;

struct Stretch {
  size_t begin = 0;
  size_t end = 0;

  [[nodiscard]] size_t size() const { return end - begin; }
  [[nodiscard]] Stretch within(Stretch other) const {
    const size_t first = std::clamp(begin, other.begin, other.end);
    return {first, std::clamp(end, first, other.end)};
  }
};

// An offset below `room` for the i-th sample, by multiples of the golden ratio. At even steps, the
// samples would all fall on the same columns of an image.
inline size_t scattered(size_t i, size_t room) {
  return ((i + 1) * u64{0x9E3779B97F4A7C15} >> 32) * room >> 32;
}

// Up to `most` stretches of `size` bytes, one from each equal share of the range.
inline std::vector<Stretch> spread_over(Stretch range, size_t most, size_t size) {
  if (range.size() < 2 * size) return {range};
  const size_t count = std::min(most, range.size() / size);
  const size_t share = range.size() / count;
  std::vector<Stretch> stretches;
  for (size_t i = 0; i < count; ++i) {
    const size_t begin = range.begin + i * share + scattered(i, share - size);
    stretches.push_back({begin, begin + size});
  }
  return stretches;
}

class Survey {
 public:
  Survey(Bytes block, int level)
      : block_(block),
        thorough_(level > kLastLaneLevel),
        cell_(std::clamp<size_t>(std::bit_floor(block.size() / 32), thorough_ ? kKiB : 256,
                                 thorough_ ? 16 * kKiB : 32 * kKiB)) {}

  [[nodiscard]] Bytes block() const { return block_; }
  [[nodiscard]] Bytes bytes(Stretch range) const {
    return block_.subspan(range.begin, range.size());
  }
  // Whether any byte may be read.
  [[nodiscard]] bool thorough() const { return thorough_; }

  // The last cell also takes what is left over.
  [[nodiscard]] size_t cells() const { return std::max<size_t>(block_.size() / cell_, 1); }
  [[nodiscard]] size_t cell_start(size_t cell) const {
    return cell == cells() ? block_.size() : cell * cell_;
  }

  [[nodiscard]] Stretch spot(size_t cell) const {
    const size_t size = std::min(block_.size(), thorough_ ? kKiB : 256);
    const size_t room = std::min(cell_, block_.size()) - size;
    const size_t begin = cell * cell_ + (room / 4 + scattered(cell, room / 2)) / 64 * 64;
    return {begin, begin + size};
  }

  // Up to `most` of the spots that lie in the range, evenly spread.
  [[nodiscard]] std::vector<Stretch> spots(Stretch range, size_t most) const {
    size_t first = range.begin / cell_;
    size_t end = std::min(divide_up(range.end, cell_), cells());
    if (first < end && spot(first).begin < range.begin) ++first;
    if (first < end && spot(end - 1).end > range.end) --end;
    std::vector<Stretch> spots;
    for (size_t i = 0, count = first < end ? std::min(most, end - first) : 0; i < count; ++i) {
      spots.push_back(spot(first + (2 * i + 1) * (end - first) / (2 * count)));
    }
    return spots;
  }

  // Around the middle of a cell, as the spots are, so that they can meet in data that repeats after
  // whole cells. Like them it starts at a multiple of 64, and so at the start of a hinted value.
  [[nodiscard]] Stretch window() const {
    const size_t size = std::min(block_.size(), std::max(block_.size() / 64, 16 * kKiB));
    const size_t middle = cells() / 2 * cell_ + cell_ / 2;
    const size_t begin =
        std::min(middle - std::min(middle, size / 2), block_.size() - size) / 64 * 64;
    return {begin, begin + size};
  }

 private:
  Bytes block_;
  bool thorough_;
  size_t cell_;
};

// Whether there is no control character but white space, and mostly ASCII.
inline bool looks_like_text(Bytes bytes) {
  // Counters of one byte let the compiler keep whole vectors of them.
  constexpr size_t kPiece = 128;
  size_t high = 0;
  for (size_t begin = 0; begin < bytes.size(); begin += kPiece) {
    u8 controls = 0;
    u8 own_high = 0;
    for (const u8 byte : bytes.subspan(begin, std::min(kPiece, bytes.size() - begin))) {
      controls |= static_cast<u8>((byte < ' ') & (static_cast<u8>(byte - '\t') > '\r' - '\t'));
      own_high += byte >> 7;
    }
    if (controls != 0) return false;
    high += own_high;
  }
  return high <= bytes.size() / 4;
}

}  // namespace lanezip
