#include "gpu/adapter.h"

#include <limits>

#include "base/per_process.h"
#include "gpu/host_runtime.h"
#include "gpu/self_test.h"

namespace lanezip::gpu {
namespace {

class HostAdapter final : public Adapter {
 public:
  // A launch costs the host nothing, so larger batches would only take more memory. It keeps no
  // streams, as their pools would stay outside any call's memory budget.
  HostAdapter() : Adapter({"gpu-host", &host::kernels(), 4 * kMiB, true}) {}

  std::unique_ptr<Runtime> open() override { return std::make_unique<HostRuntime>(); }

 private:
  // The memory budget is its limit.
  size_t free_memory() override { return std::numeric_limits<size_t>::max(); }
};

}  // namespace

std::unique_ptr<Stream> Adapter::borrow() {
  while (std::unique_ptr<Stream> stream = streams_.take()) {
    if (still_works(*stream->runtime)) return stream;
  }
  return std::make_unique<Stream>(open());
}

size_t Adapter::prepare() {
  try {
    const std::lock_guard lock(testing_);
    // A card's context lasts as long as its streams, so this one carries it to the first batch.
    std::unique_ptr<Stream> stream;
    if (!tested_ || traits_.linger.count() != 0) stream = borrow();
    if (!tested_) {
      // A card sorts a short array by other code than a long one. The host has only one way.
      self_test(*traits_.kernels, *stream->runtime, traits_.on_host ? 600 : 100'000);
      tested_ = true;
    }
    const size_t free = free_memory();
    streams_.keep(std::move(stream));
    // The rest is left to the driver, which loads kernels late, and to other programs.
    return (free + streams_.pool_bytes()) / 8 * 7;
  } catch (const std::exception& error) {
    streams_.clear();
    throw Error(ErrorCode::backend, traits_.name + " failed to start: " + error.what());
  }
}

void Adapter::test_blocks(const BlockTask& test) {
  if (blocks_tested_) return;
  const std::lock_guard lock(testing_);
  if (blocks_tested_) return;
  try {
    std::unique_ptr<Stream> stream = borrow();
    {
      Queue queue(*stream->runtime);  // so that its pools count against no call's limits
      traits_.kernels->whole_blocks(queue, {&test, 1});
    }
    streams_.keep(std::move(stream));
    blocks_tested_ = true;
  } catch (const Error& error) {
    throw Error(ErrorCode::backend, traits_.name + " cannot code whole blocks: " + error.what());
  }
}

Adapter& host_adapter() {
  static constinit PerProcess<HostAdapter> adapter;
  return adapter.get();
}

}  // namespace lanezip::gpu
