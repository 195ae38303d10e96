#include "codecs/recoded/recoded.h"

#include <cmath>

#include "tests/support/arrays.h"
#include "tests/support/codecs.h"
#include "tests/support/streams.h"
#include "tests/support/tables.h"

namespace lanezip::test {
namespace {

Data in_utf16(const Data& ascii, bool big_endian) {
  Data wide(2 * ascii.size());
  for (size_t i = 0; i < ascii.size(); ++i) wide[2 * i + (big_endian ? 1 : 0)] = ascii[i];
  return wide;
}

template <typename T>
Data with_gaps(Data array, T fill) {
  std::mt19937 random(1);
  for (size_t at = 0; at < array.size(); at += sizeof(T)) {
    if (random() % 10 == 0) store(&array[at], fill);
  }
  return array;
}

Data recoded_as(const Data& block, const recoded::Recoding& recoding) {
  const Backend& backend = find_backend("cpu");
  Padded<u8> payload(2 * block.size() + 99);
  Workspace workspace(recoded::encode_memory(block.size()) +
                      encode_nested_memory(block.size(), {1}, backend));
  const auto inner = [&](Bytes own, MutableBytes room) {
    return encode_nested(own, room, {1}, backend, workspace);
  };
  return payload.first(recoded::encode_as(Padded(block).span(), recoding, payload.span(), inner,
                                          backend, workspace));
}

TEST(Recoded, AnyUnitsComeBack) {
  std::mt19937 random(1);
  for (size_t size = 200; size < 400; ++size) {
    const bool big_endian = size % 4 < 2;
    Data block = in_utf16(prose(size), big_endian);
    block.resize(size);
    for (int i = 0; i < 6; ++i) block[random() % size] = static_cast<u8>(random() >> random() % 32);
    EXPECT_EQ(decode(recoded_codec(), recoded_as(block, recoded::Utf16{big_endian}), size), block);
  }
  EXPECT_TRUE(recoded_as(random_bytes(999), recoded::Utf16{}).empty());
}

TEST(Recoded, AnyGapsComeBack) {
  for (const u8 width : {2, 4, 8}) {
    for (size_t size = 16; size < 3000; size += size / 8 + 1) {
      const Data block = random_bytes(size, size, size % 3 == 0 ? 1 : 2);
      const recoded::Gaps gaps{width, static_cast<u8>(size % width), size % 2};
      EXPECT_EQ(decode(recoded_codec(), recoded_as(block, gaps), size), block) << size;
    }
  }
}

TEST(Recoded, Utf16CostsWhatTheTextDoes) {
  for (const Data& text :
       {delimited(readings(3000)), as_json(readings(1000), "}"), prose(50'000)}) {
    for (const int level : {2, 5}) {
      for (const bool big_endian : {false, true}) {
        const Data packed = pack(in_utf16(text, big_endian), {.level = level});
        EXPECT_LT(packed.size(), pack(text, {.level = level}).size() + 16);
        EXPECT_TRUE(unpack(packed) == in_utf16(text, big_endian));
      }
    }
  }
}

TEST(Recoded, GapsCostLittleMoreThanTheWholeSeries) {
  const Data floats = walk<float>(50'000, 500, 300, 0x1p-15);
  const Data doubles = walk<double>(50'000, 500, 300, 0x1p-44);
  const Data integers = walk<i32>(50'000, 500);
  for (const auto& [whole, gappy] :
       {std::pair(floats, with_gaps(floats, NAN)), std::pair(floats, with_gaps(floats, -9999.0F)),
        std::pair(doubles, with_gaps(doubles, 1e20)),
        std::pair(integers, with_gaps(integers, INT32_MIN))}) {
    for (const int level : {2, 5}) {
      const Data packed = pack(gappy, {.level = level});
      EXPECT_LT(packed.size(), pack(whole, {.level = level}).size() * 21 / 20) << level;
      EXPECT_TRUE(unpack(packed) == gappy);
    }
  }
}

TEST(Recoded, NoOrdinaryArrayIsTakenForEither) {
  for (const auto& [name, data] : arrays(64000)) {
    EXPECT_FALSE(recoded::find_recoding({Padded(data).span(), 5})) << name;
  }
}

TEST(Recoded, NorAreGapsAmongValuesThatNeighboursDoNotPredict) {
  std::mt19937 random(1);
  const auto draw = [&](size_t) { return 1 + random() % 5; };
  for (const Data& data :
       {with_gaps<std::int16_t>(array_of<std::int16_t>(50'000, draw), INT16_MIN),
        with_gaps(array_of<double>(50'000, draw), 0.0), with_gaps(weights(50'000), NAN)}) {
    for (const int level : {2, 5})
      EXPECT_FALSE(recoded::find_recoding({Padded(data).span(), level}));
  }
}

TEST(Recoded, DamageIsAnErrorOrSomeBlock) {
  const Data text = in_utf16(prose(300), false);
  std::mt19937 random(1);
  size_t refused = 0;
  for (const Data& payload :
       {recoded_as(text, recoded::Utf16{}), recoded_as(text, recoded::Gaps{2, 1, 0})}) {
    for (int turn = 0; turn < 400; ++turn) {
      Data wrong = payload;
      wrong[random() % (turn % 2 == 0 ? 8 : wrong.size())] ^= 1 << random() % 8;
      wrong.resize(turn % 8 == 0 ? 1 + random() % 12 : wrong.size());
      refused += is_refused(recoded_codec(), wrong, text.size()) ? 1 : 0;
    }
  }
  EXPECT_GT(refused, 300U);
}

}  // namespace
}  // namespace lanezip::test
