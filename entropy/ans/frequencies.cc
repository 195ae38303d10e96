#include "entropy/ans/frequencies.h"

#include "base/hot_loop.h"

namespace lanezip::ans {

Frequencies read_frequencies(BitReader& reader) {
  Frequencies frequencies;
  const bool adds_up = hot_loop([&] {
    BitReader own = reader;  // which can stay in registers
    const bool result = try_read_frequencies(own, frequencies);
    reader = own;
    return result;
  });
  require_intact(adds_up, "a table of frequencies does not add up");
  return frequencies;
}

}  // namespace lanezip::ans
