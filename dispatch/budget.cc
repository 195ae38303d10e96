#include "dispatch/budget.h"

#include <algorithm>

#include "dispatch/backends.h"

namespace lanezip {
namespace {

// Threads beyond the cores only cost memory, but a modest excess is the user's business.
size_t clamp_threads(unsigned asked, u64 cores) {
  return asked == 0 ? cores : std::min<u64>(asked, std::max<u64>(2 * cores, 8));
}

}  // namespace

Budget::Budget(const Resources& resources, Limits machine)
    : backend(&find_backend(resources.backend)),
      threads(clamp_threads(resources.threads, machine.cores)),
      memory(resources.memory == 0 ? machine.memory : std::min(resources.memory, machine.memory)),
      // The machine's memory is not ours alone: the caller and the page cache live there too.
      parallel_memory(resources.memory == 0 ? memory / 2
                                            : std::min(memory, machine.memory / 4 * 3)),
      warn(resources.warn) {}

Plan Budget::plan(Footprint footprint) const {
  const u64 slot = std::max<u64>(u64{footprint.input} + footprint.output, 1);
  const u64 workers = std::min<u64>(threads, parallel_memory / (slot + footprint.workspace));
  if (workers <= 1) return {};
  // A second slot for each worker lets reading, writing and one slow block overlap the rest.
  const u64 slots = (parallel_memory - workers * footprint.workspace) / slot;
  return {workers, std::min(slots, 2 * workers)};
}

}  // namespace lanezip
