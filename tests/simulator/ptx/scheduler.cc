// Runs a grid, one warp at a time.
//
// The lanes of a warp are on one or more paths, each a place in the kernel and a mask. A branch can
// split a path, and paths that come to the same place merge. The path at the lowest rank runs, so
// those that are ahead wait for the others where the branches join. A path also waits at a .sync
// instruction until its member lanes are there.
//
// A warp runs until it ends, reaches a barrier, polls, or has had a long turn. Blocks run one after
// another. Shuffling changes the order of both, but a kernel that polls may be waiting for an
// earlier block, as CUB's scans do. Its blocks start in order, and a few at a time take turns.
#include <algorithm>
#include <cfenv>
#include <limits>
#include <memory>
#include <numeric>

#include "tests/simulator/ptx/scoreboard.h"
#include "tests/simulator/ptx/warp.h"
#include "tests/simulator/races/check.h"

namespace lanezip::simulator {
namespace {

constexpr uint64_t kTurn = 1 << 16;    // instructions; ends a spin on shared memory or an atomic
constexpr size_t kResidentBlocks = 4;  // enough for a look-back to pass unfinished blocks

// SplitMix64, so that a seed means the same with every standard library.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t below(uint64_t limit) {
    uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return (bits ^ bits >> 31) % limit;
  }

  template <typename T>
  void shuffle(std::vector<T>& items) {
    for (size_t count = items.size(); count > 1; --count)
      std::swap(items[count - 1], items[below(count)]);
  }

 private:
  uint64_t state_;
};

class WarpRunner {
 public:
  WarpRunner(Launch& launch, std::vector<Slot>& shared, uint32_t index, uint32_t threads)
      : ops_(launch.kernel->ops.data()),
        slots_(launch.kernel->slots + launch.kernel->local_bytes / 4),
        predicates_(launch.kernel->predicates, kJunk),
        present_(threads >= kLanes ? kAllLanes : kLaneBit[threads] - 1) {
    const Kernel& kernel = *launch.kernel;
    for (Slot& slot : slots_) std::fill_n(slot.lanes, kLanes, kJunk);
    predicates_[kTrue.index] = kAllLanes;
    predicates_[kFalse.index] = 0;
    warp_.banks = {slots_.data(), slots_.data(), const_cast<Slot*>(kernel.constants.data())};
    warp_.predicates = predicates_.data();
    warp_.launch = &launch;
    warp_.shared = reinterpret_cast<std::byte*>(shared.data());
    warp_.shared_bytes = kernel.shared_bytes + launch.dynamic_shared;
    warp_.local = reinterpret_cast<std::byte*>(slots_.data() + kernel.slots);
    warp_.index = index;
    for (int lane = 0; lane < kLanes; ++lane) {
      const Extent thread = coordinates(index * kLanes + lane, launch.block);
      for (int axis = 0; axis < 3; ++axis) warp_.thread_index[axis].lanes[lane] = thread[axis];
    }
  }

  void start(uint64_t block) {
    warp_.block_index = coordinates(block, warp_.launch->grid);
    if (RaceCheck* races = warp_.launch->races) {
      races->order().start_warp(warp_.past, block * kWarpsPerBlock + warp_.index);
    }
    live_ = present_;
    paths_.assign(1, {ops_, present_, false});
    executed_ = 0;
    if (warp_.launch->counts_loads) scoreboard_.start(*warp_.launch->kernel);
  }

  WarpPast& past() { return warp_.past; }
  [[nodiscard]] bool ended() const { return live_ == 0; }
  [[nodiscard]] const Op* barrier() const { return barrier_; }
  [[nodiscard]] int threads() const { return std::popcount(live_); }
  [[nodiscard]] int votes() const {
    return std::popcount(predicates_[barrier_->operands[1].index] & live_);
  }

  void take_turn() {
    turn_end_ = std::min(executed_ + kTurn, warp_.launch->warp_budget);
    while (live_ != 0 && run_lowest_path()) continue;
    if (live_ != 0) return;
    warp_.launch->warp_instructions += executed_;
    if (executed_ <= warp_.launch->longest_warp) return;
    warp_.launch->longest_warp = executed_;
    warp_.launch->dependent_loads = scoreboard_.stops();
  }

  void leave_barrier(uint32_t votes, uint32_t threads) {
    const Op& op = *barrier_;
    barrier_ = nullptr;
    if (op.reduction == Reduction::count) {
      std::fill_n(warp_.lanes<uint32_t>(op.operands[0]), kLanes, votes);
    } else if (op.reduction != Reduction::none) {
      const bool result = op.reduction == Reduction::all ? votes == threads : votes != 0;
      predicates_[op.operands[0].index] = result ? kAllLanes : 0;
    }
  }

  [[nodiscard]] Fault placed(const Fault& fault, const Op& op) const {
    return {fault.kind,
            describe_place(*warp_.launch->kernel, op, warp_.block_index, warp_.index, fault.lane) +
                ": " + fault.what()};
  }

 private:
  struct Path {
    const Op* at;
    Mask mask;
    bool waiting;
  };

  // A path that gains lanes tries its instruction again.
  void add_path(const Op* at, Mask mask, bool waiting = false) {
    for (Path& path : paths_) {
      if (path.at != at) continue;
      path.mask |= mask;
      path.waiting = false;
      return;
    }
    paths_.push_back({at, mask, waiting});
  }

  // Returns false at the end of the turn.
  bool run_lowest_path() {
    Path* lowest = nullptr;
    uint32_t next_rank = std::numeric_limits<uint32_t>::max();
    for (Path& path : paths_) {
      if (path.waiting) continue;
      if (lowest != nullptr)
        next_rank = std::min(next_rank, std::max(lowest->at->rank, path.at->rank));
      if (lowest == nullptr || path.at->rank < lowest->at->rank) lowest = &path;
    }
    if (lowest == nullptr) {
      release_warp_barriers();
      return true;
    }
    const Path path = *lowest;
    *lowest = paths_.back();
    paths_.pop_back();
    return run_path(path.at, path.mask, next_rank);
  }

  void run_op(const Op& op, Mask active) {
    const uint64_t sectors = warp_.launch->sectors;
    op.run(op, warp_, active);
    if (warp_.launch->counts_loads) scoreboard_.add(op, warp_.launch->sectors != sectors);
  }

  // Runs until another path has the lowest rank, or this one must wait.
  bool run_path(const Op* op, const Mask mask, const uint32_t next_rank) {
    const Mask* predicates = predicates_.data();
    try {
      while (op->rank < next_rank) {
        const Mask active = mask & (predicates[op->guard] ^ op->guard_flip);
        executed_ += op->counted;
        if (active == 0) {
          ++op;
        } else if (op->flow == Flow::plain) {
          run_op(*op, active);
          ++op;
        } else if (op->flow == Flow::branch && active == mask && executed_ < turn_end_) {
          op = ops_ + op->target;
        } else if (op->flow == Flow::warp_sync && (members(*op, active) & ~active) == 0) {
          op->run != nullptr ? run_op(*op, active) : pass_warp_barrier(*op, active);
          ++op;
        } else {
          return end_path(*op, mask, active);
        }
      }
    } catch (const Fault& fault) {
      throw placed(fault, *op);
    }
    add_path(op, mask);
    return true;
  }

  bool end_path(const Op& op, Mask mask, Mask active) {
    if (active != mask) add_path(&op + 1, mask & ~active);
    const int lane = std::countr_zero(active);
    if (executed_ >= warp_.launch->warp_budget) {
      throw Fault(
          Fault::Kind::timeout,
          "an endless loop: the warp has run " + std::to_string(executed_) + " instructions", lane);
    }
    if (op.flow == Flow::branch) {
      add_path(ops_ + op.target, active);
      return executed_ < turn_end_;
    }
    if (op.flow == Flow::exit) {
      live_ &= ~active;
      for (Path& path : paths_) path.waiting = false;  // nobody waits for a lane that has ended
      return true;
    }
    if (op.flow == Flow::poll) {
      run_op(op, active);
    } else if (op.flow == Flow::barrier && active == live_) {
      if (live_ != present_) {
        throw Fault(Fault::Kind::other, "a divergent barrier: part of the warp has ended", lane);
      }
      barrier_ = &op;
    } else {
      executed_ -= op.counted;  // it counts when the lanes are all there
      add_path(&op, active, true);
      return true;
    }
    add_path(&op + 1, active);
    return false;
  }

  // The live lanes that the active ones name in their member masks.
  [[nodiscard]] Mask members(const Op& op, Mask active) const {
    const Operand operand = op.operands[op.operand_count - 1];
    const Mask* masks = warp_.lanes<Mask>(operand);
    if (operand.bank == Bank::constant && masks[0] == kAllLanes) return live_;
    Mask named = 0;
    Mask outsiders = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      named |= masks[lane] & ((active & kLaneBit[lane]) != 0 ? kAllLanes : 0);
      outsiders |= active & kLaneBit[lane] & ~masks[lane];
    }
    if (outsiders != 0) {
      throw Fault(Fault::Kind::other, "a lane is not in its own member mask",
                  std::countr_zero(outsiders));
    }
    return named & live_;
  }

  // Orders the accesses within each group of lanes that a member mask names.
  void pass_warp_barrier(const Op& op, Mask active) {
    RaceCheck* races = warp_.launch->races;
    for (Mask left = active; races != nullptr && left != 0;) {
      const Mask group = warp_.lanes<Mask>(op.operands[0])[std::countr_zero(left)] & live_;
      races->order().meet_in_warp(warp_.past, group, group == present_);
      left &= ~group;
    }
  }

  // Every path is waiting. Lanes can meet at different bar.warp.sync; anything else is a deadlock.
  void release_warp_barriers() {
    const auto is_warp_barrier = [](const Path& path) {
      return path.at->flow == Flow::warp_sync && path.at->run == nullptr;
    };
    Mask arrived = 0;
    for (const Path& path : paths_) arrived |= is_warp_barrier(path) ? path.mask : 0;
    const std::vector<Path> waiting = std::move(paths_);
    paths_.clear();
    bool released = false;
    for (const Path& path : waiting) {
      const bool leaves = is_warp_barrier(path) && (members(*path.at, path.mask) & ~arrived) == 0;
      if (leaves) pass_warp_barrier(*path.at, path.mask);
      add_path(path.at + (leaves ? 1 : 0), path.mask, !leaves);
      executed_ += leaves && path.at->counted;
      released |= leaves;
    }
    if (released) return;
    const Path& stuck = waiting.front();
    const char* what = stuck.at->flow == Flow::barrier ? "barrier" : ".sync instruction";
    throw placed(Fault(Fault::Kind::other,
                       std::string("a divergent ") + what + ": only lanes " +
                           hexadecimal(stuck.mask) + " arrive",
                       std::countr_zero(stuck.mask)),
                 *stuck.at);
  }

  Warp warp_;
  const Op* ops_;
  std::vector<Slot> slots_;  // the registers, then local memory
  std::vector<Mask> predicates_;
  std::vector<Path> paths_;
  Mask present_;
  Mask live_ = 0;
  const Op* barrier_ = nullptr;
  uint64_t executed_ = 0;
  uint64_t turn_end_ = 0;
  Scoreboard scoreboard_;
};

// The room for one resident block, which serves many in turn.
class BlockRunner {
 public:
  explicit BlockRunner(Launch& launch)
      : launch_(launch),
        shared_((launch.kernel->shared_bytes + launch.dynamic_shared) / sizeof(Slot) + 1) {
    const uint32_t threads = launch.block[0] * launch.block[1] * launch.block[2];
    for (uint32_t first = 0; first < threads; first += kLanes) {
      warps_.push_back(
          std::make_unique<WarpRunner>(launch, shared_, first / kLanes, threads - first));
      pasts_.push_back(&warps_.back()->past());
    }
  }

  void start(uint64_t index) {
    std::memset(shared_.data(), kJunk & 255, shared_.size() * sizeof(Slot));
    for (const auto& warp : warps_) warp->start(index);
  }

  // Gives each warp a turn. Returns false when the block has ended.
  bool take_turn(Random& random) {
    if (launch_.shuffle != 0) random.shuffle(warps_);
    bool all_wait = true;
    const Op* barrier = nullptr;
    for (const auto& warp : warps_) {
      if (!warp->ended() && warp->barrier() == nullptr) warp->take_turn();
      if (warp->ended()) continue;
      if (warp->barrier() == nullptr) {
        all_wait = false;
      } else if (barrier == nullptr) {
        barrier = warp->barrier();
      } else if (barrier != warp->barrier()) {
        throw warp->placed(
            Fault(Fault::Kind::other, "a divergent barrier: another warp waits at line " +
                                          std::to_string(barrier->line)),
            *warp->barrier());
      }
    }
    if (all_wait && barrier != nullptr) release_barrier();
    return !all_wait || barrier != nullptr;
  }

 private:
  void release_barrier() {
    uint32_t votes = 0;
    uint32_t threads = 0;
    for (const auto& warp : warps_) {
      if (warp->ended()) continue;
      votes += warp->votes();
      threads += warp->threads();
    }
    for (const auto& warp : warps_) {
      if (!warp->ended()) warp->leave_barrier(votes, threads);
    }
    if (launch_.races != nullptr) launch_.races->order().meet_in_block(pasts_);
  }

  Launch& launch_;
  std::vector<Slot> shared_;
  std::vector<std::unique_ptr<WarpRunner>> warps_;
  std::vector<WarpPast*> pasts_;
};

// A card's arithmetic does not depend on the rounding mode of the thread that waits for it.
class DefaultRounding {
 public:
  DefaultRounding() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultRounding() { std::fesetenv(&saved_); }
  DefaultRounding(const DefaultRounding&) = delete;
  DefaultRounding& operator=(const DefaultRounding&) = delete;

 private:
  std::fenv_t saved_{};
};

}  // namespace

Extent coordinates(uint64_t index, const Extent& extent) {
  return {static_cast<uint32_t>(index % extent[0]),
          static_cast<uint32_t>(index / extent[0] % extent[1]),
          static_cast<uint32_t>(index / extent[0] / extent[1])};
}

std::string describe_place(const Kernel& kernel, const Op& op, const Extent& block, uint32_t warp,
                           int lane) {
  auto source = kernel.sources.upper_bound(op.line);
  return "PTX line " + std::to_string(op.line) +
         (source == kernel.sources.begin() ? "" : " (" + (--source)->second + ")") + ", block (" +
         std::to_string(block[0]) + ", " + std::to_string(block[1]) + ", " +
         std::to_string(block[2]) + "), warp " + std::to_string(warp) + ", lane " +
         std::to_string(lane);
}

void run_grid(Launch& launch) {
  if (launch.races != nullptr) launch.races->start_launch();
  const DefaultRounding rounding;
  Random random(launch.shuffle);
  std::vector<uint64_t> order(uint64_t{launch.grid[0]} * launch.grid[1] * launch.grid[2]);
  std::iota(order.begin(), order.end(), 0);
  const bool takes_turns = launch.shuffle != 0 && launch.kernel->polls;
  if (launch.shuffle != 0 && !takes_turns) random.shuffle(order);

  std::vector<std::unique_ptr<BlockRunner>> resident;
  size_t started = 0;
  while (started < std::min(order.size(), takes_turns ? kResidentBlocks : 1)) {
    resident.emplace_back(std::make_unique<BlockRunner>(launch))->start(order[started++]);
  }
  while (!resident.empty()) {
    const auto block = resident.begin() + static_cast<ptrdiff_t>(random.below(resident.size()));
    if ((*block)->take_turn(random)) continue;
    if (started < order.size()) {
      (*block)->start(order[started++]);
    } else {
      resident.erase(block);
    }
  }
}

}  // namespace lanezip::simulator
