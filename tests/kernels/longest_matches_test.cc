// The exact match kernel of every back end, against brute force and the paper's suffix tree.
#include <random>

#include "bench/suffix_tree.h"
#include "tests/support/backends.h"

namespace lanezip::test {
namespace {

using Matches = std::vector<Match>;

constexpr Window kA1{4096, 16, 16};
constexpr Window kA2{16384, 2044, 63};

// Backwards through the text, the match at each distance either grows by a byte or ends.
Matches brute_force(const Data& data, Window window) {
  Matches matches(data.size());
  std::vector<u32> lengths(window.size + 1);
  const u8* const text = data.data();
  for (size_t i = data.size(); i-- > 0;) {
    const size_t reach = std::min<size_t>(i, window.size);
    u32* length = &lengths[1];
    u32 best = 1;
    for (size_t distance = 1; distance <= reach; ++distance, ++length) {
      *length = text[i] == text[i - distance] ? *length + (*length < window.max_length) : 0;
      if (*length <= best) continue;
      best = *length;
      matches[i] = {static_cast<u16>(best), static_cast<u16>(distance)};
    }
  }
  return matches;
}

Matches by_tree(const Data& text, Window window) {
  Matches matches(text.size());
  bench::suffix_tree_matches(text, window, matches);
  return matches;
}

// Each call gets exactly the memory that the back end asks for.
Matches by_kernel(const Backend& backend, const Data& text, Window window) {
  Workspace workspace(backend.longest_matches_memory(text.size(), window));
  Padded<Match> matches(text.size());
  backend.longest_matches(Padded(text).span(), window, matches.span(), workspace);
  return matches.values();
}

// At every position, and then at those that the policy wants.
void expect_matches(const Backend& backend, const Data& text, Window window,
                    const Matches& expected) {
  const Matches all = by_kernel(backend, text, {window.size, window.max_length, 0});
  const auto wrong = std::mismatch(all.begin(), all.end(), expected.begin()).first;
  ASSERT_TRUE(wrong == all.end()) << "at " << wrong - all.begin();

  const Matches wanted = by_kernel(backend, text, window);
  u32 literal = 0;
  for (size_t i = 0; i < text.size();) {
    ASSERT_EQ(wanted[i], expected[i]) << "under the policy, at " << i;
    if (expected[i].length >= (literal == 0 ? 2 : 3)) {
      i += expected[i].length;
      literal = 0;
    } else {
      ++i;
      literal = (literal + 1) % window.max_literal;
    }
  }
}

Data broken_runs(size_t size, u32 mean_length) {
  std::mt19937 random(mean_length);
  Data text(size);
  for (u8& byte : text) byte = random() % mean_length == 0 ? 1 + random() % 3 : 0;
  return text;
}

struct Case {
  std::string name;
  Data text;
  Window window;
  Matches expected;
};

std::vector<Case> small_cases() {
  std::vector<Case> cases;
  const auto add = [&](const std::string& name, const Data& text, Window window) {
    cases.push_back(
        {name + " of " + std::to_string(text.size()) + " in " + std::to_string(window.size), text,
         window, brute_force(text, window)});
  };
  for (const Window window : {Window{1, 3, 1}, Window{37, 16, 2}, Window{300, 100, 63}}) {
    for (const size_t size : {1, 2, 3, 33, 1000}) {
      for (const auto& [name, text] : samples(size)) add(name, text, window);
    }
    add("coin tosses", random_bytes(1500, 1, 2), window);
    add("short runs", broken_runs(1500, 12), window);
    add("long runs", broken_runs(3000, 90), window);
  }
  // The last distance in the window, and the first outside it.
  for (const size_t period : {300, 301}) {
    add("period", repeated(random_bytes(period), 800), {300, 100, 63});
  }
  return cases;
}

// Long enough for 16-bit positions to wrap.
Data long_text() {
  Data text = prose(20'000);
  for (const Data& part : {patchwork(30'000), repeated(random_bytes(2500), 9000),
                           broken_runs(3000, 200), prose(8000)}) {
    text.insert(text.end(), part.begin(), part.end());
  }
  return text;
}

TEST(SuffixTree, FindsTrueMatchesAsLongAsBruteForce) {
  for (const auto& [name, text, window, expected] : small_cases()) {
    const Matches matches = by_tree(text, window);
    for (size_t i = 0; i < text.size(); ++i) {
      const auto [length, distance] = matches[i];
      ASSERT_EQ(length, expected[i].length) << name << " at " << i;
      ASSERT_GE(distance, expected[i].distance) << name << " at " << i;
      ASSERT_LE(distance, std::min<size_t>(i, window.size)) << name << " at " << i;
      ASSERT_EQ(std::memcmp(&text[i], &text[i - distance], length), 0) << name << " at " << i;
    }
  }
}

class LongestMatches : public EveryBackend {};
LANEZIP_ON_EVERY_BACKEND(LongestMatches);

TEST_P(LongestMatches, EqualBruteForce) {
  for (const auto& [name, text, window, expected] : small_cases()) {
    SCOPED_TRACE(name);
    expect_matches(backend(), text, window, expected);
  }
}

TEST_P(LongestMatches, HaveTheLengthsOfTheTreeInThePapersWindows) {
  const Data text = long_text();
  for (const Window window : {kA1, kA2}) {
    SCOPED_TRACE(window.size);
    const Matches tree = by_tree(text, window);
    const Matches reference =
        by_kernel(scalar_backend(), text, {window.size, window.max_length, 0});
    ASSERT_TRUE(std::ranges::equal(tree, reference, {}, &Match::length, &Match::length));
    expect_matches(backend(), text, window, reference);
  }
}

TEST_P(LongestMatches, ReachTheLargestWindowAndLength) {
  constexpr Window kLargest{32768, 4096, 63};
  const Data text = repeated(random_bytes(kLargest.size), 72'000);
  const Matches reference =
      by_kernel(scalar_backend(), text, {kLargest.size, kLargest.max_length, 0});
  ASSERT_EQ(reference[65'535], (Match{4096, 32768}));
  expect_matches(backend(), text, kLargest, reference);
}

}  // namespace
}  // namespace lanezip::test
