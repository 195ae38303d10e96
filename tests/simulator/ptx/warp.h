// What a handler sees: the registers of its warp, and the block and launch that it belongs to.
#pragma once

#include <bit>
#include <cstring>
#include <type_traits>

#include "tests/simulator/ptx/kernel.h"
#include "tests/simulator/races/order.h"

namespace lanezip::simulator {

using Extent = std::array<uint32_t, 3>;

// Fills what a card leaves undefined: registers, shared and local memory.
constexpr uint32_t kJunk = 0xa5a5a5a5;

class RaceCheck;

struct Launch {
  const Kernel* kernel = nullptr;
  Extent grid{};
  Extent block{};
  size_t dynamic_shared = 0;
  std::vector<std::byte> parameters;
  const DeviceMemory* memory = nullptr;
  RaceCheck* races = nullptr;  // null if the check is off
  uintptr_t context = 0;
  uint64_t shuffle = 0;
  uint64_t warp_budget = 0;

  uint64_t warp_instructions = 0;
  uint64_t sectors = 0;
  uint64_t longest_warp = 0;
  bool counts_loads = false;
  uint64_t dependent_loads = 0;
  const Allocation* recent = nullptr;  // the next access is likely to be in it too
};

// Runs every block. Throws a Fault that names the line of PTX, the block, the warp and the lane.
void run_grid(Launch& launch);

// Of the block or thread with this serial number.
Extent coordinates(uint64_t index, const Extent& extent);

std::string describe_place(const Kernel& kernel, const Op& op, const Extent& block, uint32_t warp,
                           int lane);

// The type in which a register holds a T.
template <typename T>
using Stored = std::conditional_t<std::is_floating_point_v<T>, T,
                                  std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>>;

// Masks are tested against a table, since that vectorises on every instruction set.
constexpr std::array<Mask, kLanes> kLaneBit = [] {
  std::array<Mask, kLanes> bits{};
  for (int lane = 0; lane < kLanes; ++lane) bits[lane] = Mask{1} << lane;
  return bits;
}();

template <typename Visit>
void for_lanes(Mask mask, Visit visit) {
  for (; mask != 0; mask &= mask - 1) visit(std::countr_zero(mask));
}

struct Warp {
  template <typename T>
  [[nodiscard]] Stored<T>* lanes(Operand operand) const {
    return reinterpret_cast<Stored<T>*>(banks[static_cast<int>(operand.bank)] + operand.index);
  }

  template <typename T>
  [[gnu::always_inline]] void write(Operand operand, const T (&values)[kLanes], Mask active) const {
    T* to = lanes<T>(operand);
    if (active == kAllLanes) {
      for (int lane = 0; lane < kLanes; ++lane) to[lane] = values[lane];
    } else {
      for (int lane = 0; lane < kLanes; ++lane) {
        const T kept = to[lane];
        const T fresh = values[lane];
        to[lane] = (active & kLaneBit[lane]) != 0 ? fresh : kept;
      }
    }
  }

  void write_predicate(Operand operand, Mask values, Mask active) const {
    predicates[operand.index] = (predicates[operand.index] & ~active) | (values & active);
  }

  std::array<Slot*, 3> banks{};  // by Bank
  Mask* predicates = nullptr;
  Launch* launch = nullptr;
  std::byte* shared = nullptr;
  size_t shared_bytes = 0;
  std::byte* local = nullptr;  // lane after lane
  Extent block_index{};
  uint32_t index = 0;  // in its block
  std::array<Slot, 3> thread_index{};
  WarpPast past;
};

}  // namespace lanezip::simulator
