// The controls of the simulated card. A program that links lanezip_simulator has these cards in
// place of the CUDA runtime, and its kernels run in an interpreter of PTX. See
// docs/internals/simulator.md.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lanezip::simulator {

enum class ComputeMode {
  shared,
  exclusive,   // one context at a time
  taken,       // exclusive, and another process has it
  prohibited,  // no contexts
};

struct Card {
  std::string name;
  int capability = 75;  // 10 * major + minor
  int multiprocessors = 1;
  size_t memory = 0;
  int threads_per_multiprocessor = 1024;
  int blocks_per_multiprocessor = 16;
  size_t shared_per_multiprocessor = 64 << 10;
  ComputeMode mode = ComputeMode::shared;
  bool broken = false;  // every launch fails, with a sticky error but no recorded fault
};

// "t4", "a100", "rtx4090", "h100" or "rtx5090". Throws std::invalid_argument for any other name.
Card card_named(std::string_view name);

struct Settings {
  std::vector<Card> cards;
  int driver_version =
      0;                 // 1000 * major + 10 * minor, or 0 for no driver. Starts as the toolkit's.
  uint64_t shuffle = 0;  // seeds the order of blocks and warps; 0 runs them in order
  // Launches and copies are checked and counted, but touch no device memory. Downloads give zeros.
  bool skip_launches = false;
  bool counts_loads = false;  // which slows the interpreter
  int64_t lost_launch = -1;   // after so many launches, one does nothing and reports success
  uint64_t warp_budget = 1'000'000'000;  // a warp that runs more instructions is in an endless loop
  bool check_races = true;
  // The barriers and fences of this line of source, such as "sort/merge.cuh:139", are left out of
  // the kernels that are first used from now on. The PTX must have been made with -lineinfo.
  std::string dropped_barrier;
};

// Starts from the environment. Change it only while no other thread is in a CUDA call. CUB caches
// the number of cards and the PTX version of each for the life of the process.
Settings& settings();

struct LaunchCounts {
  std::string kernel;  // demangled and shortened
  int card = 0;
  uint64_t blocks = 0;
  uint32_t threads_per_block = 0;
  uint64_t warp_instructions = 0;
  uint64_t sectors = 0;          // distinct 32-byte sectors of each warp's global access, summed
  uint64_t longest_warp = 0;     // in instructions
  uint64_t dependent_loads = 0;  // of that warp, if Settings::counts_loads
  // Its warps over the card's SMs, or as many as an SM can hold by threads, blocks and shared
  // memory.
  double warps_for_each_sm = 0;
};

struct Counts {
  std::vector<LaunchCounts> launches;  // those that have run, which takes a wait for their stream
  uint64_t bytes_uploaded = 0;
  uint64_t bytes_downloaded = 0;
  uint64_t host_waits = 0;  // calls that wait for a stream, an event or a whole context
  double card_seconds = 0;  // of CPU time, which the rig took to stand in for the card
};

// The work since the last call.
Counts take_counts();

struct Tally {
  size_t live = 0;
  size_t created = 0;
};

struct Resources {
  bool initialised = false;  // some call has started the driver
  Tally contexts;
  Tally streams;
  Tally events;
  Tally device_allocations;
  Tally pinned_allocations;
  size_t device_bytes = 0;
  size_t peak_device_bytes = 0;
};

Resources resources();

// The breaches of CUDA's rules since the last call. Any that nobody takes fail the process at exit.
std::vector<std::string> take_faults();

// Destroys every context and restores the settings and counts of a new process. Faults stay.
void reset();

// Registers the kernel `name` of a PTX module. The result is a function for cudaLaunchKernel().
const void* load_kernel(std::string ptx, const std::string& name);

}  // namespace lanezip::simulator
