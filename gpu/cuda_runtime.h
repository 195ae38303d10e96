// The machine's NVIDIA devices. Only gpu/cuda_runtime.cc calls the CUDA runtime.
#pragma once

#include <vector>

#include "gpu/adapter.h"

namespace lanezip::gpu {

struct Card {
  std::string name;
  std::string note;                  // what it is, or why it is unusable
  std::unique_ptr<Adapter> adapter;  // null if unusable
};

struct Cards {
  std::vector<Card> list;
  std::string absence;  // why the list is empty
};

// The first call loads the driver, which is slow. It creates no context on any device.
const Cards& cuda_cards();

}  // namespace lanezip::gpu
