// What the strongest levels have beyond the common suite.
#include "codecs/bwt_cm/model.h"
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
  std::ranges::copy(repeated(random_bytes(999, 1, 16), 288 * kKiB), block.begin());
  EXPECT_EQ(parts_of(block), (std::vector<size_t>{288 * kKiB, 480 * kKiB}));
  const auto original = std::as_bytes(Bytes(block));
  EXPECT_TRUE(std::ranges::equal(decompress(compress(original, {.level = 7})), original));
}

TEST(BwtCm, TheModelTakesAnyRunsEvenOfTheSameByte) {
  for (const unsigned alphabet : {1, 3, 17, 256}) {
    const Data bytes = random_bytes(2000, alphabet, alphabet);
    const auto length_of = [](size_t i) { return static_cast<u32>(1 + (i * i >> i % 23)); };
    Padded<u8> coded(20'000);
    bwt_cm::Writer writer{ArithmeticEncoder(coded.span())};
    auto model = std::make_unique<bwt_cm::Model>();
    for (size_t i = 0; i < bytes.size(); ++i) {
      u8 byte = bytes[i];
      u32 length = length_of(i);
      model->code_run(writer, byte, length);
    }
    bwt_cm::Reader reader{ArithmeticDecoder(coded.span().first(writer.coder.finish()))};
    model = std::make_unique<bwt_cm::Model>();
    for (size_t i = 0; i < bytes.size(); ++i) {
      u8 byte = 0;
      u32 length = 0;
      model->code_run(reader, byte, length);
      ASSERT_EQ(byte, bytes[i]) << alphabet;
      ASSERT_EQ(length, length_of(i));
    }
  }
}

TEST(BwtCm, ARunMayNeedMoreThan16RawBits) {
  const std::vector<std::byte> zeros(200'000);
  const auto packed = compress(zeros, {.level = 9});
  EXPECT_LT(packed.size(), 120);
  EXPECT_TRUE(decompress(packed) == zeros);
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
