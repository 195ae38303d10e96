// Parity in front of recover().
#include <gtest/gtest.h>

#include <random>

#include "formats/parity/layout.h"
#include "formats/parity/writer.h"
#include "lanezip/recover.hpp"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using parity::Layout;

Options stored(int percent, size_t block_size = 4 * kKiB) {
  return {.method = "store", .block_size = block_size, .parity = percent};
}

struct Result {
  explicit Result(Bytes file) {
    PieceSource source(file, 50000);
    account = recover(source, append_to(output));
  }

  [[nodiscard]] size_t intact() const {
    size_t size = output.size();
    for (const Range& range : account.lost) size -= range.size;
    return size;
  }

  // Whether all that it vouches for is right.
  [[nodiscard]] bool agrees_with(Data original) const {
    original.resize(std::max(original.size(), output.size()));
    for (const Range& range : account.lost) std::fill_n(&original[range.offset], range.size, 0);
    return std::equal(output.begin(), output.end(), original.begin());
  }

  Data output;
  Recovery account;
};

// Puts `inserted` random bytes in the place of `dropped` ones.
Data with_noise_spliced_in(Bytes file, size_t offset, size_t dropped, size_t inserted) {
  return join({file.first(offset), random_bytes(inserted, 99),
               file.subspan(std::min(offset + dropped, file.size()))});
}

testing::AssertionResult is_repaired(Bytes file, const Data& original) {
  const Result result(file);
  return testing::AssertionResult(result.output == original && result.account.whole() &&
                                  result.account.damaged)
         << result.intact() << " of " << original.size() << " bytes, " << result.account.gaps.size()
         << " gaps";
}

TEST(ParityRecovery, IntactFramesAreNotDamaged) {
  const Data text = prose(20000);
  const Data guarded = pack(text, stored(5));
  const Result result(join({guarded, pack(text), guarded, guarded, pack({}, stored(5))}));
  EXPECT_TRUE(result.output == repeated(text, 4 * text.size()));
  EXPECT_EQ(result.account, Recovery{.size = 4 * text.size()});
}

TEST(ParityRecovery, ABz2StreamInsideParityIsDamage) {
  const Data text = prose(2000);
  Data wrapped;
  parity::Writer writer(append_to(wrapped), 5);
  writer.write(pack(text, {.format = "bz2"}));
  writer.finish();
  EXPECT_THROW(decompress(std::as_bytes(Bytes(wrapped))), Error);
  EXPECT_TRUE(is_repaired(wrapped, text));
}

TEST(ParityRecovery, InsertedAndDroppedBytesAreRepaired) {
  const Data original = random_bytes(60000);
  const Data file = pack(original, stored(20));
  for (size_t offset = 40; offset < file.size(); offset += 2003) {
    EXPECT_TRUE(is_repaired(with_noise_spliced_in(file, offset, 77, 0), original)) << offset;
    EXPECT_TRUE(is_repaired(with_noise_spliced_in(file, offset, 0, 9000), original)) << offset;
  }
  EXPECT_TRUE(is_repaired(Bytes(file).subspan(3000), original));
  const Bytes cut = Bytes(file).first(file.size() - 3000);
  EXPECT_TRUE(is_repaired(cut, original));
  for (const int percent : {0, 20}) {
    EXPECT_TRUE(
        is_repaired(join({cut, pack(original, stored(percent))}), join({original, original})));
  }
}

TEST(ParityRecovery, IsNeverWorseThanWithout) {
  const Data original = random_bytes(60000);
  const Data plain = pack(original, stored(0));
  const Data guarded = pack(original, stored(3));
  const size_t lead = Layout{plain.size(), 3}.data_offset();
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    Data without = plain;
    Data with = guarded;
    for (int count = 1 + round % 4; count > 0; --count) {
      const size_t size = 1 + random() % (size_t{2} << random() % 13);
      const size_t offset = random() % (without.size() - size);
      const size_t kind = random() % 3;
      without = with_noise_spliced_in(without, offset, kind != 0 ? size : 0, kind != 1 ? size : 0);
      with = with_noise_spliced_in(with, lead + offset, kind != 0 ? size : 0, kind != 1 ? size : 0);
    }
    const Result result(with);
    EXPECT_GE(result.intact(), Result(without).intact()) << round;
    EXPECT_TRUE(result.agrees_with(original)) << round;
  }
}

TEST(ParityRecovery, BlocksThatMovedAndMovedBackAreKept) {
  const Data original = random_bytes(60000);
  const Data file = with_noise_spliced_in(
      with_noise_spliced_in(pack(original, stored(3)), 50000, 500, 0), 10000, 0, 500);
  EXPECT_EQ(Result(file).intact(), original.size() - 2 * 4 * kKiB);
}

TEST(ParityRecovery, GoesOnAfterAWholeGroupIsGone) {
  const size_t block = 256 * kKiB;
  const Data original = repeated(random_bytes(99991), parity::kMaxGroupSize + parity::kGroupSize);
  const Data file = pack(original, stored(2, block));
  const size_t extent = Layout{parity::kGroupSize, 2}.extent();
  const Result result(with_noise_spliced_in(file, extent, extent, 0));
  EXPECT_EQ(result.account.lost, (std::vector<Range>{{15 * block, 17 * block}}));
  EXPECT_EQ(result.output.size(), original.size());
  EXPECT_TRUE(result.agrees_with(original));
  EXPECT_TRUE(is_repaired(with_noise_spliced_in(file, extent - 30000, 40000, 0), original));
}

TEST(ParityRecovery, LeavesAFileInsideStoredBlocksAlone) {
  const Data inner = pack(random_bytes(30000), stored(5));
  const Data original = join({random_bytes(5000), inner, random_bytes(5000)});
  for (const size_t block : {4 * kKiB, 16 * kKiB, 64 * kKiB}) {
    const Data file = pack(original, stored(0, block));
    EXPECT_TRUE(Result(file).output == original);
    MemoryFile source(file);
    const Reader reader(source);
    if (reader.blocks().size() == 1) continue;
    for (const BlockInfo& info : reader.blocks()) {
      const Result result(with_noise_spliced_in(file, info.compressed_offset, 10, 10));
      EXPECT_EQ(result.account.lost, (std::vector<Range>{{info.offset, info.size}})) << block;
      EXPECT_TRUE(result.agrees_with(original));
    }
  }
  EXPECT_TRUE(
      is_repaired(with_noise_spliced_in(pack(original, stored(20)), 20000, 5, 0), original));
}

TEST(ParityRecovery, ProtectingThePrefixLeavesAnApproximateImage) {
  const Data image = join({from_string("P5 128 128 255\n"), random_bytes(128 * 128, 1, 64)});
  const Options prefix{.method = "wavelet", .parity = 10, .protect = "prefix"};
  Data file = pack(image, prefix);
  EXPECT_EQ(file.size(), pack(image, {.method = "wavelet", .parity = 10}).size());
  const Data plain = pack(image, {.method = "wavelet"});
  PieceSource source(plain, 100);
  Data joined;
  lanezip::join(source, append_to(joined), prefix);
  EXPECT_TRUE(joined == file);

  const Layout layout{plain.size(), 10};
  for (size_t i = 0; i < 200; i += 2) file[layout.data_offset() + i] ^= 1;
  EXPECT_TRUE(unpack(file) == image);
  file[layout.data_offset() + layout.size - 100] ^= 0xFF;
  EXPECT_TRUE(fails([&] { unpack(file); }, ErrorCode::damaged));
  EXPECT_EQ(Result(file).account.approximate.size(), 1U);
}

}  // namespace
}  // namespace lanezip::test
