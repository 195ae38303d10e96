#include "gpu/self_test.h"

#include <algorithm>
#include <random>
#include <vector>

#include "kernels/scalar.h"

namespace lanezip::gpu {
namespace {

constexpr Marks kMarks{.stride_log2 = 7};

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

}  // namespace

void self_test(const Kernels& kernels, Runtime& runtime, size_t size) {
  // A trial has eight arrays, of less than 10 bytes to a byte of text in all.
  constexpr size_t kTrials = 3;
  Workspace memory(kTrials * (10 * size + 8 * Workspace::kOverhead) +
                   scalar_backend().bwt_memory(size));
  const std::array<Trial, kTrials> trials{make_trial(size, size - size / 8, memory),
                                          make_trial(1, 1, memory),
                                          make_trial(size / 8, 3, memory)};
  std::vector<SortTask> sorts;
  std::vector<InvertTask> inverts;
  for (const Trial& trial : trials) {
    sorts.push_back(trial.sort);
    inverts.push_back(trial.invert);
  }
  Queue queue(runtime);
  kernels.sort(queue, sorts);
  kernels.invert(queue, inverts);
  for (const auto& [expected, sort, invert] : trials) {
    require(std::ranges::equal(sort.last, expected.last), "BWT");
    require(std::ranges::equal(sort.rows, expected.rows), "BWT");
    require(std::ranges::equal(invert.text, expected.text), "inverse BWT");
  }
}

}  // namespace lanezip::gpu
