// Plans the blocks of a batch on the host's threads, while the device works on the batch before.
#pragma once

#include "api/cuda/context.h"
#include "codecs/on_device/encoder.h"
#include "dispatch/pipeline.h"
#include "formats/lnz/settings.h"

namespace lanezip::cuda {

struct PlainBlock {
  size_t item;
  DeviceBytes bytes;  // or in host memory
  bool on_device;
  bool is_last;  // of its item

  // Without one, the host codes the block.
  std::optional<on_device::Recipe> recipe{};
};

class Planner {
 public:
  Planner(const Call& call, const lnz::Settings& settings);

  // Waits for the samples to cross the bus, but not for the plans. The blocks must stay in place.
  void start(std::span<PlainBlock> blocks);
  // Waits for their recipes.
  void finish() { pipeline_.drain(); }

 private:
  class Share;

  [[nodiscard]] std::vector<Stretch> surveyed(size_t block_size) const;

  const Call& call_;
  const lnz::Settings& settings_;
  Buffer samples_;     // of the blocks that are on the device, in order
  Pipeline pipeline_;  // last, so that its jobs end first
};

}  // namespace lanezip::cuda
