#include "codecs/filters/calls.h"

#include <algorithm>
#include <bitset>

namespace lanezip::filters {
namespace {

constexpr u8 kOpcode = 0xE8;
constexpr size_t kCallSize = 5;

// Visits the place of each operand that is within 16 MiB. The four bytes after any opcode are
// passed over, so that no rewritten byte decides where the next call is.
template <typename Visit>
void for_each_call(Bytes block, size_t at, size_t end, Visit visit) {
  end = std::min(end, block.size() - std::min(block.size(), kCallSize - 1));
  for (; at < end; at += kCallSize) {
    const void* const found = std::memchr(&block[at], kOpcode, end - at);
    if (found == nullptr) return;
    at = static_cast<const u8*>(found) - block.data();
    if (static_cast<u8>(block[at + 4] + 1) < 2) visit(static_cast<u32>(at + 1));
  }
}

// Wraps around within 25 bits, so that the top byte stays 0x00 or 0xFF.
u32 moved(u32 operand, u32 offset) {
  return static_cast<u32>(static_cast<i32>((operand + offset) << 7) >> 7);
}

class RepeatCounter {
 public:
  void add(u32 value) {
    auto seen = seen_[value * 0x9E3779B1 >> 16];
    repeats += seen ? 1 : 0;
    seen = true;
  }

  size_t repeats = 0;

 private:
  std::bitset<1 << 16> seen_;
};

}  // namespace

bool has_calls(Bytes block) {
  constexpr size_t kWindow = kKiB;
  constexpr size_t kWindows = 64;
  // Code has a repeated target in every 200 bytes or so.
  constexpr size_t kBytesPerRepeat = 4 * kKiB;
  RepeatCounter distances;
  RepeatCounter targets;
  const size_t stride = std::max(kWindow, block.size() / kWindows);
  for (size_t start = 0; start < block.size(); start += stride) {
    for_each_call(block, start, start + kWindow, [&](u32 place) {
      const auto operand = load<u32>(&block[place]);
      distances.add(operand);
      targets.add(moved(operand, place));
    });
  }
  const size_t sampled = std::min(block.size(), kWindows * kWindow);
  return targets.repeats > distances.repeats + 4 + sampled / kBytesPerRepeat;
}

void calls_to_targets(MutableBytes block) {
  for_each_call(block, 0, block.size(),
                [&](u32 place) { store(&block[place], moved(load<u32>(&block[place]), place)); });
}

void calls_to_distances(MutableBytes block) {
  for_each_call(block, 0, block.size(),
                [&](u32 place) { store(&block[place], moved(load<u32>(&block[place]), -place)); });
}

}  // namespace lanezip::filters
