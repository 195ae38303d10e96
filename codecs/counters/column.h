// What both directions share: the columns that leave a text, and the code for their numbers.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "base/bytes.h"

namespace lanezip::counters {

inline constexpr size_t kMostColumns = 63;
inline constexpr size_t kLongestCounter = 32;
inline constexpr size_t kShortestIdentifier = 16;
inline constexpr size_t kLongestIdentifier = 64;
// A counter's value has up to 16 digits, which fill one vector.
inline constexpr u64 kValueLimit = 10'000'000'000'000'000;

enum class Kind : u8 { counter, lower_hex, upper_hex };

// Tokens of one shape. That is their bytes with a '0' for each digit, as in "00:00:00.000".
struct Column {
  Kind kind = Kind::counter;
  u8 size = 0;
  std::array<u8, kLongestIdentifier> shape{};

  [[nodiscard]] Bytes bytes() const { return {shape.data(), size}; }
  [[nodiscard]] size_t digits() const { return std::ranges::count(bytes(), '0'); }
  bool operator==(const Column&) const = default;
};

// Byte first_marker + i in the text stands for a token of column i. The byte after those stands for
// a literal: a byte of the original that would otherwise be taken for a marker.
struct Layout {
  u8 first_marker = 0;
  std::vector<Column> columns;

  [[nodiscard]] size_t markers() const { return columns.size() + 1; }
};

// A number is a head byte and a tail of up to 7 bytes, which go to two streams. The heads are
// skewed and code well, and the tails are mostly noise. As in UTF-8, the ones at the top of a head
// count the bytes of its tail. The rest of it holds the number's highest bits:
//
//   0xxxxxxx                       below 2^7
//   10xxxxxx xxxxxxxx              below 2^14
//   110xxxxx xxxxxxxx xxxxxxxx     below 2^21, and so on
inline constexpr u8 kNoHead = 255;

inline size_t tail_size_of(u8 head) {
  return std::countl_one(head);
}

// Writes 9 bytes, of which it returns those that count. The number is below 2^56.
inline size_t put_number(u64 number, u8* out) {
  const unsigned tail = (bit_count(number | 1) - 1) / 7;
  out[0] = static_cast<u8>(0xFF00 >> tail | number >> 8 * tail);
  store(out + 1, number);
  return 1 + tail;
}

// Reads 8 bytes at `tail`. The head is not kNoHead.
inline u64 number_of(u8 head, const u8* tail) {
  const auto size = static_cast<unsigned>(tail_size_of(head));
  return u64{head & 0x7FU >> size} << 8 * size | (load<u64>(tail) & low_bits(8 * size));
}

// Differences are numbered 0, -1, 1, -2, 2 and so on (zigzag).
inline u64 zigzag(u64 difference) {
  return difference << 1 ^ (0 - (difference >> 63));
}

inline u64 unzigzag(u64 number) {
  return number >> 1 ^ (0 - (number & 1));
}

}  // namespace lanezip::counters
