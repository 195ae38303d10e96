// What nvcc makes of the kernels, on the simulated cards.
#include <gtest/gtest.h>

#include <numeric>

#include "gpu/cuda_runtime.h"
#include "gpu/layout.h"
#include "tests/simulator/simulator.h"
#include "tests/support/backends.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

// In the order of their device numbers.
const std::array<std::string, 4> kCards{"t4", "a100", "rtx4090", "h100"};
constexpr size_t kTuring = 0;
constexpr size_t kHopper = 3;

struct Setting {
  std::string name;
  Options options;
};

const std::array<Setting, 5> kSettings{{{"level3", {.level = 3}},
                                        {"level5", {.level = 5}},
                                        {"level9", {.level = 9}},
                                        {"a2", {.method = "a2"}},
                                        {"bz2", {.level = 1, .format = "bz2"}}}};

class OnSimulatedCard : public testing::TestWithParam<std::tuple<size_t, size_t>> {
 protected:
  void expect_same_bytes(const Data& data, size_t block_size) {
    const auto [card, setting] = GetParam();
    simulator::settings().shuffle = card + setting;
    // The cards between these two run Turing's PTX, and no race depends on the shuffle.
    simulator::settings().check_races = before_.check_races && (card == kTuring || card == kHopper);
    Options options = kSettings[setting].options;
    if (options.format.empty()) options.block_size = block_size;
    const Resources on_card{.backend = "gpu:" + std::to_string(card), .threads = 2};
    const Data packed = pack(data, options, {.backend = "scalar"});
    EXPECT_TRUE(pack(data, options, on_card) == packed);
    EXPECT_TRUE(unpack(packed, on_card) == data);
    EXPECT_EQ(simulator::take_faults(), std::vector<std::string>());
  }
  void TearDown() override { simulator::settings() = before_; }

 private:
  simulator::Settings before_ = simulator::settings();
};

INSTANTIATE_TEST_SUITE_P(, OnSimulatedCard,
                         testing::Combine(testing::Range<size_t>(0, kCards.size()),
                                          testing::Range<size_t>(0, kSettings.size())),
                         [](const auto& param) {
                           return kCards[std::get<0>(param.param)] + "_" +
                                  kSettings[std::get<1>(param.param)].name;
                         });

TEST_P(OnSimulatedCard, CalgaryTextGivesTheReferenceBytes) {
  const auto path = test_data("corpus/calgary/book1");
  if (!path) GTEST_SKIP() << kNoTestData;
  Data text = read_file(*path);
  text.resize(210'000);  // three blocks of .bz2
  expect_same_bytes(text, 64 * kKiB);
  EXPECT_FALSE(simulator::take_counts().launches.empty());
}

TEST_P(OnSimulatedCard, DegenerateInputsGiveTheReferenceBytes) {
  for (const size_t size : {1, 9000}) {
    for (const auto& [name, data] : samples(size)) {
      SCOPED_TRACE(name);
      expect_same_bytes(data, 8 * kKiB);
    }
  }
}

// Arrays for a batch whose results nobody reads. Every block has the same ones.
class Blank {
 public:
  Blank(size_t block_size, size_t blocks)
      : size_(block_size), blocks_(blocks), text_(size_), out_(4 * size_ + sizeof(Copy)) {}

  void run_every_kernel(gpu::Queue& queue) {
    const gpu::Kernels& kernels = gpu::cuda::kernels();
    const Bytes text = text_.first(size_);
    const u32 length = size_;
    u32 row = 0;
    size_t count = 0;
    kernels.sort(queue, batch(gpu::SortTask{text, out_.first(size_), {}, {&row, 1}}));
    kernels.invert(queue, batch(gpu::InvertTask{
                              {text.first(1), {&length, 1}}, {}, {&row, 1}, out_.first(size_)}));
    if (size_ <= kMaxSearchSize) {
      kernels.find_copies(
          queue, batch(gpu::CopyTask{text, {5, 16}, out<Copy>(most_copies(size_)), &count}));
    }
    kernels.longest_matches(queue, batch(gpu::MatchTask{text, {4096, 16, 0}, out<Match>(size_)}));
  }

 private:
  template <typename Task>
  std::vector<Task> batch(Task task) {
    return std::vector(blocks_, task);
  }
  template <typename T>
  std::span<T> out(size_t count) {
    return {reinterpret_cast<T*>(out_.data()), count};
  }

  size_t size_;
  size_t blocks_;
  Buffer text_;
  Buffer out_;
};

// A new queue for each batch has no room left over from a larger one.
void sweep(size_t card, const std::vector<int>& multiprocessors, size_t block_size, size_t blocks) {
  Blank blank(block_size, blocks);
  for (const int count : multiprocessors) {
    simulator::settings().cards[card].multiprocessors = count;
    const auto runtime = gpu::cuda_cards().list[card].adapter->open();
    gpu::Queue queue(*runtime);
    ASSERT_NO_THROW(blank.run_every_kernel(queue))
        << count << " SMs, " << blocks << " blocks of " << block_size;
  }
}

class SkippedLaunches : public testing::TestWithParam<size_t> {
 protected:
  void SetUp() override {
    simulator::settings().skip_launches = true;
    simulator::settings().cards[GetParam()].memory = 32 * kMaxBlockSize;
  }
  void TearDown() override { simulator::settings() = before_; }

 private:
  simulator::Settings before_ = simulator::settings();
};
INSTANTIATE_TEST_SUITE_P(, SkippedLaunches, testing::Values(kTuring, kHopper));

TEST_P(SkippedLaunches, NoCountOfMultiprocessorsOverflowsThePool) {
  std::vector<int> all(200);
  std::iota(all.begin(), all.end(), 1);
  for (const size_t size : {1, 440, 5000, 100'000}) {
    sweep(GetParam(), all, size, 1);
    sweep(GetParam(), all, size / 8 + 1, gpu::kMaxBatchBlocks);
  }
  sweep(GetParam(), {1, 54, 128, 200}, 2 * kMiB, 16);
}

// It stages gigabytes: run it with --gtest_also_run_disabled_tests.
TEST_P(SkippedLaunches, DISABLED_NorDoesTheLargestBatch) {
  sweep(GetParam(), {1, 200}, kMaxBlockSize, 1);
  sweep(GetParam(), {200}, kMaxBlockSize / gpu::kMaxBatchBlocks, gpu::kMaxBatchBlocks);
}

// A search that compared a whole run at each candidate would take many times more.
TEST(SimulatedCounts, RunsAndPeriodsAreCheapToMatch) {
  constexpr size_t kSize = 40'000;
  Data lone_byte(3000, 0);
  lone_byte.back() = 1;
  const Backend& card = find_backend("gpu:0");
  const auto instructions = [&](const Data& data) {
    Padded<u8> text(data);
    std::vector<Copy> copies(most_copies(kSize));
    std::vector<Match> matches(kSize);
    Workspace workspace;
    simulator::take_counts();
    card.find_copies(text.span(), {5, 16}, copies, workspace);
    card.longest_matches(text.span(), {16384, 2044, 0}, matches, workspace);
    u64 total = 0;
    for (const auto& launch : simulator::take_counts().launches) total += launch.warp_instructions;
    return total;
  };
  const u64 ordinary = instructions(prose(kSize));
  for (const Data& text : {Data(kSize, 0), repeated({1, 2, 3}, kSize), repeated(lone_byte, kSize),
                           broken_period(kSize, 1, 90), broken_period(kSize, 5, 3000)}) {
    EXPECT_LT(instructions(text), 9 * ordinary);
  }
}

}  // namespace
}  // namespace lanezip::test
