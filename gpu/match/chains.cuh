// What both match finders are made of: a text that is compared a word at a time, and chains that
// lead from each position to earlier ones with the same key.
#pragma once

#include "gpu/primitives/batch.cuh"

namespace lanezip::gpu::LANEZIP_BUILD {

// `word` is not 0.
LANEZIP_PORTABLE u32 low_zero_bytes(u64 word) {
#ifdef __CUDA_ARCH__
  return (__ffsll(static_cast<long long>(word)) - 1) / 8;
#else
  return __builtin_ctzll(word) / 8;
#endif
}

struct Words {
  explicit Words(DeviceSpan<u8> text) : bytes(text), aligned(text.as<u64>()) {}
  // From a multiple of 8 on.
  LANEZIP_PORTABLE Words(Words text, u32 start)
      : bytes(text.bytes.from(start)), aligned(text.aligned.from(start / 8)) {}

  DeviceSpan<u8> bytes;
  DeviceSpan<u64> aligned;

  LANEZIP_PORTABLE u8 byte(u32 position) const { return bytes[position]; }

  LANEZIP_PORTABLE u64 at(u32 position) const {
    const unsigned skip = position % 8 * 8;
    return aligned[position / 8] >> skip | aligned[position / 8 + 1] << 1 << (63 - skip);
  }

  // How many bytes from `a` and from `b` on are equal, up to `limit`.
  LANEZIP_PORTABLE u32 common(u32 a, u32 b, u32 limit) const {
    for (u32 length = 0; length < limit; length += 8) {
      const u64 difference = at(a + length) ^ at(b + length);
      if (difference != 0) return lesser(length + low_zero_bytes(difference), limit);
    }
    return limit;
  }
};

// After a stable sort, the row above holds the nearest earlier position with the same key.
template <typename Key>
struct SortedPositions {
  DeviceSpan<Key> keys;
  DeviceSpan<u32> positions;

  // 0 if there is none.
  LANEZIP_PORTABLE u32 link(u32 row) const {
    return row != 0 && keys[row - 1] == keys[row] ? positions[row] - positions[row - 1] : 0;
  }
};

}  // namespace lanezip::gpu::LANEZIP_BUILD
