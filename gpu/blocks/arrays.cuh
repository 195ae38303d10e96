// The ANS coder of entropy/ans/: a warp for each array, and a lane for each state. One lane makes
// or reads the table of frequencies, with the CPU's own code.
#pragma once

#include <new>

#include "entropy/ans/array.h"
#include "gpu/blocks/lanes.cuh"

namespace lanezip::gpu::blocks {

// For one thread: BitWriter, a byte at a time.
struct TableWriter {
  u8* bytes;
  u32 position = 0;

  [[nodiscard]] LANEZIP_DEVICE u32 size() const { return (position + 7) / 8; }
  LANEZIP_DEVICE void put(u64 value, u32 count) {
    while (count != 0) {
      const u32 free = 8 - position % 8;
      const u32 now = lesser(free, count);
      count -= now;
      const u32 before = free == 8 ? 0 : bytes[position / 8];
      bytes[position / 8] =
          static_cast<u8>(before | (value >> count & low_bits(now)) << (free - now));
      position += now;
    }
  }
};

// Shared memory cannot have initialisers.
template <typename T>
struct alignas(8) Uninitialised {
  u8 bytes[sizeof(T)];

  LANEZIP_DEVICE T& operator*() { return *reinterpret_cast<T*>(bytes); }
};

LANEZIP_DEVICE void count_symbols(DeviceBytes symbols, ans::Counts& counts) {
  for (u32 i = lane(); i < 256; i += kLanes) counts[i] = 0;
  __syncwarp();
  for (u32 i = lane(); i < symbols.size; i += kLanes) atomicAdd(&counts[symbols.data[i]], 1U);
  __syncwarp();
}

// Returns the new top. `top` is aligned.
LANEZIP_DEVICE u16* push_rows(DeviceBytes symbols, u32 lanes, const u32* table, u32& state,
                              u16* top) {
  for (u32 row = static_cast<u32>(round_up(symbols.size, lanes)); row != 0;) {
    row -= lanes;
    const bool active = lane() < lanes && row + lane() < symbols.size;
    const u32 entry = active ? table[symbols.data[row + lane()]] : 0;
    const bool pushes = active && ans::must_push(state, entry);
    const u32 pushing = __ballot_sync(kAll, pushes);
    if (pushes) top[lanes_before(pushing)] = static_cast<u16>(state);
    top += __popc(pushing);
    if (active) state = ans::encoded(pushes ? state >> 16 : state, entry);
  }
  return top;
}

LANEZIP_WARP_KERNEL encode_arrays(const ArrayEncodeJob* jobs) {
  __shared__ Uninitialised<ans::Counts> counts;
  __shared__ Uninitialised<ans::Alphabet> alphabet;
  __shared__ Uninitialised<ans::Frequencies> frequencies;
  __shared__ u32 table[256];
  __shared__ u8 header[ans::kMostTableBytes];
  const ArrayEncodeJob job = jobs[blockIdx.x];
  const DeviceBytes symbols = *job.array;
  if (symbols.size == 0) return;
  count_symbols(symbols, *counts);
  if ((*counts)[symbols.data[0]] == symbols.size) {
    if (lane() == 0) job.array->size = 1;
    return;
  }
  u32 lanes = 0;
  TableWriter writer{header};
  if (lane() == 0) {
    const ans::Alphabet& occurring = *new (&*alphabet) ans::Alphabet(*counts);
    *frequencies = ans::choose_frequencies(*counts, occurring);
    lanes = ans::begin_array(symbols.size, *counts, occurring, *frequencies, writer);
    for (u32 symbol = 0, start = 0; symbol < 256; start += (*frequencies).of[symbol++]) {
      table[symbol] = ans::encoder_entry(start, (*frequencies).of[symbol]);
    }
  }
  __syncwarp();
  lanes = from_lane(lanes, 0);
  if (lanes == 0) return;

  // The array starts where that puts its states on a word.
  const u32 header_size = from_lane(writer.size(), 0);
  auto* const states = reinterpret_cast<u32*>(job.room + round_up(header_size, 4));
  u8* const start = reinterpret_cast<u8*>(states) - header_size;
  for (u32 i = lane(); i < header_size; i += kLanes) start[i] = header[i];
  u32 state = ans::kLeastState;
  const u16* const top =
      push_rows(symbols, lanes, table, state, reinterpret_cast<u16*>(states + lanes));
  if (lane() < lanes) states[lane()] = state;
  const auto size = static_cast<u32>(reinterpret_cast<const u8*>(top) - start);
  if (lane() == 0 && size < symbols.size) *job.array = {start, size};
}

// The CPU's table has a word for each slot. Its 16 KiB would leave an SM room for only nine warps,
// so here a slot has just its symbol, and a second look-up gives the rest.
struct SlotTable {
  u8 symbols[ans::kSlots];
  u32 first_entries[256];  // of each symbol, as if its slots began at slot 0

  [[nodiscard]] LANEZIP_DEVICE u32 entry(u32 slot) const {
    return first_entries[symbols[slot]] + ans::decoder_entry(0, 0, slot);
  }
};

LANEZIP_DEVICE void fill_slots(const ans::Frequencies& frequencies, SlotTable& table) {
  for (u32 symbol = 0, start = 0; symbol < 256; start += frequencies.of[symbol++]) {
    for (u32 i = lane(); i < frequencies.of[symbol]; i += kLanes)
      table.symbols[start + i] = static_cast<u8>(symbol);
    if (lane() == 0)
      table.first_entries[symbol] =
          ans::decoder_entry(symbol, frequencies.of[symbol], 0) - ans::decoder_entry(0, 0, start);
  }
  __syncwarp();
}

// `body` has the states and the stack. Returns whether both end as they must.
LANEZIP_DEVICE bool pop_rows(const ArrayDecodeJob& job, DeviceBytes body, u32 lanes,
                             const SlotTable& table) {
  u32 state = lane() < lanes ? static_cast<u32>(word_at(body, 4 * lane())) : ans::kLeastState;
  if (__any_sync(kAll, state < ans::kLeastState || state >> 31 != 0)) return false;
  const bool aligned = reinterpret_cast<std::uintptr_t>(body.data + body.size) % 2 == 0;
  u32 top = body.size;
  for (u32 row = 0; row < job.count; row += lanes) {
    if (lane() < lanes && row + lane() < job.count) {
      const u32 entry = table.entry(state % ans::kSlots);
      job.symbols[row + lane()] = static_cast<u8>(entry);
      state = ans::decoded(state, entry);
    }
    const u32 popping = __ballot_sync(kAll, state < ans::kLeastState);
    if (top < 4 * lanes + 2 * __popc(popping)) return false;
    top -= 2 * __popc(popping);
    if (state >= ans::kLeastState) continue;
    const u8* const word = body.data + top + 2 * lanes_before(popping);
    state = state << 16 | (aligned ? *reinterpret_cast<const u16*>(word) : word[0] | word[1] << 8);
  }
  return top == 4 * lanes && __all_sync(kAll, state == ans::kLeastState);
}

LANEZIP_DEVICE bool decode_array(const ArrayDecodeJob& job) {
  __shared__ Uninitialised<ans::Frequencies> frequencies;
  __shared__ SlotTable table;
  const DeviceBytes coded = job.coded;
  if (coded.size > job.count) return false;
  if (coded.size == job.count || coded.size == 1) {
    for (u32 i = lane(); i < job.count; i += kLanes)
      job.symbols[i] = coded.data[coded.size == 1 ? 0 : i];
    return true;
  }
  u32 lanes = 0;
  HeaderBits bits{coded};
  if (lane() == 0) {
    for (u32 symbol = 0; symbol < 256; ++symbol) (*frequencies).of[symbol] = 0;
    lanes = bits.get(1) != 0 ? ans::kWideLanes : ans::kNarrowLanes;
    if (!ans::try_read_frequencies(bits, *frequencies) || bits.size() + 4 * lanes > coded.size)
      lanes = 0;
  }
  __syncwarp();
  lanes = from_lane(lanes, 0);
  if (lanes == 0) return false;
  const u32 header_size = from_lane(bits.size(), 0);
  fill_slots(*frequencies, table);
  return pop_rows(job, {coded.data + header_size, coded.size - header_size}, lanes, table);
}

LANEZIP_WARP_KERNEL decode_arrays(const ArrayDecodeJob* jobs) {
  const ArrayDecodeJob job = jobs[blockIdx.x];
  if (decode_array(job)) return;
  atomicOr(job.fault, 1U);
  // The next step runs all the same, and must find bytes that were written.
  __syncwarp();
  for (u32 i = lane(); i < job.count; i += kLanes) job.symbols[i] = 0;
}

}  // namespace lanezip::gpu::blocks
