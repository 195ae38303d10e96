// A block, parted into its text and its columns.
#pragma once

#include "base/memory.h"
#include "codecs/counters/plan.h"

namespace lanezip::counters {

struct Numbers {
  Bytes heads;  // one for each token
  Bytes tails;
};

struct Streams {
  Bytes text;
  // For each marker. The heads of the last are the literals, and it has no tails.
  std::vector<Numbers> numbers;
};

// The streams stay in the workspace, each followed by kSlack bytes.
Streams take_out(Bytes block, const Plan& plan, Workspace& workspace);
size_t take_out_memory(size_t size);

// The streams are untrusted, and followed by kSlack bytes. Fills the block and touches no byte
// after it, or throws ErrorCode::damaged.
void put_back(const Layout& layout, const Streams& streams, MutableBytes block,
              Workspace& workspace);
size_t put_back_memory(size_t size);

// Copies in whole vectors, and so reads and overwrites up to 128 bytes. The loop seldom runs, since
// few lines are so long without a token.
inline u8* copy_text(const u8* from, size_t size, u8* to) {
  constexpr size_t kStep = 32;
  for (size_t i = 0; i < 4 * kStep; i += kStep) std::memcpy(to + i, from + i, kStep);
  for (size_t i = 4 * kStep; i < size; i += 2 * kStep) std::memcpy(to + i, from + i, 2 * kStep);
  return to + size;
}

}  // namespace lanezip::counters
