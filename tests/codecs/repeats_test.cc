// Long repeats: their list, and the blocks of --long.
#include <random>

#include "base/scan.h"
#include "codecs/stages/repeats/list.h"
#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

// Records in which a few long texts recur, each with a byte that changes in its middle.
Data boilerplate(size_t records) {
  std::mt19937 random(1);
  Data text;
  for (size_t i = 0; i < records; ++i) {
    const u32 kind = random() % 20;
    Data notice = prose(500 + 20 * kind, kind + 1);
    notice[250] = '0' + random() % 4;
    text = join({std::move(text), from_string("\n" + std::to_string(i) + " "), notice});
  }
  return text;
}

TEST(Repeats, AnchorsAreRareAlsoAmongSpacesAndZeros) {
  constexpr size_t kSize = 64'001;
  std::mt19937 random(1);
  Data text(kSize + kSlack);
  for (u8& byte : text) byte = random() % 2 == 0 ? ' ' : '0';
  std::vector<u32> reference;
  on_every_instruction_set([&] {
    std::vector<u32> anchors(kSize + 3);
    anchors.resize(find_by_hash(text.data(), 5, kSize, 63, anchors.data()));
    if (reference.empty()) reference = anchors;
    EXPECT_EQ(anchors, reference);
  });
  EXPECT_GT(reference.size(), kSize / 256);
  EXPECT_LT(reference.size(), kSize / 16);
}

TEST(Repeats, TheUsualPaddingIsFound) {
  for (const u8 byte : {'\0', ' ', '0'}) {
    Data text = join({prose(999), Data(2000, byte), prose(999, 2)});
    const size_t size = text.size();
    text.resize(size + kSlack);
    constexpr repeats::Wanted kWanted{.shortest = 1024, .spacing = 256};
    Workspace workspace(repeats::find_memory(size, kWanted));
    EXPECT_GE(repeats::total_length(repeats::find({text.data(), size}, kWanted, workspace)), 1999U);
  }
}

TEST(Repeats, ASecondCopyCostsAFewBytes) {
  const Data once = prose(20'000);
  const Data twice = repeated(once, 40'000);
  for (const int level : {5, 9}) {
    EXPECT_LE(compress(std::as_bytes(Bytes(twice)), {.level = level}).size(),
              compress(std::as_bytes(Bytes(once)), {.level = level}).size() + 16);
  }
}

TEST(Repeats, ComeBackInPlace) {
  size_t found = 0;
  std::vector<Sample> inputs = samples(30'000);
  for (const size_t period : {1, 63, 511, 512, 700}) {
    inputs.push_back({std::to_string(period), repeated(random_bytes(period), 2 * period + 600)});
  }
  constexpr repeats::Wanted kWanted{192, 64};
  for (const auto& [name, data] : inputs) {
    Workspace workspace(2 * repeats::find_memory(data.size(), kWanted) + data.size() + kMiB);
    const repeats::List list = repeats::find(Padded(data).span(), kWanted, workspace);
    const size_t left = data.size() - repeats::total_length(list);
    Data block(data.size());
    repeats::place_rest(block, list, 0, repeats::rest_of(data, list, 0, left, workspace));
    repeats::copy_repeats(block, list);
    EXPECT_TRUE(block == data) << name;
    found += list.size();
  }
  EXPECT_GE(found, 5);
}

TEST(Repeats, NoneOfAPlainListLeavesItsBlock) {
  for (const Copy repeat : {Copy{10, 600, 11}, Copy{10, 991, 1}, Copy{0, 600, 1}}) {
    Padded<u8> list(32);
    BitWriter writer(list.span().data());
    for (const u32 number : {1U, repeat.position, repeat.length - 192, repeat.distance - 1}) {
      writer.put(bit_count(number), 5);
      writer.put(number, bit_count(number));
    }
    BitReader reader(list.span());
    Workspace workspace(repeats::list_memory(1000));
    EXPECT_TRUE(fails([&] { repeats::read_plain_list(reader, 1000, workspace); },
                      ErrorCode::damaged, "outside"));
  }
}

TEST(Repeats, AListComesBackAndCostsLittleWhereItsEndsRecur) {
  const Data data = boilerplate(1000);
  Padded text(data);
  constexpr repeats::Wanted kWanted{192, 64};
  Workspace workspace(2 * repeats::find_memory(data.size(), kWanted) + data.size());
  const repeats::List list = repeats::find(text.span(), kWanted, workspace);
  EXPECT_GT(repeats::total_length(list), data.size() * 95 / 100);
  Padded<u8> coded(data.size());
  BitWriter writer(coded.span().data());
  ASSERT_TRUE(repeats::write_list(writer, list, data.size(), workspace));
  EXPECT_LT(writer.size(), 2 * list.size());
  BitReader reader(coded.span().first(writer.size()));
  EXPECT_TRUE(std::ranges::equal(repeats::read_list(reader, data.size(), workspace), list));
  BitReader again(coded.span().first(writer.size()));
  EXPECT_THROW(repeats::read_list(again, data.size() - 1000, workspace), Error);
}

TEST(LongRange, CopiesBeyondTheWindowCostNextToNothing) {
  const Data once = random_bytes(kMiB * 5 / 4, 1, 16);
  const Data thrice = join({once, once, once});
  const size_t single = pack(once, {.level = 1}).size();
  EXPECT_GT(pack(thrice, {.level = 1}).size(), single * 5 / 2);
  EXPECT_LT(pack(thrice, {.level = 1, .long_range = true}).size(), single * 101 / 100);
}

TEST(LongRange, ThreadsAndBackendsChangeNoByte) {
  const Data part = random_bytes(kMiB * 5 / 8, 2, 4);
  const Data text =
      join({part, random_bytes(kMiB), prose(9000), part, random_bytes(kMiB, 3, 2), part});
  for (const int level : {1, 4}) {
    const Options options{.level = level, .long_range = 3 * kMiB};
    const Data expected = pack(text, options, {.threads = 1});
    EXPECT_TRUE(pack(text, options, {.threads = 4}) == expected);
    EXPECT_TRUE(unpack(expected, {.threads = 4}) == text);
    if (level == 1) {
      for (const unsigned threads : {1, 2}) {
        EXPECT_TRUE(pack(text, options, {.backend = "gpu-host", .threads = threads}) == expected);
      }
    }
    Data damaged = expected;
    damaged[damaged.size() / 16] ^= 1;
    EXPECT_TRUE(fails([&] { unpack(damaged, {.threads = 4}); }, ErrorCode::damaged));
  }
}

TEST(LongRange, EveryLevelRoundTripsSmallInputs) {
  for (int level = 1; level <= 9; ++level) {
    for (const size_t size : {1, 2, 5000}) {
      for (const auto& [name, data] : samples(size)) {
        EXPECT_TRUE(unpack(pack(data, {.level = level, .long_range = true})) == data) << name;
      }
    }
  }
}

TEST(LongRange, GoesOnlyWithTheLevelsMethods) {
  for (const Options& options :
       {Options{.method = "ppmc", .long_range = true}, Options{.format = "bz2", .long_range = true},
        Options{.block_size = kMiB, .long_range = 2 * kMiB}, Options{.long_range = 2}}) {
    EXPECT_TRUE(fails([&] { pack(prose(100), options); }, ErrorCode::invalid_argument));
  }
  EXPECT_EQ(block_size({.long_range = true}), 128 * kMiB);
}

}  // namespace
}  // namespace lanezip::test
