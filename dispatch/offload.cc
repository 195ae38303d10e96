#include "dispatch/offload.h"

#include <algorithm>
#include <system_error>
#include <utility>

namespace lanezip {
namespace {

// Threads stage each block and entropy-code it, so more cards need more threads, and every
// card that is started costs a context. The figure is reasoned, not measured.
constexpr size_t kThreadsPerCard = 4;

}  // namespace

Offload::DeviceState Offload::start(gpu::Adapter& adapter) {
  try {
    return {&adapter, adapter.prepare()};
  } catch (const Error& error) {
    return {&adapter, 0, error.what()};
  }
}

std::vector<Offload::DeviceState> Offload::start_optional_devices() const {
  size_t wanted = std::max<size_t>(budget_.threads / kThreadsPerCard, 1);
  std::vector<DeviceState> devices;
  for (gpu::Adapter* adapter : budget_.devices.find()) {
    if (adapter->dropped()) continue;
    devices.push_back(start(*adapter));
    if (devices.back().failure.empty() && --wanted == 0) break;
  }
  return devices;
}

void Offload::start_required_devices() {
  std::vector<gpu::Adapter*> adapters = budget_.devices.find();
  // Those that have failed before get another chance only if no other starts.
  const auto failed_before = std::stable_partition(
      adapters.begin(), adapters.end(), [](gpu::Adapter* adapter) { return !adapter->dropped(); });
  std::vector<DeviceState> failed;
  for (auto adapter = adapters.begin(); adapter != adapters.end(); ++adapter) {
    if (adapter == failed_before && !devices_.empty()) break;
    DeviceState state = start(**adapter);
    (state.failure.empty() ? devices_ : failed).push_back(std::move(state));
  }
  if (devices_.empty()) {
    std::string reasons;
    for (const DeviceState& state : failed) {
      reasons += (reasons.empty() ? "" : "; ") + state.failure;
    }
    throw Error(ErrorCode::backend, reasons);
  }
  for (const DeviceState& state : failed) drop(*state.adapter, state.failure);
}

void Offload::start_devices_if_due(gpu::Demand demand) {
  if (!budget_.devices.find || demand.size == 0) return;
  if (demand.worthwhile) worthwhile_bytes_ += demand.size;
  if (budget_.devices.required) {
    if (devices_.empty()) start_required_devices();
  } else if (!started_ && worthwhile_bytes_ > budget_.threads * budget_.devices.patience) {
    started_ = true;
    try {
      starting_ = std::async(std::launch::async, [this] { return start_optional_devices(); });
    } catch (const std::system_error&) {
      // With no thread to spare there would be no feeders either.
    }
  } else if (starting_.valid() &&
             starting_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    devices_ = starting_.get();
    for (const DeviceState& state : devices_) {
      if (!state.failure.empty()) drop(*state.adapter, state.failure);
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
      devices_, [](const DeviceState& state) { return state.adapter->traits().on_host; });
  return u64{demand.pinned} + (on_host ? demand.device : 0);
}

size_t Offload::wanted_by(const DeviceState& state, gpu::Demand demand) const {
  const bool gone = budget_.devices.required ? state.lost : state.adapter->dropped();
  if (demand.size == 0 || gone) return 0;
  const size_t batch =
      std::clamp<size_t>(state.adapter->traits().batch_size / demand.size, 1, gpu::kMaxBatchBlocks);
  return std::min(gpu::kQueues * batch, state.memory / demand.device);
}

size_t Offload::wanted_feeders(gpu::Demand demand) const {
  size_t wanted = 0;
  for (const DeviceState& state : devices_) wanted += wanted_by(state, demand);
  if (wanted == 0 && demand.size != 0 && budget_.devices.required) {
    const DeviceState& largest = *std::ranges::max_element(
        devices_, {}, [](const DeviceState& state) { return state.lost ? 0 : state.memory; });
    gpu::throw_too_large(*largest.adapter, demand.device, largest.memory);
  }
  return wanted;
}

void Offload::assign_feeders(size_t feeders, gpu::Demand demand) {
  release_devices();
  // Round-robin, since the first feeders are the first to start.
  for (size_t turn = 0; turn < feeders; ++turn) {
    for (DeviceState& state : devices_) {
      if (device_of_feeder_.size() < feeders && turn < wanted_by(state, demand)) {
        device_of_feeder_.push_back(&state);
      }
    }
  }
  for (DeviceState& state : devices_) {
    auto count = static_cast<size_t>(std::ranges::count(device_of_feeder_, &state));
    // A required device with no feeder stands by, and takes no memory until another fails.
    if (count == 0 && budget_.devices.required && wanted_by(state, demand) != 0) count = 1;
    if (count == 0) continue;
    // All its queues together then hold no more than was planned for its feeders.
    const size_t queues = std::min(gpu::kQueues, count);
    const size_t blocks = count / queues;
    const gpu::BatchLimits limits{
        queues, blocks, {blocks * demand.device, blocks * demand.pinned}, state.memory};
    state.device = std::make_unique<gpu::Device>(*state.adapter, *budget_.backend, limits, &cores_);
  }
  assigned_for_ = demand;
}

void Offload::release_devices() {
  device_of_feeder_.clear();
  for (DeviceState& state : devices_) state.device.reset();
  assigned_for_ = {};
}

bool Offload::lacks_device(size_t feeder) const {
  // If another pipeline drops a device after this one has planned, some feeders get no device.
  return !budget_.devices.required &&
         (feeder >= device_of_feeder_.size() || device_of_feeder_[feeder]->adapter->dropped());
}

Offload::DeviceState& Offload::device_for(size_t feeder) {
  const std::lock_guard lock(mutex_);
  if (!device_of_feeder_[feeder]->lost) return *device_of_feeder_[feeder];
  std::vector<DeviceState*> left;  // abandon_device() leaves at least one
  for (DeviceState& state : devices_) {
    if (state.device && !state.lost) left.push_back(&state);
  }
  return *left[feeder % left.size()];
}

void Offload::abandon_device(DeviceState& state, const std::string& reason) {
  if (budget_.devices.required) {
    const std::lock_guard lock(mutex_);
    const bool another = std::ranges::any_of(devices_, [&](const DeviceState& other) {
      return &other != &state && other.device && !other.lost;
    });
    if (!another) throw Error(ErrorCode::backend, reason);
    state.lost = true;
  }
  drop(*state.adapter, reason);
}

void Offload::run(size_t feeder, const std::function<void(const Backend&)>& work) {
  while (true) {
    DeviceState& state = device_for(feeder);
    try {
      return work(*state.device);
    } catch (const Error& error) {
      if (error.code() == ErrorCode::damaged) {
        // Only the CPU may call a block damaged. If it does not, the fault was the device's.
        work(*budget_.backend);
        return abandon_device(
            state, state.adapter->traits().name + " gave a wrong result for an intact block");
      }
      if (error.code() != ErrorCode::backend) throw;
      abandon_device(state, error.what());
    }
    if (!budget_.devices.required) return work(*budget_.backend);
  }
}

}  // namespace lanezip
