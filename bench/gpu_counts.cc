// What the GPU kernels would cost a device, counted on the host. The times of these cases are the
// host's, and say nothing about any GPU.

#include "bench/cases.h"
#include "dispatch/backends.h"
#include "gpu/host_runtime.h"
#include "gpu/kernels.h"

namespace lanezip::bench {
namespace {

void report(benchmark::State& state, const gpu::Counters& counts, size_t size, size_t batches,
            size_t largest_batch) {
  const auto per = [](u64 count, size_t unit) {
    return static_cast<double>(count) / static_cast<double>(unit);
  };
  state.counters["launches/batch"] = per(counts.launches, batches);
  state.counters["syncs/batch"] = per(counts.synchronizations, batches);
  state.counters["moved/byte"] = per(counts.device_bytes, size);
  state.counters["bus/byte"] = per(counts.bus_bytes, size);
  state.counters["memory/byte"] = per(counts.peak_memory, largest_batch);
  state.SetLabel("counted on the CPU");
}

using Batch = std::span<const Bytes>;
using RunBatch = void (*)(gpu::Queue& queue, Batch batch, Workspace& arrays);

gpu::SortTask sort_task(Bytes block, Workspace& arrays) {
  return {block, arrays.take<u8>(block.size()), {}, arrays.take<u32>(1)};
}

void sort(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  std::vector<gpu::SortTask> tasks;
  for (const Bytes block : batch) tasks.push_back(sort_task(block, arrays));
  gpu::host::kernels().sort(queue, tasks);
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
  gpu::host::kernels().invert(queue, tasks);
}

void find_copies(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  std::vector<gpu::CopyTask> tasks;
  for (const Bytes block : batch) {
    tasks.push_back({block,
                     {6, 16, 2, 1},
                     arrays.take<Copy>(most_copies(block.size())),
                     arrays.take<size_t>(1).data()});
  }
  gpu::host::kernels().find_copies(queue, tasks);
}

template <u32 kSize, u32 kMaxLength>
void longest_matches(gpu::Queue& queue, Batch batch, Workspace& arrays) {
  std::vector<gpu::MatchTask> tasks;
  for (const Bytes block : batch) {
    tasks.push_back({block, {kSize, kMaxLength, 0}, arrays.take<Match>(block.size())});
  }
  gpu::host::kernels().longest_matches(queue, tasks);
}

void add_counts(const char* kernel, const Input& input, RunBatch run_batch) {
  const auto body = [&input, run_batch](benchmark::State& state) {
    const std::vector<Bytes> blocks = input.blocks();
    const size_t most = std::min(gpu::kMaxBatchBlocks, kMaxBlockSize / input.block_size);
    const size_t largest = std::min(input.size, most * input.block_size);
    Workspace arrays(6 * largest + 8 * most * Workspace::kOverhead);
    gpu::HostRuntime runtime;
    gpu::Queue queue(runtime);
    for ([[maybe_unused]] auto iteration : state) {
      for (size_t first = 0; first < blocks.size(); first += most) {
        const Workspace::Scope scope(arrays);
        run_batch(queue, Batch(blocks).subspan(first, std::min(most, blocks.size() - first)),
                  arrays);
      }
    }
    report(state, queue.counters(), input.size, divide_up(blocks.size(), most), largest);
  };
  const std::string name = std::string("gpu_counts/") + kernel + "/" + input.name;
  benchmark::RegisterBenchmark(name.c_str(), body)->Iterations(1)->Unit(benchmark::kSecond);
}

}  // namespace

void add_gpu_count_cases(const Input& input) {
  if (input.size == 0) return;
  add_counts("bwt", input, sort);
  add_counts("inverse_bwt", input, invert);
  if (input.block_size <= kMaxSearchSize) add_counts("find_copies", input, find_copies);
  add_counts("longest_matches_4k", input, longest_matches<4096, 16>);
  add_counts("longest_matches_16k", input, longest_matches<16384, 2044>);
}

}  // namespace lanezip::bench
