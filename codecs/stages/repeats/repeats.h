// Long repeats leave a block before the rest is coded. They are what a suffix sort is slowest on,
// and after it each of their bytes would still lengthen some run. With --long they are also how a
// block reaches further back than its method's window.
#pragma once

#include "base/memory.h"
#include "kernels/matches.h"

namespace lanezip::repeats {

// No list holds a shorter one.
inline constexpr size_t kShortest = 48;

using List = std::span<const Copy>;

struct Wanted {
  // Shorter ones are taken only next to one so long, with a few changed bytes between.
  size_t shortest;
  // One position in so many is looked up: a power of two up to 256, and well below `shortest`.
  unsigned spacing;
  // The bytes that are looked up at an anchor: 32 or 64. The longer key is faster, since fewer
  // repeats that are too short match it, but it misses a few that are just long enough.
  size_t key_size = 32;
};

// The repeats are in order, and stay in the workspace.
List find(Bytes block, Wanted wanted, Workspace& workspace);
size_t find_memory(size_t size, Wanted wanted);

constexpr size_t list_memory(size_t size) {
  return size / kShortest * sizeof(Copy) + Workspace::kOverhead;
}

size_t total_length(List repeats);

// The rest is the block without its repeats. This calls visit(position, size) for each stretch of
// the block that holds some of the `size` bytes of the rest from `start` on.
template <typename Visit>
void for_each_stretch(List repeats, size_t start, size_t size, Visit visit) {
  size_t position = start;
  auto next = repeats.begin();
  while (size != 0) {
    for (; next != repeats.end() && next->position <= position; ++next) position += next->length;
    const size_t stretch = next == repeats.end() ? size : lesser(size, next->position - position);
    visit(position, stretch);
    position += stretch;
    size -= stretch;
  }
}

// That part of the rest. It stays in the workspace, unless the block has it in one piece.
Bytes rest_of(Bytes block, List repeats, size_t start, size_t size, Workspace& workspace);

// Puts part of the rest in its places. It may lie in the block, at or after those places.
void place_rest(MutableBytes block, List repeats, size_t start, Bytes part);
// Once all of the rest is in place.
void copy_repeats(MutableBytes block, List repeats);

}  // namespace lanezip::repeats
