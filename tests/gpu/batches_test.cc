// How the calls for device memory share out a card's memory, on simulated cards.
#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include <map>

#include "api/cuda/context.h"
#include "tests/simulator/simulator.h"
#include "tests/support/arrays.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

// Gives out no piece above `limit`.
struct Rationed {
  gpu::Allocator allocator() {
    return {[this](size_t size) {
              void* memory = nullptr;
              if (size <= limit) cudaMalloc(&memory, size);
              largest = std::max(largest, memory != nullptr ? size : 0);
              return memory;
            },
            [](void* memory) { cudaFree(memory); }};
  }

  size_t limit = ~size_t{0};
  size_t largest = 0;
};

class Batches : public testing::Test {
 protected:
  void SetUp() override { ASSERT_EQ(cudaSetDevice(0), cudaSuccess); }
  void TearDown() override { EXPECT_EQ(simulator::take_faults(), std::vector<std::string>()); }

  // From the host's memory and back. Returns how often the kernel of that name was launched.
  static size_t round_trip(cuda::Context& context, const Data& data, const Options& options,
                           std::string_view kernel) {
    simulator::take_counts();
    Data packed(compress_bound(data.size(), options));
    cuda::Item item{data.data(), data.size(), packed.data(), packed.size()};
    context.compress({&item, 1}, options, {.threads = 3}, nullptr);
    packed.resize(item.output_size);
    EXPECT_TRUE(packed == pack(data, options, {.backend = "cpu"}));
    Data restored(data.size());
    item = {packed.data(), packed.size(), restored.data(), restored.size()};
    context.decompress({&item, 1}, {}, nullptr);
    EXPECT_TRUE(restored == data);
    return std::ranges::count_if(simulator::take_counts().launches,
                                 [&](const auto& own) { return own.kernel == kernel; });
  }

  const Data floats_ = weights(400'000);
  const Options options_{.level = 1, .block_size = 64 * kKiB, .dtype = "<f4"};
};

TEST_F(Batches, NumbersTakeOneBatchAndAtMostSixTimesItsSize) {
  Rationed memory;
  cuda::Context context(0, memory.allocator(), true);
  EXPECT_EQ(round_trip(context, floats_, options_, "split_numbers"), 1U);
  EXPECT_LE(memory.largest, 6 * floats_.size());
}

TEST_F(Batches, AreHalvedWhenAnAllocationFails) {
  Rationed memory;
  cuda::Context context(0, memory.allocator(), true);
  memory.limit = memory.largest;  // what the self-test took
  EXPECT_GE(round_trip(context, floats_, options_, "split_numbers"), 2U);
  EXPECT_GE(
      round_trip(context, prose(400'000), {.level = 3, .block_size = 16 * kKiB}, "split_sections"),
      4U);
}

// CUB's storage is apart from the pool, and must not be what fails once the batch has begun.
TEST_F(Batches, AreHalvedIfOnlyTheLastByteIsLacking) {
  std::map<void*, size_t> held;
  size_t budget = ~size_t{0};
  size_t peak = 0;
  const auto allocate = [&](size_t size) {
    size_t total = size;
    for (const auto& [memory, taken] : held) total += taken;
    void* memory = nullptr;
    if (total > budget || cudaMalloc(&memory, size) != cudaSuccess) return memory;
    held[memory] = size;
    peak = std::max(peak, total);
    return memory;
  };
  const auto release = [&](void* memory) {
    held.erase(memory);
    cudaFree(memory);
  };
  const Options options{.level = 3, .method = "lz", .block_size = 32 * kKiB};
  for (const size_t batches : {1, 2}) {
    cuda::Context context(0, {allocate, release}, false);
    EXPECT_EQ(round_trip(context, prose(200'000), options, "split_sections"), batches);
    budget = peak - 1;
  }
}

TEST_F(Batches, FailIfNotEvenOneBlockFits) {
  Rationed memory;
  cuda::Context context(0, memory.allocator(), true);
  memory.limit = memory.largest;
  EXPECT_THROW(round_trip(context, floats_, {.level = 1, .dtype = "<f4"}, ""), Error);
}

TEST_F(Batches, LeaveHalfOfTheFreeMemoryToTheProgram) {
  cuda::Context context(0, {}, true);
  const size_t before = simulator::resources().device_bytes;
  const size_t whole = std::exchange(simulator::settings().cards[0].memory, before + 4 * kMiB);
  EXPECT_GE(round_trip(context, floats_, options_, "split_numbers"), 2U);
  EXPECT_LE(simulator::resources().device_bytes - before, 2 * kMiB);
  simulator::settings().cards[0].memory = whole;
}

TEST_F(Batches, ManyItemsArePlannedOneBatchAhead) {
  cuda::Context context(0, {}, false);
  const Data data = weights(80);
  const Options options{.level = 1, .dtype = "<f4"};
  const Data expected = pack(data, options, {.backend = "cpu"});
  // Most items are empty, which keeps the simulation short.
  std::vector<Data> outputs(2 * cuda::kBatchBlocks + 1, Data(999));
  std::vector<cuda::Item> items;
  for (Data& output : outputs)
    items.push_back(
        {data.data(), items.size() % 512 == 0 ? data.size() : 0, output.data(), output.size()});
  context.compress(items, options, {.threads = 2}, nullptr);
  for (size_t i = 0; i < items.size(); i += 256) {
    outputs[i].resize(items[i].output_size);
    EXPECT_TRUE(outputs[i] == (i % 512 == 0 ? expected : pack({}, options))) << i;
  }
}

TEST_F(Batches, AnyAmountPassesThroughALittlePinnedMemory) {
  cuda::Context context(0, {}, false);
  const Data data = random_bytes(999'999);
  Data back(data.size());
  context.guest().run(nullptr, {kMiB, 64 * kKiB}, [&](BlockDevice& device) {
    const u8* const there = device.uploaded<u8>(data);
    const Bytes kept = device.download({there, 5000});
    device.fetch(back.data(), {there, static_cast<u32>(data.size())});
    device.wait();
    EXPECT_TRUE(std::ranges::equal(kept, Bytes(data).first(5000)));
  });
  EXPECT_TRUE(back == data);
}

// Noise that repeats only far into the block is found by the last step of the probe.
TEST_F(Batches, NoWarpReadsAWholeBlockOfNoise) {
  cuda::Context context(0, {}, false);
  Data noise = random_bytes(kShortestProbed + 999);
  for (const bool repeats : {false, true}) {
    if (repeats) std::copy_n(&noise[7777], 9000, &noise[noise.size() - 9000]);
    const Options options{.level = 3, .method = "lz"};
    Data packed(compress_bound(noise.size(), options));
    cuda::Item item{noise.data(), noise.size(), packed.data(), packed.size()};
    simulator::take_counts();
    context.compress({&item, 1}, options, {}, nullptr);
    packed.resize(item.output_size);
    EXPECT_TRUE(packed == pack(noise, options, {.backend = "cpu"}));
    EXPECT_EQ(packed.size() < noise.size(), repeats);
    const auto launches = simulator::take_counts().launches;
    const auto counting =
        std::ranges::find(launches, "count_repeats", &simulator::LaunchCounts::kernel);
    ASSERT_NE(counting, launches.end());
    EXPECT_LT(counting->longest_warp, noise.size() / 32);
  }
}

}  // namespace
}  // namespace lanezip::test
