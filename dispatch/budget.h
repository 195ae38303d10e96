// From what the user asks for and what the machine has, to a number of workers.
#pragma once

#include "dispatch/machine.h"
#include "kernels/backend.h"
#include "lanezip/lanezip.hpp"

namespace lanezip {

// The memory that one block needs.
struct Footprint {
  size_t input = 0;
  size_t output = 0;
  size_t workspace = 0;

  [[nodiscard]] u64 total() const { return u64{input} + output + workspace; }
  bool operator==(const Footprint&) const = default;
};

// Each worker has a workspace, and each slot an input and an output. One worker means the caller.
struct Plan {
  size_t workers = 1;
  size_t slots = 1;

  bool operator==(const Plan&) const = default;
};

struct Budget {
  // Throws if the back end cannot be had.
  explicit Budget(const Resources& resources, Limits machine = machine_limits());

  // The most workers that fit, and at least one.
  [[nodiscard]] Plan plan(Footprint footprint) const;

  const Backend* backend;
  size_t threads;
  u64 memory;           // a block that needs more is refused
  u64 parallel_memory;  // more workers are added only within this
  std::function<void(std::string_view)> warn;
};

}  // namespace lanezip
