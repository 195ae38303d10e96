#include "gpu/self_test.h"

#include <algorithm>
#include <random>
#include <vector>

#include "kernels/scalar.h"

namespace lanezip::gpu {
namespace {

constexpr Marks kMarks{.stride_log2 = 7};
constexpr size_t kTrials = 3;
constexpr std::array<Search, kTrials> kSearches{{{5, 12}, {6, 17, 2}, {7, 15, 3}}};
// Narrow, because the reference tries every distance at every position.
constexpr std::array<Window, kTrials> kWindows{{{200, 9, 0}, {4096, 16, 0}, {100, 2044, 0}}};

// A text, the reference's results for it, and room for the device's.
struct Trial {
  SortTask expected;
  SortTask sort;
  InvertTask invert;
};

// The text is noise that repeats after `period` bytes, so ties are as long as size - period.
Trial make_trial(size_t size, size_t period, Workspace& memory) {
  const auto bytes = [&] { return memory.take<u8>(size); };
  const auto rows = [&] { return memory.take<u32>(kMarks.count(size)); };
  const MutableBytes text = bytes();
  std::minstd_rand random(size);
  for (size_t i = 0; i < size; ++i) {
    text[i] = i < period ? static_cast<u8>(random() % 4 * 85) : text[i - period];
  }
  const SortTask expected{text, bytes(), kMarks, rows()};
  scalar_backend().bwt(text, expected.last, kMarks, expected.rows, memory);
  const MutableBytes heads = bytes();
  const auto lengths = memory.take<u32>(size);
  const size_t runs = scalar_backend().find_runs(expected.last, heads, lengths);
  return {expected,
          {text, bytes(), kMarks, rows()},
          {{heads.first(runs), lengths.first(runs)}, kMarks, expected.rows, bytes()}};
}

void require(bool holds, const std::string& kernel) {
  if (holds) return;
  throw Error(ErrorCode::backend, "its " + kernel + " differs from the reference in the self-test");
}

using Trials = std::array<Trial, kTrials>;

void test_copies(const Kernels& kernels, Queue& queue, const Trials& trials) {
  std::array<std::vector<Copy>, kTrials> found;
  std::array<size_t, kTrials> counts{};
  std::array<CopyTask, kTrials> tasks{};
  for (size_t i = 0; i < kTrials; ++i) {
    found[i].resize(most_copies(trials[i].sort.text.size()));
    tasks[i] = {trials[i].sort.text, kSearches[i], found[i], &counts[i]};
  }
  kernels.find_copies(queue, tasks);
  for (const auto& [text, search, copies, count] : tasks) {
    Workspace memory(copies.size_bytes() + Workspace::kOverhead +
                     scalar_backend().find_copies_memory(text.size(), search));
    const auto expected = memory.take<Copy>(copies.size());
    const size_t expected_count = scalar_backend().find_copies(text, search, expected, memory);
    require(std::ranges::equal(copies.first(*count), expected.first(expected_count)), "parse");
  }
}

void test_matches(const Kernels& kernels, Queue& queue, const Trials& trials) {
  std::array<std::vector<Match>, kTrials> found;
  std::array<MatchTask, kTrials> tasks{};
  for (size_t i = 0; i < kTrials; ++i) {
    found[i].resize(trials[i].sort.text.size());
    tasks[i] = {trials[i].sort.text, kWindows[i], found[i]};
  }
  kernels.longest_matches(queue, tasks);
  for (const auto& [text, window, matches] : tasks) {
    Workspace memory(matches.size_bytes() + Workspace::kOverhead +
                     scalar_backend().longest_matches_memory(text.size(), window));
    const auto expected = memory.take<Match>(matches.size());
    scalar_backend().longest_matches(text, window, expected, memory);
    require(std::ranges::equal(matches, expected), "longest match");
  }
}

}  // namespace

void self_test(const Kernels& kernels, Runtime& runtime, size_t size) {
  // A trial has eight arrays, of less than 10 bytes to a byte of text in all.
  Workspace memory(kTrials * (10 * size + 8 * Workspace::kOverhead) +
                   scalar_backend().bwt_memory(size));
  const Trials trials{make_trial(size, size - size / 8, memory), make_trial(1, 1, memory),
                      make_trial(size / 8, 3, memory)};
  std::vector<SortTask> sorts;
  std::vector<InvertTask> inverts;
  for (const Trial& trial : trials) {
    sorts.push_back(trial.sort);
    inverts.push_back(trial.invert);
  }
  Queue queue(runtime);
  test_copies(kernels, queue, trials);
  test_matches(kernels, queue, trials);
  kernels.sort(queue, sorts);
  kernels.invert(queue, inverts);
  for (const auto& [expected, sort, invert] : trials) {
    require(std::ranges::equal(sort.last, expected.last), "BWT");
    require(std::ranges::equal(sort.rows, expected.rows), "BWT");
    require(std::ranges::equal(invert.text, expected.text), "inverse BWT");
  }
}

}  // namespace lanezip::gpu
