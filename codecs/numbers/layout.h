// Finds the size, start and fields of a block's records, from short samples of it (spots).
//
// The upper bytes of numbers change slowly, so a byte resembles the one a record before it. That
// gives the size. Each way to read a field at each offset then has a roughness, and dynamic
// programming finds the smoothest way to tile a record. A wrong width, byte order or alignment puts
// a noisy byte above a steady one, and so is rough.
#pragma once

#include "codecs/numbers/maps.h"

namespace lanezip::numbers {

struct Layout {
  std::vector<Column> columns{};  // none if these are no numbers
  size_t record_size = 0;
  size_t origin = 0;  // the start of some record

  [[nodiscard]] bool empty() const { return columns.empty(); }
  [[nodiscard]] Picks picks(Bytes block, std::span<const Stretch> ranges) const {
    return Picks::of(block, ranges, record_size, origin);
  }
  // The roughness, for each byte. Without columns, a guess at the byte method's cost.
  [[nodiscard]] u64 cost(Bytes block, std::span<const Stretch> ranges) const;
};

// How plain a period must be. Programs and databases have weak ones, and few arrays do.
enum class Evidence : u8 { any, strong };

// The distance at which bytes are most alike, or 0 if none stands out. All spots have one size.
size_t find_period(Bytes block, std::span<const Stretch> spots, Evidence evidence = Evidence::any);

// The records have `period` bytes, or a divisor of that.
Layout find_layout(Bytes block, std::span<const Stretch> spots, size_t period);

}  // namespace lanezip::numbers
