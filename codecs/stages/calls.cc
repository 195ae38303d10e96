#include "codecs/stages/calls.h"

#include <algorithm>
#include <bitset>

#include "base/hot_loop.h"
#include "base/scan.h"
#include "kernels/sampling.h"

namespace lanezip::filters {
namespace {

// Calls visit(place, near) for the operand of each opcode from `at` up to `end`; a near one is
// within 16 MiB. The four bytes after any opcode are passed over, so that no rewritten byte decides
// where the next call is.
template <typename Visit>
void for_each_call(Bytes block, size_t at, size_t end, Visit visit) {
  end = std::min(end, block.size() - std::min<size_t>(block.size(), kCallSize - 1));
  std::array<u32, kCallWindow + 3> list;
  for (size_t begin = at; begin < end; begin += kCallWindow) {
    const size_t count =
        find_all(block.data(), begin, std::min(begin + kCallWindow, end), kCallOpcode, list.data());
    for (const u32 opcode : std::span(list.data(), count)) {
      if (opcode < at) continue;
      at = opcode + kCallSize;
      visit(opcode + 1, is_near_call(block[opcode + 4]));
    }
  }
}

// Adds `sign` times its place to each near operand.
void move_calls(MutableBytes block, u32 sign) {
  hot_loop([=] {
    for_each_call(block, 0, block.size(), [=](u32 place, bool near) {
      const auto operand = load<u32>(&block[place]);
      store(&block[place], select(near, moved_operand(operand, sign * place), operand));
    });
  });
}

class RepeatCounter {
 public:
  void add(u32 value) {
    auto seen = seen_[call_slot(value)];
    repeats += seen ? 1 : 0;
    seen = true;
  }

  size_t repeats = 0;

 private:
  std::bitset<1 << kCallTableBits> seen_;
};

}  // namespace

bool has_calls(Bytes block) {
  RepeatCounter distances;
  RepeatCounter targets;
  const size_t stride = call_window_stride(block.size());
  for (size_t start = 0; start < block.size(); start += stride) {
    for_each_call(block, start, start + kCallWindow, [&](u32 place, bool near) {
      if (!near) return;
      const auto operand = load<u32>(&block[place]);
      distances.add(operand);
      targets.add(moved_operand(operand, place));
    });
  }
  return filter_pays(targets.repeats, distances.repeats, block.size());
}

void calls_to_targets(MutableBytes block) {
  move_calls(block, 1);
}

void calls_to_distances(MutableBytes block) {
  move_calls(block, ~u32{0});
}

}  // namespace lanezip::filters
