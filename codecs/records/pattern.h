// Cells of one shape in which only digits vary, such as timestamps. Each place has a least byte and
// a radix, and a cell is a number in that mixed radix. The tens of seconds only reach 5, so their
// radix is 6, and a step of one second adds 1 across a minute too. No calendar is needed.
#pragma once

#include <optional>
#include <vector>

#include "codecs/records/text.h"

namespace lanezip::records {

inline constexpr size_t kMostPatternSize = 48;

struct Pattern {
  size_t size = 0;
  std::array<u8, kMostPatternSize> least{};
  std::array<u8, kMostPatternSize> radix{};  // 1 to 10
};

// If most cells have one shape, and its numbers fit 63 bits.
std::optional<Pattern> find_pattern(const u8* text, std::span<const Cell> cells);

// As read_decimals(), with the pattern as the one spelling.
void read_patterned(const u8* text, std::span<const Cell> cells, const Pattern& pattern,
                    i64* values, u8* spellings);

// Spells one value after another. Only the places that differ from the last take a division.
class PatternSpeller {
 public:
  explicit PatternSpeller(const Pattern& pattern);

  // Writes kMostPatternSize bytes. A value too large for the pattern wraps around.
  void spell(u64 value, u8* out);

 private:
  Pattern pattern_;
  std::vector<u8> places_;                         // those that vary, the last first
  std::array<u64, kMostPatternSize> quotients_{};  // of the last value, on reaching each of them
  std::array<u8, kMostPatternSize> text_;
};

}  // namespace lanezip::records
