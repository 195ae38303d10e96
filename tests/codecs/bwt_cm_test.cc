// What the strongest levels have beyond the common suite.
#include "codecs/bwt_cm/parts.h"
#include "tests/support/backends.h"

namespace lanezip::test {
namespace {

std::vector<size_t> parts_of(const Data& block) {
  Workspace workspace(bwt_cm::find_parts_memory(block.size()));
  return bwt_cm::find_parts(block, workspace);
}

TEST(BwtCm, UnlikeDataIsSortedApartAndLikeDataTogether) {
  Data block = prose(768 * kKiB);
  EXPECT_EQ(parts_of(block), std::vector<size_t>{768 * kKiB});
  std::ranges::copy(random_bytes(288 * kKiB, 1, 4), block.begin());
  EXPECT_EQ(parts_of(block), (std::vector<size_t>{288 * kKiB, 480 * kKiB}));
  const auto original = std::as_bytes(Bytes(block));
  EXPECT_TRUE(std::ranges::equal(decompress(compress(original, {.level = 7})), original));
}

TEST(BwtCm, CalgaryTakesAtMost775000Bytes) {
  const std::vector<Sample> files = calgary();
  if (files.empty()) GTEST_SKIP() << kNoTestData;
  size_t total = 0;
  for (const Sample& file : files) {
    const auto original = std::as_bytes(Bytes(file.data));
    const auto packed = compress(original, {.level = 9});
    EXPECT_TRUE(std::ranges::equal(decompress(packed), original)) << file.name;
    total += packed.size();
  }
  EXPECT_LE(total, 775'000);
}

}  // namespace
}  // namespace lanezip::test
