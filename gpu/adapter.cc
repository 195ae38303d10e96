#include "gpu/adapter.h"

#include <limits>

#include "gpu/host_runtime.h"
#include "gpu/self_test.h"

namespace lanezip::gpu {
namespace {

class HostAdapter final : public Adapter {
 public:
  // A launch costs the host nothing, so larger batches would only take more memory.
  HostAdapter() : Adapter({"gpu-host", &host::kernels(), 4 * kMiB, true}) {}

  std::unique_ptr<Runtime> open() override { return std::make_unique<HostRuntime>(); }

 private:
  // The memory budget is its limit.
  size_t free_memory() override { return std::numeric_limits<size_t>::max(); }
};

}  // namespace

size_t Adapter::prepare() {
  try {
    const std::lock_guard lock(testing_);
    if (!tested_) {
      // A card sorts a short array by other code than a long one. The host has only one way.
      self_test(*traits_.kernels, *open(), traits_.on_host ? 600 : 100'000);
      tested_ = true;
    }
    // The rest is left to the driver, which loads kernels late, and to other programs.
    return free_memory() / 8 * 7;
  } catch (const std::exception& error) {
    throw Error(ErrorCode::backend, traits_.name + " failed to start: " + error.what());
  }
}

Adapter& host_adapter() {
  static auto* const kAdapter = new HostAdapter;  // never destroyed: threads may outlive main()
  return *kAdapter;
}

}  // namespace lanezip::gpu
