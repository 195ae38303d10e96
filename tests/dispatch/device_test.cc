// Devices in the pipeline: faults, memory and scheduling.
#include <gtest/gtest.h>

#include "codecs/codec.h"
#include "gpu/proof.h"
#include "gpu/self_test.h"
#include "tests/dispatch/rig.h"
#include "tests/dispatch/test_card.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

// The calls that a fault can strike when a tested card starts and runs the first block.
i64 count_calls(Way way, Fault fault) {
  TestCard card;
  card.prepare();
  card.calls = card.copies = 0;
  const Texts texts(1);
  Rig({&card}, way, Mode::required, texts).run();
  return fault == Fault::refusal ? card.calls : card.copies;
}

class Faults : public testing::TestWithParam<std::tuple<Way, Fault>> {};
INSTANTIATE_TEST_SUITE_P(, Faults,
                         testing::Combine(testing::Values(Way::compress, Way::decompress),
                                          testing::Values(Fault::refusal, Fault::corruption)));

TEST_P(Faults, AutoWarnsOnceAndLosesNothing) {
  const auto way = std::get<0>(GetParam());
  const Fault fault = std::get<1>(GetParam());
  const Texts texts(6);
  const i64 calls = count_calls(way, fault);
  size_t dropped = 0;
  // Which copy a flip meets depends on how blocks fall into batches, and many flips do no harm.
  for (i64 call = 0; call < calls || (dropped == 0 && call < 50 * calls); ++call) {
    SCOPED_TRACE(call);
    TestCard card;
    card.prepare();
    card.arm(fault, call % calls);
    {
      Rig rig({&card}, way, Mode::automatic, texts);
      // A flipped bit may be one that nothing reads.
      rig.run_until([&] { return fault == Fault::refusal ? card.dropped() : card.struck(); });
      rig.run();
      ASSERT_EQ(rig.warnings.size(), card.dropped() ? 1U : 0U);
      dropped += rig.warnings.size();
    }
    ASSERT_EQ(card.allocated.level(), 0);
  }
  EXPECT_GT(dropped, 0U);
}

TEST_P(Faults, ARequiredDeviceFailsWithTheReason) {
  const auto way = std::get<0>(GetParam());
  const Fault fault = std::get<1>(GetParam());
  const Texts texts(4);
  const i64 calls = count_calls(way, fault);
  size_t failures = 0;
  for (i64 call = 0; call < calls || (failures == 0 && call < 50 * calls); ++call) {
    TestCard card;
    card.prepare();
    card.arm(fault, call % calls);
    Rig rig({&card}, way, Mode::required, texts);
    const auto run = [&] { rig.run_until([&] { return card.struck(); }); };
    if (fault == Fault::refusal) {
      ASSERT_TRUE(fails(run, ErrorCode::backend, "planted fault")) << call;
      ++failures;
    } else if (const std::optional<Error> error = error_from(run)) {
      ASSERT_EQ(error->code(), ErrorCode::backend) << error->what();
      ++failures;
    }
    EXPECT_TRUE(rig.warnings.empty());
  }
  EXPECT_GT(failures, 0U);
}

TEST(SelfTest, RunsOnceAndReportsEveryRefusal) {
  TestCard sound;
  sound.prepare();
  const i64 calls = sound.calls;
  sound.prepare();
  EXPECT_EQ(sound.calls, calls + 1);  // the free memory
  for (i64 call = 0; call < calls; ++call) {
    TestCard card;
    card.arm(Fault::refusal, call);
    ASSERT_TRUE(fails([&] { card.prepare(); }, ErrorCode::backend, "planted fault")) << call;
    ASSERT_EQ(card.allocated.level(), 0);
  }
}

TEST(SelfTest, AWrongResultKeepsTheCardOutAndTheOtherGoesOn) {
  TestCard sound;
  sound.prepare();
  TestCard wrong;
  wrong.arm(Fault::corruption, sound.copies - 1);  // the inverse's text, which no kernel verifies
  sound.copies = 0;
  const Texts texts(8);
  Rig rig({&wrong, &sound}, Way::compress, Mode::automatic, texts);
  rig.run_until([&] { return sound.copies != 0; });
  ASSERT_EQ(rig.warnings.size(), 1U);
  EXPECT_NE(rig.warnings[0].find("self-test"), std::string::npos) << rig.warnings[0];
  EXPECT_FALSE(sound.dropped());

  const i64 calls = wrong.calls;
  Rig later({&wrong, &sound}, Way::compress, Mode::automatic, texts);
  sound.copies = 0;
  later.run_until([&] { return sound.copies != 0; });
  EXPECT_TRUE(later.warnings.empty());
  EXPECT_EQ(wrong.calls, calls);
}

// These faults leave only true copies and matches, so no proof can see them.
TEST(SelfTest, CatchesAMatchFinderThatMissesTheBest) {
  gpu::HostRuntime runtime;
  gpu::Kernels kernels = gpu::host::kernels();
  const auto run = [&] { gpu::self_test(kernels, runtime, 600); };
  kernels.longest_matches = [](gpu::Queue& queue, std::span<const gpu::MatchTask> tasks) {
    gpu::host::kernels().longest_matches(queue, tasks);
    tasks.back().matches[10] = {};
  };
  EXPECT_TRUE(fails(run, ErrorCode::backend, "longest match"));
  kernels.find_copies = [](gpu::Queue& queue, std::span<const gpu::CopyTask> tasks) {
    gpu::host::kernels().find_copies(queue, tasks);
    --*tasks.front().count;
  };
  EXPECT_TRUE(fails(run, ErrorCode::backend, "parse"));
}

TEST(Devices, MatchFindersKeepToTheSurveyAndFailCleanly) {
  constexpr Search kSearch{5, 16, 8, 2};
  constexpr Window kWindow{4096, 16, 0};
  const Data text = prose(2 * kKiB);
  for (const bool exact : {false, true}) {
    const gpu::Survey survey(find_backend("cpu"));
    Workspace workspace(exact ? survey.longest_matches_memory(text.size(), kWindow)
                              : survey.find_copies_memory(text.size(), kSearch));
    const auto run = [&](TestCard& card) {
      const gpu::Device device(card, find_backend("cpu"), {1, 1, {}, card.memory});
      std::vector<Match> matches(text.size());
      std::vector<Copy> copies(most_copies(text.size()));
      if (exact) {
        device.longest_matches(text, kWindow, matches, workspace);
        EXPECT_TRUE(gpu::matches_hold(text, kWindow, matches));
      } else {
        copies.resize(device.find_copies(text, kSearch, copies, workspace));
        EXPECT_TRUE(gpu::copies_hold(text, copies));
      }
    };
    TestCard sound;
    run(sound);
    EXPECT_EQ(sound.allocated.peak(), survey.demand().device + survey.demand().pinned);
    for (i64 call = 0; call < sound.calls; ++call) {
      TestCard card;
      card.arm(Fault::refusal, call);
      ASSERT_TRUE(fails([&] { run(card); }, ErrorCode::backend, "planted fault")) << call;
      ASSERT_EQ(card.allocated.level(), 0);
    }
    size_t caught = 0;
    for (i64 copy = 0; copy < sound.copies; ++copy) {
      TestCard card;
      card.arm(Fault::corruption, copy);
      caught += fails([&] { run(card); }, ErrorCode::backend, "wrong result") ? 1 : 0;
    }
    EXPECT_GT(caught, 0U);
  }
}

TEST(Devices, DamageIsNotBlamedOnThem) {
  const Texts texts(8);
  for (const Mode mode : {Mode::automatic, Mode::required}) {
    TestCard card;
    card.prepare();
    card.copies = 0;
    Rig rig({&card}, Way::decompress, mode, texts);
    rig.run_until([&] { return card.copies != 0; });
    rig.input[rig.input.size() / 2] ^= 1;
    EXPECT_TRUE(fails([&] { rig.run(); }, ErrorCode::damaged));
    EXPECT_FALSE(card.dropped());
  }
}

TEST(Devices, BatchesKeepWithinTheCardAndTheBudget) {
  const Texts texts(24);
  TestCard card;
  card.prepare();
  const auto peak = [&](u64 budget) {
    card.allocated.forget_peak();
    Rig({&card}, Way::compress, Mode::required, texts, {.threads = 2, .memory = budget}).run();
    return card.allocated.peak();
  };
  const gpu::Survey survey(find_backend("cpu"));
  const size_t workspace = codec_by_name("bwt")->encode_memory(kKiB, {}, survey);
  const gpu::Demand demand = survey.demand();
  const size_t staging = demand.device + demand.pinned;
  const size_t block = 2 * kKiB + workspace + staging;
  EXPECT_LE(peak(block), staging);
  EXPECT_LE(peak(3 * block), 3 * staging);
  EXPECT_TRUE(fails([&] { peak(block - 1); }, ErrorCode::memory));
  card.memory = 2 * demand.device;  // less the reserve, room for one block
  EXPECT_LE(peak(0), staging);

  card.memory = demand.device / 2;
  EXPECT_TRUE(fails([&] { peak(0); }, ErrorCode::backend, "device memory"));
  const i64 calls = card.calls;
  Rig rig({&card}, Way::compress, Mode::automatic, texts);
  rig.run_until([&] { return card.calls != calls; });
  rig.run();
  EXPECT_EQ(card.calls, calls + 1);  // the free memory
  EXPECT_TRUE(rig.warnings.empty());
}

TEST(Devices, AutoLooksForThemOnlyForLongSortsAndNeverWaits) {
  std::atomic<int> searches = 0;
  std::promise<void> finished;
  const auto find = [&] {
    if (++searches == 1) finished.get_future().wait();
    return std::vector<gpu::Adapter*>();  // as with no driver
  };
  const auto warn = [](std::string_view warning) { ADD_FAILURE() << warning; };
  const Budget budget({&find_backend("cpu"), {find, false, 4 * kKiB}},
                      {.threads = 2, .warn = warn});
  const auto encoder = [&](const char* method) {
    return lnz::make_encoder([](auto) {}, {.method = method, .block_size = kKiB}, budget);
  };
  encoder("store")->consume(prose(20 * kKiB));
  auto stream = encoder("bwt");
  for (int i = 0; i < 3; ++i) stream->consume(prose(8 * kKiB));
  stream = encoder("bwt");
  EXPECT_EQ(searches, 0);
  stream->consume(prose(20 * kKiB));
  finished.set_value();
  stream.reset();
  EXPECT_EQ(searches, 1);
}

// Counts itself as computing, except while it is in the back end.
struct SortJob final : Job {
  SortJob(Gauge& computing, Gauge& waiting) : computing_(computing), waiting_(waiting) {}

  void operator()(const Backend& backend, Workspace& workspace) override {
    compute();
    waiting_.add(1);
    backend.bwt(Bytes(text_).first(kKiB), workspace.take<u8>(kKiB), {}, workspace.take<u32>(1),
                workspace);
    waiting_.add(-1);
    compute();
  }
  void deliver() override {}

 private:
  void compute() {
    computing_.add(1);
    std::this_thread::yield();
    computing_.add(-1);
  }

  Gauge& computing_;
  Gauge& waiting_;
  Data text_ = prose(kKiB + kSlack);
};

TEST(Devices, ManyBlocksWaitOnThemWhileOneThreadComputes) {
  TestCard first(false);
  TestCard second;
  second.prepare();
  second.copies = 0;
  Gauge computing;
  Gauge waiting;
  const auto find = [&] { return std::vector<gpu::Adapter*>{&first, &second}; };
  const Budget budget({&find_backend("cpu"), {find, true}}, {.threads = 1});
  const Footprint footprint = budget.footprint(0, 0, [](const Backend& backend) {
    return backend.bwt_memory(kKiB) + 2 * kKiB + 2 * Workspace::kOverhead;
  });
  Pipeline pipeline(budget, [&] { return std::make_unique<SortJob>(computing, waiting); });
  for (int round = 0; round < 100 && (waiting.peak() <= 4 || second.copies == 0); ++round) {
    for (int i = 0; i < 40; ++i) {
      pipeline.admit(footprint);
      pipeline.open_job();
      pipeline.submit();
    }
    pipeline.drain();
  }
  EXPECT_EQ(computing.peak(), 1U);
  EXPECT_GT(waiting.peak(), 4U);  // more than there are queues
  EXPECT_GT(second.copies, 0);
}

TEST(Batchers, WaitingCallsShareBatchesWithinTheLimit) {
  static std::atomic<size_t> largest;
  largest = 0;
  const auto kernel = [](gpu::Queue&, std::span<const gpu::SortTask> tasks) {
    largest = std::max(largest.load(), tasks.size());  // there is one queue
    for (const gpu::SortTask& task : tasks) ++task.rows[0];
    std::this_thread::yield();
  };
  TestCard card;
  Data text(kKiB);
  u32 row = 0;
  const gpu::SortTask task{text, text, {}, {&row, 1}};
  const std::vector<gpu::SortTask> three(3, task);
  gpu::Station station(card, {1, gpu::kMaxBatchBlocks, gpu::batch_memory(three), card.memory},
                       nullptr);
  gpu::Batcher<gpu::SortTask> batcher(station, kernel);
  const auto call = [&] {
    u32 runs = 0;
    for (u32 calls = 1; calls < 100'000 && (calls < 100 || largest < 3); ++calls) {
      batcher.run({text, text, {}, {&runs, 1}});
      ASSERT_EQ(runs, calls);
    }
  };
  std::vector<std::jthread> threads(8);
  for (std::jthread& thread : threads) thread = std::jthread(call);
  threads.clear();
  EXPECT_EQ(largest, 3U);
}

void expect_same_bytes(const std::string& backend, size_t size, size_t block_size) {
  const Options options{.block_size = block_size};
  for (const auto& [name, data] : samples(size)) {
    const Data packed = pack(data, options, {.backend = "cpu"});
    EXPECT_TRUE(pack(data, options, {.backend = backend}) == packed) << name;
    EXPECT_TRUE(unpack(packed, {.backend = backend}) == data) << name;
    EXPECT_TRUE(unpack_by_index(packed, {.backend = backend}) == data) << name;
  }
}

TEST(Devices, TheHostWritesAndReadsTheSameBytes) {
  EXPECT_EQ(find_backend("gpu-host").name(), "gpu-host");
  expect_same_bytes("gpu-host", 5000, kKiB);
  EXPECT_TRUE(fails([] { find_backend("gpu:9999"); }, ErrorCode::backend, "unusable"));
  EXPECT_TRUE(fails([] { find_backend("gpu:x"); }, ErrorCode::invalid_argument));
}

TEST(RealDevices, WriteAndReadTheSameBytes) {
  if (const auto error = error_from([] { choose_backend("gpu"); })) GTEST_SKIP() << error->what();
  expect_same_bytes("gpu", 5000, kKiB);
  expect_same_bytes("gpu", 40 * kMiB + 1, 3 * kMiB);
}

}  // namespace
}  // namespace lanezip::test
