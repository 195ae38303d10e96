// Finds data races as the PTX memory model defines them: two accesses overlap, one writes, neither
// happens before the other, and they are not morally strong. It goes by what orders the accesses,
// so it finds a race even if the order in which they ran gave the right result.
#pragma once

#include "tests/simulator/ptx/addresses.h"
#include "tests/simulator/races/shadow.h"

namespace lanezip::simulator {

// One serves all launches in turn.
class RaceCheck {
 public:
  void start_launch();

  // The scheduler reports barriers to this.
  Order& order() { return order_; }

  // Records an access of `size` bytes by each active lane. Throws a Fault that names the other
  // access of a race.
  void check(const Op& op, Warp& warp, Mask active, uint32_t size, Access access,
             const Places& places);

 private:
  class Checker;

  // A warp's access.
  struct Event {
    WarpId warp;
    uint32_t op : 27;
    uint32_t size_bits : 3;
    uint32_t access : 2;
  };

  Order order_;
  Shadow shadow_;
  std::vector<Event> events_;  // by serial number
};

}  // namespace lanezip::simulator
