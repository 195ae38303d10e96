// What the strongest levels have beyond the common suite.
#include "codecs/bwt_cm/parts.h"
#include "codecs/bwt_cm/repeats.h"
#include "tests/support/backends.h"
#include "tests/support/errors.h"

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

TEST(BwtCm, ASecondCopyCostsAFewBytes) {
  Data twice = prose(20'000);
  const size_t once = compress(std::as_bytes(Bytes(twice)), {.level = 9}).size();
  twice = repeated(twice, 40'000);
  EXPECT_LE(compress(std::as_bytes(Bytes(twice)), {.level = 9}).size(), once + 12);
}

TEST(BwtCm, RepeatsComeBackInPlace) {
  size_t found = 0;
  std::vector<Sample> inputs = samples(30'000);
  for (const size_t period : {1, 63, 511, 512, 700}) {
    inputs.push_back({std::to_string(period), repeated(random_bytes(period), 2 * period + 600)});
  }
  for (const auto& [name, data] : inputs) {
    Workspace workspace(2 * bwt_cm::find_repeats_memory(data.size()) + data.size());
    const auto repeats = bwt_cm::find_repeats(data, workspace);
    const Bytes rest = bwt_cm::without_repeats(data, repeats, workspace);
    Padded<u8> list(data.size() / 32 + 1);
    BitWriter writer(list.span().data());
    bwt_cm::write_repeats(writer, repeats);
    BitReader reader(list.span());
    Data block(data.size());
    std::copy_backward(rest.begin(), rest.end(), block.end());
    bwt_cm::restore_repeats(block, bwt_cm::read_repeats(reader, data.size(), workspace));
    EXPECT_TRUE(block == data) << name;
    found += repeats.size();
  }
  EXPECT_GE(found, 5);
}

TEST(BwtCm, NoRepeatLeavesItsBlock) {
  for (const Copy repeat : {Copy{10, 600, 11}, Copy{10, 991, 1}, Copy{0, 600, 1}}) {
    Padded<u8> list(32);
    BitWriter writer(list.span().data());
    bwt_cm::write_repeats(writer, {&repeat, 1});
    BitReader reader(list.span());
    Workspace workspace(bwt_cm::read_repeats_memory(1000));
    EXPECT_TRUE(fails([&] { bwt_cm::read_repeats(reader, 1000, workspace); }, ErrorCode::damaged,
                      "outside"));
  }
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
