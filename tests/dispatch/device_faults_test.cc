// What happens when a device refuses a call or gives a wrong result.
#include <gtest/gtest.h>

#include "gpu/proof.h"
#include "gpu/self_test.h"
#include "tests/dispatch/rig.h"
#include "tests/dispatch/test_card.h"
#include "tests/support/backends.h"
#include "tests/support/errors.h"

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

TEST(Devices, MatchFindersKeepToTheirDemandAndFailCleanly) {
  constexpr Search kSearch{5, 16};
  constexpr Window kWindow{4096, 16, 0};
  Padded<u8> padded(prose(2 * kKiB));
  const Bytes text = padded.span();
  for (const bool exact : {false, true}) {
    const gpu::DemandProbe probe(find_backend("cpu"));
    Workspace workspace(exact ? probe.longest_matches_memory(text.size(), kWindow)
                              : probe.find_copies_memory(text.size(), kSearch));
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
    EXPECT_EQ(sound.allocated.peak(), probe.demand().device + probe.demand().pinned);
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

TEST(Devices, WrongMarksAreBlamedOnThemOnlyIfTheBlockIsIntact) {
  constexpr size_t kSize = 1000;
  constexpr Marks kMarks{.stride_log2 = 8};
  const Backend& cpu = find_backend("cpu");
  Workspace workspace(cpu.bwt_memory(kSize) + cpu.inverse_bwt_memory(kSize) + 16 * kSize);
  const MutableBytes text = workspace.take<u8>(kSize);
  const MutableBytes last = workspace.take<u8>(kSize);
  const MutableBytes heads = workspace.take<u8>(kSize);
  const auto lengths = workspace.take<u32>(kSize);
  const auto rows = workspace.take<u32>(kMarks.count(kSize));
  for (const Data& original : {prose(kSize), random_bytes(kSize, 1, 2), Data(kSize, 7)}) {
    std::ranges::copy(original, text.begin());
    cpu.bwt(text, last, kMarks, rows, workspace);
    const size_t count = cpu.find_runs(last, heads, lengths);
    const auto invert = [&](TestCard& card) {
      Workspace scratch(cpu.inverse_bwt_memory(kSize));
      const gpu::Device device(card, cpu, {1, 1, {}, card.memory});
      device.inverse_bwt({heads.first(count), lengths.first(count)}, kMarks, rows, text, scratch);
    };
    TestCard sound;
    invert(sound);
    TestCard faulty;
    faulty.arm(Fault::corruption, sound.copies - 2);  // the rows that it found at the marks
    EXPECT_TRUE(fails([&] { invert(faulty); }, ErrorCode::backend, "wrong result"));
    for (u32& row : rows) {
      row ^= 1;
      EXPECT_NO_THROW(invert(sound));
      row ^= 1;
    }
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

}  // namespace
}  // namespace lanezip::test
