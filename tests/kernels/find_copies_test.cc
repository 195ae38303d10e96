// The two parses of every back end, against the reference.
#include "kernels/parse.h"
#include "kernels/skipping.h"
#include "tests/support/backends.h"

namespace lanezip::test {
namespace {

std::vector<Copy> copies_of(const Backend& backend, const Data& text, Search search) {
  Workspace workspace(backend.find_copies_memory(text.size(), search));
  std::vector<Copy> copies(most_copies(text.size()) + kSlack);
  const auto room = std::span(copies).first(most_copies(text.size()));
  copies.resize(backend.find_copies(Padded(text).span(), search, room, workspace));
  return copies;
}

using FindCopies = EveryBackend;
LANEZIP_ON_EVERY_BACKEND(FindCopies);

constexpr Search kIndexed{6, 16};
constexpr Search kSkipping{7, 15, 3};

TEST_P(FindCopies, TheLongestCandidateWinsAndTheNearestBreaksATie) {
  EXPECT_EQ(copies_of(backend(), from_string("abcdefgh12abcdef34abcdef56abcdefgh"), kIndexed),
            (std::vector<Copy>{{10, 6, 10}, {18, 6, 8}, {26, 8, 26}}));
}

TEST_P(FindCopies, AnIndexedCopyEndsWithItsSegment) {
  EXPECT_EQ(copies_of(backend(), Data(kSegmentSize + 100, 7), kIndexed),
            (std::vector<Copy>{{1, kSegmentSize - 1, 1}, {kSegmentSize, 100, 1}}));
}

TEST_P(FindCopies, ASkippingCopyEndsWithItsSection) {
  EXPECT_EQ(copies_of(backend(), Data(lz::kSectionSize + 100, 7), kSkipping),
            (std::vector<Copy>{{1, lz::kSectionSize - 1, 1},
                               {lz::kSectionSize, 100, lz::kSectionSize - 3}}));
}

// The stretches between the changed bytes are too short to be found by their hashes.
TEST_P(FindCopies, ASkippingCopyGoesOnAfterAChangedField) {
  const Data text = from_string(
      "the quick brown fox jumps over it."
      "the quick brown f#x jum#s ove#####0123456789");
  EXPECT_EQ(copies_of(backend(), text, kSkipping),
            (std::vector<Copy>{{34, 17, 34}, {52, 5, 34}, {58, 5, 34}}));
}

// A warp looks up 32 positions at once. Here its lanes keep meeting in one slot: with the same
// bytes where the period is short, and with others by chance in the smallest table.
TEST_P(FindCopies, SkippingAgreesWhereNeighboursShareASlot) {
  Data text;
  for (u32 period = 1; period < 100; ++period) {
    for (const Data& part : {random_bytes(period * 7, period),
                             repeated(random_bytes(period, period + 100), 2 * period + 9)}) {
      text.insert(text.end(), part.begin(), part.end());
    }
  }
  for (const Search search : {Search{7, 8, 3}, Search{5, 8, 2}, kSkipping}) {
    const std::vector<Copy> expected = copies_of(scalar_backend(), text, search);
    EXPECT_GT(expected.size(), 40);
    EXPECT_EQ(copies_of(backend(), text, search), expected);
  }
}

// By then the stride has grown to about a hundred.
TEST_P(FindCopies, SkippingFindsARepeatAfterMuchNoise) {
  const Data text = repeated(random_bytes(200'000), lz::kSectionSize + 77);
  const std::vector<Copy> expected = copies_of(scalar_backend(), text, kSkipping);
  ASSERT_FALSE(expected.empty());
  EXPECT_EQ(expected[0].distance, 200'000);
  EXPECT_EQ(copies_of(backend(), text, kSkipping), expected);
}

TEST_P(FindCopies, SkippingAgreesAtEveryDistanceFromTheEnd) {
  const Data whole = broken_period(400, 23, 31);
  for (size_t size = 300; size < 300 + skipping::kLazyMargin + 20; ++size) {
    const Data text(whole.begin(), whole.begin() + static_cast<std::ptrdiff_t>(size));
    ASSERT_EQ(copies_of(backend(), text, kSkipping), copies_of(scalar_backend(), text, kSkipping))
        << size;
  }
  const Data text = prose(lz::kSectionSize + 5000);
  EXPECT_EQ(copies_of(backend(), text, kSkipping), copies_of(scalar_backend(), text, kSkipping));
}

TEST_P(FindCopies, AgreesWithTheReference) {
  const Search searches[] = {kSkipping, {6, 17, 2}, {5, 8, 2}, {5, 16}, {7, 9, 0, 9}, {6, 8}};
  for (const size_t size :
       {1U, 6U, 7U, 513U, kSegmentSize, 2 * kSegmentSize + 5, 3 * kSegmentSize - 9}) {
    for (const auto& [name, text] : samples(size)) {
      for (const Search& search : searches) {
        ASSERT_EQ(copies_of(backend(), text, search), copies_of(scalar_backend(), text, search))
            << name << size << " search " << &search - searches;
      }
    }
  }
}

}  // namespace
}  // namespace lanezip::test
