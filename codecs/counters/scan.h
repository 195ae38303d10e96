// The hot steps of `counters`: finding tokens and markers, and moving digits out of a shape and
// back.
#pragma once

#include "codecs/counters/column.h"
#include "codecs/records/text.h"

namespace lanezip::counters {

// Shorter tokens could not repay their markers.
inline constexpr u32 kShortestToken = 4;
// Whether a byte is in a token depends on those this far on either side of it.
inline constexpr u32 kReach = 3;
// A list needs room for so many entries more than it gets.
inline constexpr size_t kListSlack = 16;

inline constexpr u64 kNoValue = ~u64{0};

// The shape of a counter, as tables for vectors.
struct Stencil {
  static constexpr u8 kNone = 0x80;

  Stencil();  // fits no token
  explicit Stencil(const Column& column);

  // A token fits if each of its bytes, less `least`, is at most `range`: 9 for a digit, 0 for
  // any other byte of the shape, and 255 after its end.
  std::array<u8, kLongestCounter> least{};
  std::array<u8, kLongestCounter> range{};
  // Which of the value's 16 digits each byte is.
  std::array<u8, kLongestCounter> digit{};
  // The inverse: where each digit is in the first 16 bytes, and then where in the second 16.
  std::array<u8, kLongestCounter> place{};
};

using Slot = std::array<u8, kLongestIdentifier>;

struct ScanKernels {
  // A token is a run of hexadecimal digits, and of punctuation that joins them: see is_in_token()
  // in scan_scalar.cc. Call a position `full` if kShortestToken bytes from it on are in a token.
  // This lists those from `begin` up to `end` where that changes, and returns the list's end.
  u32* (*find_edges)(const u8* text, u32 begin, u32 end, bool full_before, u32* list);
  // Lists the positions whose bytes are among the `count` values from `first` on.
  u32* (*find_markers)(Bytes text, u8 first, u8 count, u32* list);
  // The value of the token at each start under the stencil of its column, or kNoValue.
  void (*read_values)(const u8* text, std::span<const u32> starts, const u8* columns,
                      const Stencil* stencils, u64* values);
  // Sets 16 digits each in the stencil of their column, and fills the first half of a slot.
  void (*spell)(const u8* digits, Bytes columns, const Stencil* stencils, Slot* slots);
};

// The reference: one byte at a time.
ScanKernels scalar_scan_kernels();
// Those for the thread's instruction set.
ScanKernels scan_kernels();

}  // namespace lanezip::counters
