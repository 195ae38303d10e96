// The match-finding kernels in batches, on a host that is as strict as a device, and their proofs.
#include <gtest/gtest.h>

#include <random>

#include "gpu/layout.h"
#include "gpu/proof.h"
#include "kernels/parse.h"
#include "tests/gpu/guarded_runtime.h"
#include "tests/support/backends.h"

namespace lanezip::test {
namespace {

using gpu::LaunchOrder;
using gpu::Queue;
using Texts = std::vector<Data>;

// The blocks of a batch take these in turn.
constexpr std::array<Search, 5> kSearches{{{7, 15, 3}, {6, 18, 2}, {5, 16}, {5, 8}, {6, 20}}};
constexpr std::array<Window, 5> kWindows{
    {{4096, 16, 16}, {16384, 2044, 63}, {100, 3, 0}, {700, 40, 0}, {32768, 4096, 0}}};

std::vector<std::vector<Copy>> copies_on(Queue& queue, const Texts& texts, size_t turn = 0) {
  std::vector<std::vector<Copy>> copies;
  std::vector<size_t> counts(texts.size());
  std::vector<gpu::CopyTask> tasks;
  std::vector<Padded<u8>> padded(texts.begin(), texts.end());
  for (size_t i = 0; i < texts.size(); ++i) {
    tasks.push_back({padded[i].span(), kSearches[(turn + i) % kSearches.size()],
                     copies.emplace_back(most_copies(texts[i].size())), &counts[i]});
  }
  gpu::host::kernels().find_copies(queue, tasks);
  for (size_t i = 0; i < texts.size(); ++i) {
    copies[i].resize(counts[i]);
    if (!gpu::copies_hold(tasks[i].text, copies[i])) gpu::reject_result();
  }
  return copies;
}

std::vector<std::vector<Match>> matches_on(Queue& queue, const Texts& texts, size_t turn = 0) {
  std::vector<std::vector<Match>> matches;
  std::vector<gpu::MatchTask> tasks;
  std::vector<Padded<u8>> padded(texts.begin(), texts.end());
  for (Padded<u8>& text : padded) {
    tasks.push_back({text.span(), kWindows[turn++ % kWindows.size()],
                     matches.emplace_back(text.span().size())});
  }
  gpu::host::kernels().longest_matches(queue, tasks);
  for (auto [text, window, found] : tasks) {
    window.max_literal = 0;  // these kernels fill every entry
    if (!gpu::matches_hold(text, window, found)) gpu::reject_result();
  }
  return matches;
}

void expect_right_copies(Queue& queue, const Texts& texts, size_t turn) {
  const auto found = copies_on(queue, texts, turn);
  for (size_t i = 0; i < texts.size(); ++i) {
    const Search search = kSearches[(turn + i) % kSearches.size()];
    Padded<u8> text(texts[i]);
    std::vector<Copy> copies(most_copies(texts[i].size()));
    Workspace workspace(scalar_backend().find_copies_memory(texts[i].size(), search));
    const size_t count = scalar_backend().find_copies(text.span(), search, copies, workspace);
    copies.resize(count);
    EXPECT_TRUE(found[i] == copies) << "block " << i << ", turn " << turn;
  }
}

void expect_right_matches(Queue& queue, const Texts& texts, size_t turn) {
  const auto found = matches_on(queue, texts, turn);
  for (size_t i = 0; i < texts.size(); ++i) {
    Window window = kWindows[(turn + i) % kWindows.size()];
    window.max_literal = 0;  // these kernels fill every entry
    Padded<u8> text(texts[i]);
    std::vector<Match> matches(texts[i].size());
    Workspace workspace(scalar_backend().longest_matches_memory(texts[i].size(), window));
    scalar_backend().longest_matches(text.span(), window, matches, workspace);
    EXPECT_TRUE(found[i] == matches) << "block " << i << ", turn " << turn;
  }
}

Texts every_kind(size_t size) {
  Texts texts{broken_period(size, 1, 90), broken_period(size, 3, 400), broken_period(size, 1, 900)};
  for (const Sample& sample : samples(size)) texts.push_back(sample.data);
  return texts;
}

class GpuMatches : public testing::TestWithParam<LaunchOrder> {
 protected:
  GuardedRuntime runtime_{GetParam()};
  Queue queue_{runtime_};
  size_t turn_ = static_cast<size_t>(GetParam());
};

INSTANTIATE_TEST_SUITE_P(, GpuMatches,
                         testing::Values(LaunchOrder::forward, LaunchOrder::backward,
                                         LaunchOrder::shuffled));

TEST_P(GpuMatches, OneBatchOfEveryKind) {
  expect_right_copies(queue_, every_kind(2 * kSegmentSize + 77), turn_);
  expect_right_matches(queue_, every_kind(2500), turn_);
}

TEST_P(GpuMatches, FullBatchesOfEverySizeAroundAGranule) {
  for (const size_t first : {size_t{1}, size_t{gpu::kGranule - 20}}) {
    for (const unsigned alphabet : {1, 2}) {
      Texts texts;
      for (u32 i = 0; i < gpu::kMaxBatchBlocks; ++i) {
        texts.push_back(random_bytes(first + i, i, alphabet));
      }
      expect_right_copies(queue_, texts, turn_);
      expect_right_matches(queue_, texts, turn_);
    }
  }
}

TEST(GpuMatchLimits, TheWidestWindowIsReachedAndNotPassed) {
  gpu::HostRuntime runtime;
  Queue queue(runtime);
  for (const u32 period : {32768, 32769}) {
    const auto matches = matches_on(queue, {repeated(random_bytes(period), period + 50)}, 4);
    EXPECT_EQ(matches[0][period].length == 50, period == 32768);
  }
}

// Decodes, so as not to rely on the proofs.
bool restores(const Data& text, size_t position, size_t length, size_t distance) {
  if (distance == 0 || distance > position || position + length > text.size()) return false;
  Data decoded = text;
  for (size_t i = position; i < position + length; ++i) decoded[i] = decoded[i - distance];
  return decoded == text;
}

// Runs check(queue) with a bit flipped after each launch in turn, and counts the rejections. Half
// the flips follow the last launch, since an earlier one seldom makes a result false.
template <typename Check>
size_t caught_flips(size_t launches, size_t pool_size, Check check) {
  std::mt19937 random(1);
  size_t caught = 0;
  for (size_t round = 0; round < 200; ++round) {
    FlippingRuntime runtime(round % 2 == 0 ? round / 2 % launches : launches - 1,
                            random() % pool_size);
    Queue queue(runtime);
    try {
      check(queue);
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), ErrorCode::backend);
      ++caught;
    }
  }
  return caught;
}

TEST(GpuChecks, NoFlippedBitGivesAFalseCopyOrMatch) {
  const Data text = random_bytes(880, 1, 2);
  size_t turn = 2;
  const auto copies = [&](Queue& queue) {
    const auto found = copies_on(queue, {text}, turn);
    for (const auto [position, length, distance] : found[0]) {
      ASSERT_TRUE(restores(text, position, length, distance));
    }
  };
  const auto matches = [&](Queue& queue) {
    const auto found = matches_on(queue, {text});
    for (size_t i = 0; i < text.size(); ++i) {
      const Match match = found[0][i];
      ASSERT_TRUE(match == Match{} || restores(text, i, match.length, match.distance));
    }
  };
  EXPECT_GT(caught_flips(7, 13'000, copies), 2);
  turn = 0;  // the skipping parse
  EXPECT_GT(caught_flips(2, 13'000, copies), 0);
  EXPECT_GT(caught_flips(13, 14'500, matches), 2);
}

TEST(GpuProofs, RejectEachKindOfFalseCopy) {
  Data text = repeated({1, 2}, lz::kSectionSize + 100);
  text[50] = 0;
  const auto hold = [&](const std::vector<Copy>& copies) {
    return gpu::copies_hold(Padded<u8>(text).span(), copies);
  };
  EXPECT_TRUE(hold({{2, 8, 2}, {10, 40, 10}, {lz::kSectionSize, 100, 2}}));
  EXPECT_FALSE(hold({{2, 8, 2}, {9, 8, 2}}));
  for (const Copy copy : std::vector<Copy>{{2, 3, 2},
                                           {2, 8, 0},
                                           {2, 8, 4},
                                           {2, 49, 2},
                                           {2, ~0U, 2},
                                           {lz::kSectionSize - 4, 8, 2},
                                           {lz::kSectionSize, 101, 2}}) {
    EXPECT_FALSE(hold({copy})) << copy.position << " " << copy.length << " " << copy.distance;
  }
}

TEST(GpuProofs, RejectEachKindOfFalseMatch) {
  const Data text = from_string("ababababababxbabab");
  const auto hold = [&](size_t position, Match match) {
    std::vector<Match> matches(text.size());
    matches[6] = {6, 2};
    matches[position] = match;
    return gpu::matches_hold(Padded<u8>(text).span(), {4, 6, 0}, matches);
  };
  EXPECT_TRUE(hold(7, {5, 2}));
  EXPECT_FALSE(hold(7, {6, 2}));  // only its last byte is new, and wrong
  for (const Match match : std::vector<Match>{{0, 2}, {1, 2}, {7, 2}, {2, 0}, {2, 1}, {2, 4}}) {
    EXPECT_FALSE(hold(2, match)) << match.length << " " << match.distance;
  }
  EXPECT_FALSE(hold(8, {2, 6}));
  EXPECT_FALSE(hold(16, {3, 2}));
}

TEST(GpuProofs, CheckLongMatchesBeyondWhatIsProved) {
  Data text = repeated({1, 2}, 100);
  text[60] = 0;
  std::vector<Match> matches(text.size());
  const auto hold = [&](u32 max_literal) {
    return gpu::matches_hold(Padded<u8>(text).span(), {8, 90, max_literal}, matches);
  };
  matches[2] = {50, 2};
  matches[3] = {57, 2};
  EXPECT_TRUE(hold(0));
  matches[4] = {57, 2};
  EXPECT_FALSE(hold(0));
  EXPECT_TRUE(hold(16));  // the policy takes the match at 2, and never reads this one
  matches[52] = {9, 2};
  EXPECT_FALSE(hold(16));
}

}  // namespace
}  // namespace lanezip::test
