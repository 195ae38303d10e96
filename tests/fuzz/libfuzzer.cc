// Runs the target that LANEZIP_FUZZ_TARGET names under libFuzzer. If LANEZIP_FUZZ_SEEDS names a
// folder, the target's seeds are written there first. LANEZIP_FUZZ_SECONDS limits the CPU time.
// With LANEZIP_FUZZ_LIST set, it only lists what there is to run.
#include <sys/prctl.h>
#include <sys/time.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iostream>

#include "tests/fuzz/blocks.h"
#include "tests/fuzz/targets.h"

namespace lanezip::fuzz {
namespace {

const Target& chosen_target() {
  static const Target& chosen = []() -> const Target& {
    const char* const name = std::getenv("LANEZIP_FUZZ_TARGET");
    for (const Target& target : kTargets) {
      if (name != nullptr && target.name == name) return target;
    }
    throw std::invalid_argument("LANEZIP_FUZZ_TARGET names no target");
  }();
  return chosen;
}

// Payloads get a run for each method, so that the slow ones do not starve the others. A stored
// block has no format to get wrong, and the payloads of one name share a run.
void list_runs() {
  for (const Target& target : kTargets) {
    if (target.run != fuzz_payload) std::cout << target.name << '\n';
  }
  for (const Codec* codec : methods()) {
    if (codec != &store_codec() && codec != &float_records_codec() && codec->encode != nullptr)
      std::cout << "payload:" << codec->name << '\n';
  }
}

void write_seeds(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  size_t number = 0;
  for (const Data& seed : chosen_target().seeds()) {
    std::ofstream file(folder / ("seed-" + std::to_string(number++)), std::ios::binary);
    file.exceptions(std::ios::failbit | std::ios::badbit);
    file.write(reinterpret_cast<const char*>(seed.data()),
               static_cast<std::streamsize>(seed.size()));
  }
}

// libFuzzer's own limit is on wall time, which says little on a busy machine. It takes SIGUSR1 as
// a request to stop in good order.
void stop_after(long cpu_seconds) {
  std::signal(SIGPROF, [](int) { std::raise(SIGUSR1); });
  const itimerval timer{.it_interval = {}, .it_value = {.tv_sec = cpu_seconds, .tv_usec = 0}};
  setitimer(ITIMER_PROF, &timer, nullptr);
}

}  // namespace
}  // namespace lanezip::fuzz

extern "C" [[gnu::visibility("default")]] int LLVMFuzzerInitialize(int*, char***) {
  if (std::getenv("LANEZIP_FUZZ_LIST") != nullptr) {
    lanezip::fuzz::list_runs();
    std::exit(0);
  }
  // Clearing a huge page would take longer than most inputs do.
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  if (const char* folder = std::getenv("LANEZIP_FUZZ_SEEDS")) lanezip::fuzz::write_seeds(folder);
  if (const char* seconds = std::getenv("LANEZIP_FUZZ_SECONDS"))
    lanezip::fuzz::stop_after(std::stol(seconds));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  lanezip::fuzz::chosen_target().run({data, size});
  return 0;
}
