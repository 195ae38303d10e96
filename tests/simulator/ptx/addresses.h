// Turns the addresses of a warp's access into host pointers, and makes every check on the way.
#pragma once

#include "tests/simulator/ptx/warp.h"

namespace lanezip::simulator {

enum class Access { read, write, update };

// Lane i's bytes are at base + offsets[i]. An idle lane has the place of an active one, so a load
// can run over all lanes.
struct Places {
  [[nodiscard]] std::byte* operator[](int lane) const {
    return reinterpret_cast<std::byte*>(base + offsets[lane]);
  }

  alignas(64) uint64_t offsets[kLanes];
  uintptr_t base;
  bool consecutive;  // all lanes are active, and each one's bytes follow those of the one before
};

// Checks bounds and alignment, and for global memory that what is read was written. Marks what is
// written, counts sectors, and looks for races. `size` is a power of two up to 32.
void locate(const Op& op, Warp& warp, Mask active, Operand base, uint32_t size, Access access,
            Places& places);

}  // namespace lanezip::simulator
