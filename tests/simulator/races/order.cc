#include "tests/simulator/races/order.h"

#include <algorithm>
#include <limits>

#include "tests/simulator/ptx/warp.h"

namespace lanezip::simulator {
namespace {

constexpr size_t kMostFacts = size_t{1} << 25;  // 1.3 GB

[[noreturn]] void fail_too_long() {
  throw Fault(Fault::Kind::timeout,
              "an endless loop, or a launch too long for the race check, which "
              "LANEZIP_SIMULATED_RACES=0 turns off");
}

}  // namespace

void Order::start_launch() {
  now_ = kLanes;
  facts_.assign(1, {});
}

Stamp Order::tick() {
  if (now_ > std::numeric_limits<Stamp>::max() - kLanes) fail_too_long();
  now_ += kLanes;
  return now_ - kLanes;
}

void Order::start_warp(WarpPast& warp, WarpId id) const {
  warp = {id, now_, now_};
}

void Order::meet_in_block(const std::vector<WarpPast*>& warps) {
  Knowledge pooled = 0;
  for (const WarpPast* warp : warps) pooled = pool(*warp, kAllLanes, pooled);
  for (WarpPast* warp : warps) {
    warp->block_met = warp->warp_met = now_;
    if (pooled != 0) warp->known.fill(pooled);
  }
}

void Order::meet_in_warp(WarpPast& warp, Mask lanes, bool whole) {
  Knowledge pooled = pool(warp, lanes, 0);
  if (whole) {
    warp.warp_met = now_;
  } else {
    pooled = add({.warp = warp.id, .lanes = lanes, .time = now_, .earlier = {pooled}});
  }
  if (pooled != 0) for_lanes(lanes, [&](int lane) { warp.known[lane] = pooled; });
}

void Order::fence(WarpPast& warp, Mask lanes, Scope scope) {
  for_lanes(lanes, [&](int lane) {
    Message& observed = warp.observed[lane];
    acquire(warp, lane, observed, scope);
    observed = {0, scope == Scope::grid ? 0 : observed.to_grid};
    Message& fenced = warp.fenced[lane];
    fenced.to_block = snapshot(warp, lane);
    if (scope == Scope::grid) fenced.to_grid = fenced.to_block;
  });
}

void Order::acquire(WarpPast& warp, int lane, Message observed, Scope scope) {
  Knowledge& known = warp.known[lane];
  known = join(known, observed.to_block);
  if (scope == Scope::grid) known = join(known, observed.to_grid);
}

Knowledge Order::snapshot(const WarpPast& warp, int lane) {
  return add({warp.id, kLaneBit[lane], now_, warp.warp_met, warp.block_met, {warp.known[lane]}});
}

Knowledge Order::join(Knowledge a, Knowledge b) {
  if (a == 0 || b == 0 || a == b) return std::max(a, b);
  if (facts_[a].earlier[1] == b) return a;  // a loop that polls sees one release again and again
  return add({.time = std::max(facts_[a].time, facts_[b].time), .earlier = {a, b}});
}

bool Order::includes(Knowledge knowledge, Stamp stamp, WarpId by) {
  ++searches_;
  for (pending_.assign(1, knowledge); !pending_.empty();) {
    Fact& fact = facts_[pending_.back()];
    pending_.pop_back();
    if (fact.time <= stamp || fact.search == searches_) continue;
    fact.search = searches_;
    if (in_one_block(fact.warp, by) && stamp < fact.block_met) return true;
    if (fact.warp == by && (stamp < fact.warp_met || (fact.lanes & kLaneBit[stamp % kLanes]) != 0))
      return true;
    pending_.insert(pending_.end(), fact.earlier.begin(), fact.earlier.end());
  }
  return false;
}

Knowledge Order::add(const Fact& fact) {
  if (facts_.size() == kMostFacts) fail_too_long();
  facts_.push_back(fact);
  return facts_.size() - 1;
}

// Adds what the lanes know to `pooled`.
Knowledge Order::pool(const WarpPast& warp, Mask lanes, Knowledge pooled) {
  Knowledge any = 0;
  for (const Knowledge known : warp.known) any |= known;
  if (any != 0) for_lanes(lanes, [&](int lane) { pooled = join(pooled, warp.known[lane]); });
  return pooled;
}

}  // namespace lanezip::simulator
