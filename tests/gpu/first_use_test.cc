// The first use of a card for whole blocks: what the self-test catches, and which contexts it
// makes. A process tests a card once, so each test runs in a child.
#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include <thread>

#include "gpu/cuda_runtime.h"
#include "lanezip/cuda.h"
#include "tests/dispatch/in_child.h"
#include "tests/simulator/simulator.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using simulator::settings;

void in_new_process(const std::function<void()>& body) {
  EXPECT_TRUE(passes_in_child(body, std::exit));
}

// It gives zeros, as a real card may. A simulated one would fault the first read of what a lost
// launch left unwritten, and so do the self-test's work for it.
constexpr lanezip_cuda_allocator kZeroed{[](void*, size_t size) {
                                           void* memory = nullptr;
                                           cudaMalloc(&memory, size);
                                           const Data zeros(size);
                                           cudaMemcpy(memory, zeros.data(), size,
                                                      cudaMemcpyHostToDevice);
                                           return memory;
                                         },
                                         [](void*, void* memory) { cudaFree(memory); }, nullptr};

// Empty if the card passes.
std::string failure_to_open(int device) {
  lanezip_cuda* context = nullptr;
  lanezip_error error{};
  const lanezip_status status = lanezip_cuda_open(device, &kZeroed, 0, &context, &error);
  lanezip_cuda_close(context);
  EXPECT_TRUE(status == LANEZIP_OK || status == LANEZIP_BACKEND_FAILED);
  return status == LANEZIP_OK ? "" : error.message;
}

TEST(FirstUse, OpeningCatchesEachLostLaunch) {
  in_new_process([] {
    settings().warp_budget = 3'000'000;
    ASSERT_EQ(failure_to_open(0), "");
    const std::vector launches = simulator::take_counts().launches;
    u64 instructions = 0;
    for (const auto& launch : launches) instructions += launch.warp_instructions;
    EXPECT_GT(launches.size(), 20U);
    EXPECT_LT(instructions, 3'000'000U);
    settings().check_races = false;  // a fault would do the self-test's work for it
    // The first only clears padding, on which no result depends.
    for (size_t lost = 1; lost < launches.size(); ++lost) {
      settings().lost_launch = static_cast<int64_t>(lost);
      EXPECT_NE(failure_to_open(0), "") << lost << " " << launches[lost].kernel;
      simulator::take_faults();  // a later kernel may follow a null pointer
    }
  });
}

TEST(FirstUse, OpeningCatchesABrokenCard) {
  in_new_process([] {
    settings().cards[1].broken = true;
    EXPECT_NE(failure_to_open(1).find("failed to start"), std::string::npos);
    EXPECT_EQ(simulator::resources().contexts.live, 0U);
  });
}

TEST(FirstUse, TheBackEndTestsWholeBlocksOnceAndBeforeItCodesAny) {
  in_new_process([] {
    const Data text = prose(2000);
    const Options fast{.level = 1};
    const Resources on_card{.backend = "gpu:0", .threads = 1};
    const Data packed = pack(text, fast, {.backend = "cpu"});
    gpu::cuda_cards().list[0].adapter->prepare();
    const auto expect_refusal = [&] {
      EXPECT_TRUE(fails([&] { pack(text, fast, on_card); }, ErrorCode::backend, "whole blocks"));
      EXPECT_TRUE(fails([&] { unpack(packed, on_card); }, ErrorCode::backend, "whole blocks"));
    };
    settings().skip_launches = true;
    expect_refusal();
    settings().skip_launches = false;

    const auto launches = [&] {
      simulator::take_counts();
      EXPECT_TRUE(pack(text, fast, on_card) == packed);
      return simulator::take_counts().launches.size();
    };
    const size_t first = launches();
    EXPECT_LT(launches(), first);
  });
}

// The program works on card 2, and calls from a thread that has never chosen a device.
TEST(FirstUse, NoCallMakesAContextOnAnotherCard) {
  in_new_process([] {
    const Data text = prose(2000);
    int device = 0;
    EXPECT_EQ(lanezip_cuda_device_of(text.data(), &device, nullptr), LANEZIP_OK);
    EXPECT_EQ(device, -1);
    EXPECT_EQ(simulator::resources().contexts.created, 0U);

    void* memory = nullptr;
    ASSERT_EQ(cudaSetDevice(2), cudaSuccess);
    ASSERT_EQ(cudaMalloc(&memory, 4000), cudaSuccess);
    std::thread([&] {
      EXPECT_EQ(lanezip_cuda_device_of(memory, &device, nullptr), LANEZIP_OK);
      EXPECT_EQ(device, 2);
      for (const lanezip_cuda_allocator* allocator :
           std::array<const lanezip_cuda_allocator*, 2>{&kZeroed}) {
        lanezip_cuda* context = nullptr;
        ASSERT_EQ(lanezip_cuda_open(2, allocator, 0, &context, nullptr), LANEZIP_OK);
        lanezip_options options = LANEZIP_OPTIONS_INIT;
        options.level = 1;
        Data restored(text.size());
        size_t size = 0;
        EXPECT_EQ(lanezip_cuda_compress(context, text.data(), text.size(), memory, 4000, &size,
                                        &options, nullptr, nullptr),
                  LANEZIP_OK);
        EXPECT_EQ(lanezip_cuda_decompress(context, memory, size, restored.data(), restored.size(),
                                          &size, nullptr, nullptr, nullptr),
                  LANEZIP_OK);
        EXPECT_TRUE(restored == text);
        lanezip_cuda_close(context);
      }
    }).join();
    EXPECT_EQ(simulator::resources().contexts.created, 1U);
  });
}

}  // namespace
}  // namespace lanezip::test
