#include <algorithm>

#include "codecs/stages/repeats/repeats.h"

namespace lanezip::repeats {

size_t total_length(List repeats) {
  size_t total = 0;
  for (const Copy& repeat : repeats) total += repeat.length;
  return total;
}

Bytes rest_of(Bytes block, List repeats, size_t start, size_t size, Workspace& workspace) {
  Bytes rest;
  u8* to = nullptr;
  for_each_stretch(repeats, start, size, [&](size_t position, size_t stretch) {
    if (stretch == size) {
      rest = block.subspan(position, size);
      return;
    }
    if (to == nullptr) rest = {to = workspace.take<u8>(size).data(), size};
    to = std::copy_n(&block[position], stretch, to);
  });
  return rest;
}

void place_rest(MutableBytes block, List repeats, size_t start, Bytes part) {
  const u8* from = part.data();
  for_each_stretch(repeats, start, part.size(), [&](size_t position, size_t stretch) {
    if (from != &block[position]) std::memmove(&block[position], from, stretch);
    from += stretch;
  });
}

void copy_repeats(MutableBytes block, List repeats) {
  for (const Copy& repeat : repeats) {
    u8* to = &block[repeat.position];
    // A repeat that overlaps its source doubles what can be copied with each step.
    const u8* const source = to - repeat.distance;
    for (const u8* const end = to + repeat.length; to < end;) {
      to = std::copy_n(source, std::min(to - source, end - to), to);
    }
  }
}

}  // namespace lanezip::repeats
