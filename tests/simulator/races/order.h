// Which accesses of a launch happen before which: the causality order of the PTX memory model.
//
// One warp runs at a time, so the accesses have serial numbers, which serve as the time. Nearly all
// order then comes from two times: the block's last barrier, and the warp's last __syncwarp of all
// its lanes. Whatever the block or the warp did before them is in the past of each of its threads.
//
// The rest comes from a __syncwarp of some lanes, or from a release that an acquire observes.
// Vector clocks would grow with the grid, since each tile of a scan learns of all tiles before it.
// So what a thread has learnt is a node in a graph of Facts, which is made in constant time, and
// searched only for an access that the two times do not order.
#pragma once

#include <vector>

#include "tests/simulator/ptx/kernel.h"

namespace lanezip::simulator {

// One lane's access: 32 * the serial number of the warp's access + the lane. 0 stands for none.
using Stamp = uint32_t;

// 32 * the serial number of a block + the warp's index in it.
using WarpId = uint32_t;
constexpr uint32_t kWarpsPerBlock = 32;

constexpr bool in_one_block(WarpId a, WarpId b) {
  return a / kWarpsPerBlock == b / kWarpsPerBlock;
}

// Names a Fact, and stands for it and all that it leads to. 0 stands for nothing.
using Knowledge = uint32_t;

// What a release passes on to threads of its own block, and to all others.
struct Message {
  Knowledge to_block = 0;
  Knowledge to_grid = 0;
};

// The past of the lanes of one warp.
struct WarpPast {
  WarpId id = 0;
  Stamp block_met = 0;
  Stamp warp_met = 0;
  std::array<Knowledge, kLanes> known{};
  std::array<Message, kLanes> observed{};  // by strong reads; a fence makes it known
  std::array<Message, kLanes> fenced{};    // the past at the last fence; strong writes pass it on
};

class Order {
 public:
  void start_launch();
  // Later than every stamp so far.
  [[nodiscard]] Stamp now() const { return now_; }
  // The stamp of lane 0 in a new access.
  Stamp tick();

  void start_warp(WarpPast& warp, WarpId id) const;
  void meet_in_block(const std::vector<WarpPast*>& warps);
  void meet_in_warp(WarpPast& warp, Mask lanes, bool whole);
  void fence(WarpPast& warp, Mask lanes, Scope scope);

  // Makes known what the lane has observed within the scope.
  void acquire(WarpPast& warp, int lane, Message observed, Scope scope);
  // The lane's whole past.
  Knowledge snapshot(const WarpPast& warp, int lane);
  Knowledge join(Knowledge a, Knowledge b);

  // Whether the access `stamp`, which warp `by` made, is part of `knowledge`.
  bool includes(Knowledge knowledge, Stamp stamp, WarpId by);

 private:
  // Holds the accesses of a block, of one of its warps, and of some lanes of that, each up to a
  // time. No Fact that it leads to has a later `time`.
  struct Fact {
    WarpId warp = 0;
    Mask lanes = 0;
    Stamp time = 0;
    Stamp warp_met = 0;
    Stamp block_met = 0;
    std::array<Knowledge, 2> earlier{};
    uint64_t search = 0;  // the last that came here
  };

  Knowledge add(const Fact& fact);
  Knowledge pool(const WarpPast& warp, Mask lanes, Knowledge pooled);

  Stamp now_ = 0;
  std::vector<Fact> facts_;
  std::vector<Knowledge> pending_;
  uint64_t searches_ = 0;
};

}  // namespace lanezip::simulator
