#include "dispatch/offload.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace lanezip {

std::vector<Offload::Member> Offload::start_devices() const {
  const bool required = budget_.devices.required;
  std::vector<Member> members;
  for (gpu::Adapter* adapter : budget_.devices.find()) {
    if (!required && adapter->dropped()) continue;
    Member& member = members.emplace_back(Member{adapter});
    try {
      member.memory = adapter->prepare();
    } catch (const Error& error) {
      if (required) throw;
      member.failure = error.what();
    }
  }
  return members;
}

void Offload::notice(gpu::Demand demand) {
  if (!budget_.devices.find || demand.size == 0) return;
  if (demand.worthwhile) noticed_ += demand.size;
  if (budget_.devices.required) {
    if (members_.empty()) members_ = start_devices();
  } else if (!started_ && noticed_ > budget_.threads * budget_.devices.patience) {
    started_ = true;
    try {
      starting_ = std::async(std::launch::async, [this] { return start_devices(); });
    } catch (const std::system_error&) {
      // With no thread to spare there would be no feeders either.
    }
  } else if (starting_.valid() &&
             starting_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    members_ = starting_.get();
    for (const Member& member : members_) {
      if (!member.failure.empty()) drop(*member.adapter, member.failure);
    }
  }
}

void Offload::drop(gpu::Adapter& adapter, const std::string& reason) {
  const std::lock_guard lock(mutex_);
  if (adapter.drop()) warnings_.push_back(reason + "; going on without it");
}

void Offload::report() {
  std::unique_lock lock(mutex_);
  const std::vector<std::string> warnings = std::exchange(warnings_, {});
  lock.unlock();
  if (!budget_.warn) return;
  for (const std::string& warning : warnings) budget_.warn(warning);
}

u64 Offload::staging(gpu::Demand demand) const {
  const bool on_host = std::ranges::any_of(
      members_, [](const Member& member) { return member.adapter->traits().on_host; });
  return u64{demand.pinned} + (on_host ? demand.device : 0);
}

size_t Offload::wanted_by(const Member& member, gpu::Demand demand) const {
  if (demand.size == 0 || (!budget_.devices.required && member.adapter->dropped())) return 0;
  const size_t batch = std::clamp<size_t>(member.adapter->traits().batch_size / demand.size, 1,
                                          gpu::kMaxBatchBlocks);
  return std::min(gpu::kQueues * batch, member.memory / demand.device);
}

size_t Offload::wanted_feeders(gpu::Demand demand) const {
  size_t wanted = 0;
  for (const Member& member : members_) wanted += wanted_by(member, demand);
  if (wanted == 0 && demand.size != 0 && budget_.devices.required) {
    const Member& largest = *std::ranges::max_element(members_, {}, &Member::memory);
    gpu::throw_too_large(*largest.adapter, demand.device, largest.memory);
  }
  return wanted;
}

void Offload::seat(size_t feeders, gpu::Demand demand) {
  unseat();
  // In turns, since the first feeders are the first to start.
  for (size_t turn = 0; turn < feeders; ++turn) {
    for (Member& member : members_) {
      if (seats_.size() < feeders && turn < wanted_by(member, demand)) seats_.push_back(&member);
    }
  }
  for (Member& member : members_) {
    const auto count = static_cast<size_t>(std::ranges::count(seats_, &member));
    if (count == 0) continue;
    // All its queues together then hold no more than was planned for its feeders.
    const size_t queues = std::min(gpu::kQueues, count);
    const size_t blocks = count / queues;
    const gpu::BatchLimits limits{
        queues, blocks, {blocks * demand.device, blocks * demand.pinned}, member.memory};
    member.device =
        std::make_unique<gpu::Device>(*member.adapter, *budget_.backend, limits, &cores_);
  }
  seated_for_ = demand;
}

void Offload::unseat() {
  seats_.clear();
  for (Member& member : members_) member.device.reset();
  seated_for_ = {};
}

bool Offload::retired(size_t feeder) const {
  // Another pipeline may drop a device between planning and seating, which leaves seats over.
  return !budget_.devices.required &&
         (feeder >= seats_.size() || seats_[feeder]->adapter->dropped());
}

void Offload::run(size_t feeder, const std::function<void(const Backend&)>& work) {
  const Member& member = *seats_[feeder];
  const bool required = budget_.devices.required;
  try {
    return work(*member.device);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::backend && !required) {
      drop(*member.adapter, error.what());
      return work(*budget_.backend);
    }
    if (error.code() != ErrorCode::damaged) throw;
  }
  // Only the CPU may call a block damaged. If it does not, the fault was the device's.
  work(*budget_.backend);
  const std::string reason =
      member.adapter->traits().name + " gave a wrong result for an intact block";
  if (required) throw Error(ErrorCode::backend, reason);
  drop(*member.adapter, reason);
}

}  // namespace lanezip
