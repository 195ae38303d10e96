// Runs one full batch of a GPU kernel on a simulated card, and prints what its launches did. These
// are counts, and say nothing about the speed of any GPU.
//
//   gpu_counts sort|invert|copies|matches|lz|numbers FILE [CARD [MIB [DTYPE]]]
//
// The last two code whole blocks at level 1, from device memory to device memory, in both
// directions. With a DTYPE no method is named, and that is the type hint.
#include <algorithm>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <map>

#include "api/cuda/context.h"
#include "dispatch/backends.h"
#include "gpu/cuda_runtime.h"
#include "tests/simulator/simulator.h"

namespace lanezip::bench {
namespace {

using Batch = std::span<const Bytes>;

gpu::SortTask sort_task(Bytes block, Workspace& arrays) {
  return {block, arrays.take<u8>(block.size()), {}, arrays.take<u32>(1)};
}

void sort(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  std::vector<gpu::SortTask> tasks;
  for (const Bytes block : batch) tasks.push_back(sort_task(block, arrays));
  gpu::cuda::kernels().sort(queue, tasks);
}

void invert(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  const Backend& cpu = find_backend("cpu");
  Workspace workspace(cpu.bwt_memory(batch.front().size()));
  std::vector<gpu::InvertTask> tasks;
  for (const Bytes block : batch) {
    const gpu::SortTask sorted = sort_task(block, arrays);
    cpu.bwt(block, sorted.last, sorted.marks, sorted.rows, workspace);
    const auto heads = arrays.take<u8>(block.size());
    const auto lengths = arrays.take<u32>(block.size());
    const size_t runs = cpu.find_runs(sorted.last, heads, lengths);
    tasks.push_back({{heads.first(runs), lengths.first(runs)}, {}, sorted.rows, sorted.last});
  }
  gpu::cuda::kernels().invert(queue, tasks);
}

void find_copies(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  constexpr Search kLevel3{.hash_bytes = 5, .hash_bits = 16};
  std::vector<gpu::CopyTask> tasks;
  for (const Bytes block : batch) {
    tasks.push_back({block, kLevel3, arrays.take<Copy>(most_copies(block.size())),
                     arrays.take<size_t>(1).data()});
  }
  gpu::cuda::kernels().find_copies(queue, tasks);
}

void longest_matches(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  constexpr Window kA2{.size = 16384, .max_length = 2044, .max_literal = 63};
  std::vector<gpu::MatchTask> tasks;
  for (const Bytes block : batch) tasks.push_back({block, kA2, arrays.take<Match>(block.size())});
  gpu::cuda::kernels().longest_matches(queue, tasks);
}

struct Totals {
  double launches = 0;
  double instructions = 0;
  double sectors = 0;
  simulator::LaunchCounts largest;

  void add(const simulator::LaunchCounts& launch) {
    launches += 1;
    instructions += static_cast<double>(launch.warp_instructions);
    sectors += static_cast<double>(launch.sectors);
    if (launch.warp_instructions > largest.warp_instructions) largest = launch;
  }
};

void report(const simulator::Counts& counts, double size, size_t callers_memory = 0) {
  Totals all;
  std::map<std::string, Totals> kernels;
  for (const simulator::LaunchCounts& launch : counts.launches) {
    all.add(launch);
    kernels[launch.kernel].add(launch);
  }
  std::printf(
      "launches  instructions/byte  sectors/byte | largest: warps/SM | longest warp: instructions  "
      "dependent loads\n");
  const auto print = [&](const std::string& name, const Totals& totals) {
    std::printf("%8.0f %18.2f %13.2f %19.1f %28lu %16lu  %.70s\n", totals.launches,
                totals.instructions / size, totals.sectors / size, totals.largest.warps_for_each_sm,
                totals.largest.longest_warp, totals.largest.dependent_loads, name.c_str());
  };
  for (const auto& [name, totals] : kernels) print(name, totals);
  print("all", all);

  const simulator::LaunchCounts* narrowest = &all.largest;
  for (const simulator::LaunchCounts& launch : counts.launches) {
    const bool matters = static_cast<double>(launch.warp_instructions) > all.instructions / 50 ||
                         static_cast<double>(launch.sectors) > all.sectors / 50;
    if (matters && launch.warps_for_each_sm < narrowest->warps_for_each_sm) narrowest = &launch;
  }
  std::printf(
      "Of the launches with over 2%% of the work, the narrowest has %.1f warps for each SM: %s\n",
      narrowest->warps_for_each_sm, narrowest->kernel.c_str());
  const simulator::Resources held = simulator::resources();
  std::printf("%lu waits, %.4f bytes a byte over the bus, pools of %.2f on the device\n",
              counts.host_waits,
              static_cast<double>(counts.bytes_uploaded + counts.bytes_downloaded) / size,
              static_cast<double>(held.device_bytes - callers_memory) / size);
}

double cpu_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

// The first call grows the pools, and the second is counted.
void code_whole_blocks(const Options& options, Bytes input) {
  const Resources resources{.backend = "cpu"};
  cuda::Context buffers(0, {}, false);
  const size_t capacity = compress_bound(input.size(), options);
  const auto plain = buffers.guest().allocate(input.size());
  const auto packed = buffers.guest().allocate(capacity);
  cuda::Call{buffers.guest(), nullptr, resources}.upload(input, plain.get());
  const auto count = [&](const char* title, const std::function<void(cuda::Context&)>& call) {
    const size_t before = simulator::resources().device_bytes;
    cuda::Context context(0, {}, false);
    simulator::settings().counts_loads = false;
    call(context);
    simulator::settings().counts_loads = true;
    simulator::take_counts();
    const double start = cpu_seconds();
    call(context);
    const double seconds = cpu_seconds() - start;
    const simulator::Counts counts = simulator::take_counts();
    const auto size = static_cast<double>(input.size());
    std::printf("%s\n", title);
    report(counts, size, before);
    std::printf("The host took %.4f ns a byte of CPU time\n\n",
                1e9 * (seconds - counts.card_seconds) / size);
  };
  cuda::Item item{plain.get(), input.size(), packed.get(), capacity};
  count("Encoding, unchecked", [&](cuda::Context& context) {
    context.compress({&item, 1}, options, resources, nullptr);
  });
  std::printf("%zu bytes\n\n", item.output_size);
  item = {packed.get(), item.output_size, plain.get(), input.size()};
  count("Decoding", [&](cuda::Context& context) {
    context.decompress({&item, 1}, resources, nullptr);
  });
}

void run(const std::vector<std::string>& arguments) {
  const std::map<std::string, void (*)(gpu::Queue&, Batch, Workspace&)> kernels{
      {"sort", sort}, {"invert", invert}, {"copies", find_copies}, {"matches", longest_matches}};
  const bool whole = arguments.size() >= 2 && (arguments[0] == "lz" || arguments[0] == "numbers");
  if (!whole && (arguments.size() < 2 || !kernels.contains(arguments[0]))) {
    throw std::invalid_argument(
        "usage: gpu_counts sort|invert|copies|matches|lz|numbers FILE [CARD [MIB [DTYPE]]]");
  }
  simulator::settings().cards = {
      simulator::card_named(arguments.size() > 2 ? arguments[2] : "rtx4090")};
  simulator::settings().check_races = false;  // it would take time and memory, and change no count
  const size_t most = (arguments.size() > 3 ? std::stoul(arguments[3]) : 32) * kMiB;
  const Buffer input(most);
  std::ifstream file(arguments[1], std::ios::binary);
  const auto size = static_cast<size_t>(
      file.read(reinterpret_cast<char*>(input.data()), static_cast<std::streamsize>(most))
          .gcount());
  if (size == 0) throw std::invalid_argument("cannot read " + arguments[1]);
  if (whole) {
    const Options options = arguments.size() > 4 ? Options{.level = 1, .dtype = arguments[4]}
                                                 : Options{.level = 1, .method = arguments[0]};
    return code_whole_blocks(options, input.first(size));
  }
  simulator::settings().counts_loads = true;

  constexpr size_t kBlockSize = 2 * kMiB;
  std::vector<Bytes> blocks;
  for (size_t start = 0; start < size; start += kBlockSize) {
    blocks.emplace_back(input.data() + start, std::min(kBlockSize, size - start));
  }
  Workspace arrays(6 * size + 8 * blocks.size() * Workspace::kOverhead);
  const auto runtime = gpu::cuda_cards().list.at(0).adapter->open();
  gpu::Queue queue(*runtime);
  kernels.at(arguments[0])(queue, blocks, arrays);
  report(simulator::take_counts(), static_cast<double>(size));
}

}  // namespace
}  // namespace lanezip::bench

int main(int argc, char** argv) {
  try {
    lanezip::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
