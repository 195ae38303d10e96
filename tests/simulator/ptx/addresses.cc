// Nearly every access lies in one allocation, or in shared memory, and is valid. So the checks are
// made on the lowest address, the highest, and the OR of all, which are vector work. Any other
// access goes lane by lane, and that path words the faults.
#include "tests/simulator/ptx/addresses.h"

#include <algorithm>

#include "tests/simulator/ptx/vectors.h"
#include "tests/simulator/races/check.h"

namespace lanezip::simulator {
namespace {

constexpr uint64_t kSectorBytes = 32;

// A warp's access that spans no more than this is first tested against the bit map as one range.
constexpr uint64_t kShortSpan = 512;

// Counts the lanes whose sector no earlier lane has. 32 bits tell sectors apart within 128 GiB.
uint32_t count_sectors(const uint64_t (&addresses)[kLanes]) {
  alignas(64) uint32_t sectors[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) {
    sectors[lane] = static_cast<uint32_t>(addresses[lane] / kSectorBytes);
  }
  alignas(64) Mask equal[kLanes] = {};
  for (int other = 0; other < kLanes; ++other) {
    const uint32_t sector = sectors[other];
    const Mask bit = kLaneBit[other];
    for (int lane = 0; lane < kLanes; ++lane) {
      equal[lane] |= bit & (sectors[lane] == sector ? kAllLanes : 0);
    }
  }
  uint32_t count = 0;
  for (int lane = 0; lane < kLanes; ++lane) count += (equal[lane] & (kLaneBit[lane] - 1)) == 0;
  return count;
}

[[noreturn, gnu::noinline]] void fail_unwritten(const Allocation& allocation, uint64_t offset,
                                                uint32_t size, int lane) {
  throw Fault(Fault::Kind::other,
              "a read of unwritten memory: " + std::to_string(size) + " bytes at offset " +
                  std::to_string(offset) + " of an allocation of " +
                  std::to_string(allocation.size()),
              lane);
}

// An aligned access never straddles two words of the bit map.
void track(const Allocation& allocation, uint64_t offset, uint32_t size, Access access, int lane) {
  uint64_t& word = allocation.written()[offset / 64];
  const uint64_t bits = ((uint64_t{1} << size) - 1) << (offset % 64);
  if ((word & bits) == bits) return;
  if (access != Access::write) fail_unwritten(allocation, offset, size, lane);
  word |= bits;
}

bool is_reachable(const Allocation& allocation, const Launch& launch) {
  return allocation.context() == launch.context || allocation.context() == kEveryContext;
}

std::byte* locate_lane(Warp& warp, Space space, uint64_t address, uint32_t size, Access access,
                       int lane) {
  Launch& launch = *warp.launch;
  if (address % size != 0) {
    throw Fault(Fault::Kind::alignment,
                "misaligned: " + std::to_string(size) + " bytes at " + hexadecimal(address), lane);
  }
  const auto within = [&](std::byte* start, size_t limit, const char* name) {
    if (address < limit && size <= limit - address) return start + address;
    throw Fault(Fault::Kind::address,
                "out of bounds: " + std::to_string(size) + " bytes at offset " +
                    std::to_string(static_cast<int64_t>(address)) + " of " + std::to_string(limit) +
                    " bytes of " + name,
                lane);
  };
  const size_t local_bytes = launch.kernel->local_bytes;
  if (space == Space::shared) return within(warp.shared, warp.shared_bytes, "shared memory");
  if (space == Space::local)
    return within(warp.local + lane * local_bytes, local_bytes, "local memory");
  if (space == Space::parameter) {
    if (access != Access::read) throw Fault(Fault::Kind::address, "a write to a parameter", lane);
    return within(launch.parameters.data(), launch.parameters.size(), "parameters");
  }
  const Allocation& allocation = launch.memory->holding(address, size, lane);
  if (!is_reachable(allocation, launch)) {
    throw Fault(Fault::Kind::address, hexadecimal(address) + " belongs to another context", lane);
  }
  track(allocation, address - allocation.address(), size, access, lane);
  return allocation.bytes() + (address - allocation.address());
}

[[gnu::noinline]] void locate_lane_by_lane(const Op& op, Warp& warp, Mask active, uint32_t size,
                                           Access access, Places& places) {
  std::vector<uint64_t> sectors;
  for_lanes(active, [&](int lane) {
    uint64_t address = places.offsets[lane];
    Space space = op.space;
    if (space == Space::generic) {
      space = Space::global;
      for (const Space each : {Space::shared, Space::local, Space::parameter}) {
        if (address >> 60 == window_of(each) >> 60) space = each;
      }
      address -= window_of(space);
    }
    if (space == Space::global) sectors.push_back(address / kSectorBytes);
    places.offsets[lane] =
        reinterpret_cast<uintptr_t>(locate_lane(warp, space, address, size, access, lane));
  });
  for_lanes(~active,
            [&](int lane) { places.offsets[lane] = places.offsets[std::countr_zero(active)]; });
  places.base = 0;
  places.consecutive = false;
  std::sort(sectors.begin(), sectors.end());
  warp.launch->sectors += std::unique(sectors.begin(), sectors.end()) - sectors.begin();
}

// Returns false unless the bytes from `low` to `end` are in one allocation.
bool locate_global(const Op& op, Launch& launch, Mask active, uint64_t low, uint64_t end,
                   uint32_t size, Access access, Places& places) {
  if (launch.recent == nullptr || !launch.recent->holds(low, end - low)) {
    const Allocation* found = launch.memory->near(low);
    if (found == nullptr || !found->holds(low, end - low) || !is_reachable(*found, launch))
      return false;
    launch.recent = found;
  }
  const Allocation& allocation = *launch.recent;
  const uint64_t start = allocation.address();
  places.base = reinterpret_cast<uintptr_t>(allocation.bytes()) - start;
  if (places.consecutive && access == Access::write) {
    allocation.mark_written(low - start, end - low);
  } else if (end - low > kShortSpan || !allocation.is_written(low - start, end - low)) {
    for_lanes(active, [&](int lane) {
      __builtin_prefetch(places[lane]);
      track(allocation, places.offsets[lane] - start, size, access, lane);
    });
  }
  if (op.space == Space::constant) return true;
  const uint64_t spanned = (end - 1) / kSectorBytes - low / kSectorBytes + 1;
  launch.sectors += places.consecutive || spanned <= 2 ? spanned : count_sectors(places.offsets);
  return true;
}

// Fills in the addresses. A narrow one wraps at 32 bits.
template <typename T>
bool locate_together(const Op& op, Warp& warp, Mask active, const T* bases, uint32_t size,
                     Access access, Places& places) {
  const T offset = static_cast<T>(op.offset);
  const T first = bases[std::countr_zero(active)] + offset;
  T low = first;
  T high = first;
  T any_bits = 0;
  T strays = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    const T own = bases[lane] + offset;
    const T address = (active & kLaneBit[lane]) != 0 ? own : first;
    places.offsets[lane] = address;
    if constexpr (sizeof(T) == 8) low = address < low ? address : low;
    high = address > high ? address : high;
    any_bits |= address;
    strays |= address ^ (first + static_cast<uint32_t>(lane) * size);
  }
  places.consecutive = strays == 0 && active == kAllLanes;
  const uint64_t end = uint64_t{high} + size;
  if ((any_bits & (size - 1)) != 0 || end < high) return false;
  if (op.space == Space::shared) {
    places.base = reinterpret_cast<uintptr_t>(warp.shared);
    return end <= warp.shared_bytes;
  }
  if (op.space == Space::parameter) {
    places.base = reinterpret_cast<uintptr_t>(warp.launch->parameters.data());
    return access == Access::read && end <= warp.launch->parameters.size();
  }
  if (op.space == Space::local) {
    const size_t each = warp.launch->kernel->local_bytes;
    if (end > each) return false;
    for (int lane = 0; lane < kLanes; ++lane) places.offsets[lane] += lane * each;
    places.base = reinterpret_cast<uintptr_t>(warp.local);
    places.consecutive = false;
    return true;
  }
  return sizeof(T) == 8 && locate_global(op, *warp.launch, active, low, end, size, access, places);
}

void locate_warp(const Op& op, Warp& warp, Mask active, Operand base, uint32_t size, Access access,
                 Places& places) {
  const bool done =
      op.wide_address
          ? locate_together(op, warp, active, warp.lanes<uint64_t>(base), size, access, places)
          : locate_together(op, warp, active, warp.lanes<uint32_t>(base), size, access, places);
  if (!done) locate_lane_by_lane(op, warp, active, size, access, places);
}

}  // namespace

void locate(const Op& op, Warp& warp, Mask active, Operand base, uint32_t size, Access access,
            Places& places) {
  static const auto run = vectorised<&locate_warp>();
  run(op, warp, active, base, size, access, places);
  if (warp.launch->races != nullptr && op.space != Space::local) {
    warp.launch->races->check(op, warp, active, size, access, places);
  }
}

}  // namespace lanezip::simulator
