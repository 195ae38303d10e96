// A place remembers its last weak write, and two witnesses each for its weak reads, its strong
// reads and its strong writes. A new access takes the place of a witness that happens before it. Of
// three that are not ordered, the two stay that are farthest apart among lanes, warps and blocks. A
// barrier that orders both of them also orders the third, so barriers lose nothing by that. A
// release, or a __syncwarp of some lanes, may order just those two, and then a race with the third
// is missed.
#include "tests/simulator/races/check.h"

namespace lanezip::simulator {
namespace {

int distance(WarpId a, WarpId b) {
  return a == b ? 0 : in_one_block(a, b) ? 1 : 2;
}

const char* name_of(Access access) {
  return access == Access::read ? "read" : access == Access::write ? "write" : "atomic";
}

bool is_within(const std::byte* place, const std::byte* start, size_t size) {
  return reinterpret_cast<uintptr_t>(place) - reinterpret_cast<uintptr_t>(start) < size;
}

// A generic address may lead to any space.
Space space_of(const Op& op, const Warp& warp, const std::byte* place) {
  if (op.space != Space::generic) return op.space;
  const Launch& launch = *warp.launch;
  if (is_within(place, warp.shared, warp.shared_bytes)) return Space::shared;
  if (is_within(place, warp.local, kLanes * launch.kernel->local_bytes)) return Space::local;
  return is_within(place, launch.parameters.data(), launch.parameters.size()) ? Space::parameter
                                                                              : Space::global;
}

// Where all lanes have one address, two of them are witnesses enough.
Mask lanes_to_check(Mask active, const Places& places) {
  uint64_t differences = 0;
  for (const uint64_t offset : places.offsets) differences |= offset ^ places.offsets[0];
  if (differences != 0) return active;
  return kLaneBit[std::countr_zero(active)] | std::bit_floor(active);
}

}  // namespace

// Checks one access of a warp, to one space. `own` is the stamp of the lane at hand.
class RaceCheck::Checker {
 public:
  Checker(RaceCheck& races, const Op& op, Warp& warp, Space space, Stamp first)
      : races_(races),
        events_(races.events_.data()),
        op_(op),
        warp_(warp),
        space_(space),
        first_(first),
        id_(warp.past.id),
        block_met_(warp.past.block_met),
        warp_met_(warp.past.warp_met),
        // Stamps in shared memory are this block's, or those of one that had its room before.
        settled_(space == Space::shared ? block_met_ : 1) {}

  void run(Mask active, const Places& places) const {
    const Access access = access_of(first_);
    if (op_.scope != Scope::none) {
      each_cell(active, places, [&](Cell& cell, Stamp own) { strong(cell, own, access); });
    } else if (access == Access::read) {
      each_cell(lanes_to_check(active, places), places,
                [&](Cell& cell, Stamp own) { weak_read(cell, own); });
    } else {
      each_cell(active, places, [&](Cell& cell, Stamp own) { weak_write(cell, own); });
    }
  }

 private:
  // It finds all cells first, so that their cache misses overlap.
  template <typename Visit>
  void each_cell(Mask lanes, const Places& places, Visit visit) const {
    const int size_bits = event_of(first_).size_bits;
    std::array<Cell*, kLanes> firsts;
    std::array<int, kLanes> counts;
    Shadow::Page page;
    for_lanes(lanes, [&](int lane) {
      const auto address = reinterpret_cast<uintptr_t>(places[lane]);
      if (address / Shadow::kPageBytes != page.number)
        page = races_.shadow_.page_for(address, size_bits);
      firsts[lane] = page.cell_at(address);
      counts[lane] = 1 << (size_bits - page.grain_bits);
      __builtin_prefetch(firsts[lane]);
    });
    for_lanes(lanes, [&](int lane) {
      int i = 0;
      do visit(firsts[lane][i], first_ + lane);
      while (++i != counts[lane]);
    });
  }

  void weak_read(Cell& cell, Stamp own) const {
    require_order(cell.write, own);
    if (cell.strong != 0) {
      for (const Stamp write : races_.shadow_.strong_part(cell).writes) require_order(write, own);
    }
    remember(cell.reads, own);
  }

  // All that came before is ordered with it, so it stands for them from now on.
  void weak_write(Cell& cell, Stamp own) const {
    require_order(cell.write, own);
    for (const Stamp read : cell.reads) require_order(read, own);
    if (cell.strong != 0) {
      StrongCell& part = races_.shadow_.strong_part(cell);
      for (const Stamp read : part.reads) require_order(read, own);
      for (const Stamp write : part.writes) require_order(write, own);
      part = {};
    }
    cell.write = own;
    cell.reads = {};
  }

  void strong(Cell& cell, Stamp own, Access access) const {
    StrongCell& part = races_.shadow_.strong_part(cell);
    if (access != Access::write && op_.observes) observe(part, own);
    require_order(cell.write, own);
    for (const Stamp write : part.writes) require_strength_or_order(write, own);
    if (access == Access::read) return remember(part.reads, own);
    for (const Stamp read : cell.reads) require_order(read, own);
    for (const Stamp read : part.reads) require_strength_or_order(read, own);
    remember(part.writes, own);
    publish(part, own, access);
  }

  void observe(const StrongCell& part, Stamp own) const {
    const Message released = part.released;
    if ((released.to_block | released.to_grid) == 0 || !is_morally_strong(part.last_write)) return;
    Order& order = races_.order_;
    const int lane = lane_of(own);
    const Message seen{in_one_block(warp_of(part.last_write), id_) ? released.to_block : 0,
                       released.to_grid};
    if (op_.acquires) order.acquire(warp_.past, lane, seen, op_.scope);
    Message& observed = warp_.past.observed[lane];
    observed = {order.join(observed.to_block, seen.to_block),
                order.join(observed.to_grid, seen.to_grid)};
  }

  // An atomic passes on the releases before it, and so does a store by the thread that made them.
  void publish(StrongCell& part, Stamp own, Access access) const {
    Order& order = races_.order_;
    Message message = warp_.past.fenced[lane_of(own)];
    if (op_.releases) message.to_block = message.to_grid = order.snapshot(warp_.past, lane_of(own));
    if (op_.scope != Scope::grid) message.to_grid = 0;
    const Stamp last = part.last_write;
    if ((part.released.to_block | part.released.to_grid) != 0 &&
        (access == Access::update ? is_morally_strong(last) : is_by_thread(last, own))) {
      if (in_one_block(warp_of(last), id_))
        message.to_block = order.join(part.released.to_block, message.to_block);
      message.to_grid = order.join(part.released.to_grid, message.to_grid);
    }
    part.released = message;
    part.last_write = own;
  }

  void remember(Witnesses& witnesses, Stamp own) const {
    const auto [one, other] = witnesses;
    if (is_plainly_before(one, own)) {
      witnesses[0] = own;
    } else if (!in_one_block(warp_of(one), id_) || is_plainly_before(other, own) ||
               distance(warp_of(one), id_) > distance(warp_of(one), warp_of(other))) {
      witnesses[1] = own;
    }
  }

  // By program order, a barrier, or a __syncwarp of all lanes.
  [[nodiscard]] bool is_plainly_before(Stamp stamp, Stamp own) const {
    if (stamp < settled_) return true;
    const WarpId by = warp_of(stamp);
    if (by == id_) return stamp < warp_met_ || lane_of(stamp) == lane_of(own);
    return in_one_block(by, id_) && stamp < block_met_;
  }

  // For a strong access: it has the same bytes as this one, and each is in the other's scope.
  [[nodiscard]] bool is_morally_strong(Stamp stamp) const {
    const Op& other = op_of(stamp);
    const bool same_size = (op_.elements << event_of(stamp).size_bits) ==
                           (other.elements << event_of(first_).size_bits);
    return same_size && (in_one_block(warp_of(stamp), id_) ||
                         (other.scope == Scope::grid && op_.scope == Scope::grid));
  }

  void require_order(Stamp stamp, Stamp own) const {
    if (!is_plainly_before(stamp, own)) Checker(*this).require_known(stamp, own);
  }

  void require_strength_or_order(Stamp stamp, Stamp own) const {
    if (stamp >= settled_ && !is_morally_strong(stamp)) require_order(stamp, own);
  }

  // It is called on a copy, so that the fields of the original can stay in registers.
  [[gnu::noinline, gnu::cold]] void require_known(Stamp stamp, Stamp own) const {
    const WarpId by = warp_of(stamp);
    if (races_.order_.includes(warp_.past.known[lane_of(own)], stamp, by)) return;
    const Launch& launch = *warp_.launch;
    throw Fault(Fault::Kind::other,
                std::string("a race in ") + (space_ == Space::shared ? "shared" : "global") +
                    " memory: nothing orders this " + name_of(access_of(own)) + " after the " +
                    name_of(access_of(stamp)) + " at " +
                    describe_place(*launch.kernel, op_of(stamp),
                                   coordinates(by / kWarpsPerBlock, launch.grid),
                                   by % kWarpsPerBlock, lane_of(stamp)),
                lane_of(own));
  }

  static int lane_of(Stamp stamp) { return static_cast<int>(stamp % kLanes); }
  [[nodiscard]] const Event& event_of(Stamp stamp) const { return events_[stamp / kLanes]; }
  [[nodiscard]] WarpId warp_of(Stamp stamp) const { return event_of(stamp).warp; }
  [[nodiscard]] Access access_of(Stamp stamp) const {
    return static_cast<Access>(event_of(stamp).access);
  }
  [[nodiscard]] const Op& op_of(Stamp stamp) const {
    return warp_.launch->kernel->ops[event_of(stamp).op];
  }
  [[nodiscard]] bool is_by_thread(Stamp stamp, Stamp own) const {
    return warp_of(stamp) == id_ && lane_of(stamp) == lane_of(own);
  }

  RaceCheck& races_;
  const Event* events_;
  const Op& op_;
  Warp& warp_;
  Space space_;
  Stamp first_;  // of lane 0
  WarpId id_;
  Stamp block_met_;
  Stamp warp_met_;
  Stamp settled_;  // every stamp below it happens before this access
};

void RaceCheck::start_launch() {
  order_.start_launch();
  shadow_.clear();
  events_.assign(1, {});
}

[[gnu::flatten]] void RaceCheck::check(const Op& op, Warp& warp, Mask active, uint32_t size,
                                       Access access, const Places& places) {
  // No code of ours reaches CUB's shared memory, which would take up to 3/4 of the check's time.
  if (op.space == Space::shared && warp.launch->kernel->is_from_cub) return;
  const Stamp first = order_.tick();
  events_.push_back({warp.past.id, static_cast<uint32_t>(&op - warp.launch->kernel->ops.data()),
                     static_cast<uint32_t>(std::countr_zero(size)), static_cast<uint32_t>(access)});
  for (Mask left = active; left != 0;) {
    const Space space = space_of(op, warp, places[std::countr_zero(left)]);
    Mask lanes = left;
    if (places.base == 0) {  // they were located one by one, and may be in several spaces
      for_lanes(left, [&](int lane) {
        if (space_of(op, warp, places[lane]) != space) lanes &= ~kLaneBit[lane];
      });
    }
    if (space == Space::shared || space == Space::global)
      Checker(*this, op, warp, space, first).run(lanes, places);
    left &= ~lanes;
  }
}

}  // namespace lanezip::simulator
