// The call filter of codecs/stages/calls.h.
#pragma once

#include "gpu/blocks/lanes.cuh"

namespace lanezip::gpu::blocks {

// has_calls(), for a warp. The lanes find the opcodes, and all then follow the calls among them.
LANEZIP_DEVICE bool has_calls(DeviceBytes text) {
  constexpr u32 kWords = (1 << kCallTableBits) / 32;
  __shared__ u32 seen[2][kWords];  // distances, and targets
  for (u32 i = lane(); i < kWords; i += kLanes) seen[0][i] = seen[1][i] = 0;
  __syncwarp();
  u32 repeats = 0;  // lane 0 counts distances, and lane 1 targets
  const u32 last = text.size - lesser(text.size, kCallSize - 1);
  for (u32 start = 0; start < text.size; start += static_cast<u32>(call_window_stride(text.size))) {
    const u32 end = lesser(start + kCallWindow, last);
    for (u32 first = start, free = start; first < end; first += kLanes) {
      const u32 own = first + lane();
      for (u32 opcodes = __ballot_sync(kAll, own < end && text.data[own] == kCallOpcode);
           opcodes != 0; opcodes &= opcodes - 1) {
        const u32 opcode = first + __ffs(static_cast<int>(opcodes)) - 1;
        if (opcode < free) continue;
        free = opcode + kCallSize;
        const auto operand = static_cast<u32>(word_at(text, opcode + 1));
        if (lane() >= 2 || !is_near_call(static_cast<u8>(operand >> 24))) continue;
        const u32 slot = call_slot(lane() == 0 ? operand : moved_operand(operand, opcode + 1));
        repeats += seen[lane()][slot / 32] >> slot % 32 & 1;
        seen[lane()][slot / 32] |= 1U << slot % 32;
      }
    }
  }
  return filter_pays(from_lane(repeats, 1), from_lane(repeats, 0), text.size);
}

LANEZIP_DEVICE bool follows_opcode(DeviceBytes text, u32 at) {
  for (u32 back = 1; back < kCallSize && back <= at; ++back) {
    if (text.data[at - back] == kCallOpcode) return true;
  }
  return false;
}

// The four bytes after a call are passed over, so whether an opcode is a call depends on those
// before it. But one with no opcode in the four bytes before it always is. The thread for such a
// position follows the calls from there, until the next could be another thread's. `to` is a copy
// of `text`.
// Returns false after kMaxSearchSize bytes of one chain, so that no payload keeps a thread for
// long.
LANEZIP_DEVICE bool move_calls_from(u32 at, DeviceBytes text, u8* to, u32 sign) {
  if (at + kCallSize > text.size || text.data[at] != kCallOpcode || follows_opcode(text, at))
    return true;
  const u32 start = at;
  do {
    if (at - start > kMaxSearchSize) return false;
    if (text.data[at] != kCallOpcode) {
      ++at;
      continue;
    }
    const auto operand = static_cast<u32>(word_at(text, at + 1));
    const u32 moved = moved_operand(operand, sign * (at + 1));
    for (u32 i = 0; i < 4 && is_near_call(static_cast<u8>(operand >> 24)); ++i) {
      to[at + 1 + i] = static_cast<u8>(moved >> 8 * i);
    }
    at += kCallSize;
  } while (at + kCallSize <= text.size && follows_opcode(text, at));
  return true;
}

// For kernels with a thread for each byte of each text.
inline constexpr u32 kByteThreads = 256;
inline constexpr u32 kBytesForBlock = 16 * kKiB;

template <typename Work>
LANEZIP_DEVICE void for_own_bytes(u32 size, Work work) {
  const u32 end = lesser(size, (blockIdx.x + 1) * kBytesForBlock);
  for (u32 at = blockIdx.x * kBytesForBlock + threadIdx.x; at < end; at += kByteThreads) work(at);
}

}  // namespace lanezip::gpu::blocks
