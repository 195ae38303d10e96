// The pair replacement kernel, and the `bpe` method on top of it.
#include <map>

#include "codecs/papers/bpe/packer.h"
#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using Replaced = std::pair<Data, std::vector<u32>>;

Replaced replace(const Backend& backend, const Data& text, BytePair pair) {
  Padded<u8> packed(text.size());
  Padded<u32> places(text.size() / 2);
  const size_t count =
      backend.replace_pair(Padded(text).span(), pair, 'X', packed.span(), places.span());
  return {packed.first(text.size() - count), places.first(count)};
}

class ReplacePair : public EveryBackend {};
LANEZIP_ON_EVERY_BACKEND(ReplacePair);

TEST_P(ReplacePair, TakesRunsFromTheLeft) {
  EXPECT_EQ(replace(backend(), from_string("aaabaaaa"), {'a', 'a'}),
            Replaced(from_string("XabXX"), {0, 3, 4}));
}

TEST_P(ReplacePair, AgreesWithTheReference) {
  constexpr u8 kJunk = 0xA5;  // as in the slack, where no pair may end
  for (u32 size = 1; size <= 270; ++size) {
    for (const unsigned alphabet : {1U, 2U, 5U}) {
      Data text = random_bytes(size, size, alphabet);
      for (u8& byte : text) byte = static_cast<u8>(kJunk + byte % alphabet);
      if (size % 3 == 0) text[0] = 0;  // runs then start at odd positions
      for (const BytePair pair : {BytePair{kJunk, kJunk}, BytePair{kJunk + 1, kJunk}}) {
        ASSERT_EQ(replace(backend(), text, pair), replace(scalar_backend(), text, pair)) << size;
      }
    }
  }
}

Data pack_section(const Data& text, bpe::Setting setting, bpe::PairTable& table) {
  Workspace workspace(bpe::Packer::memory(setting));
  Padded padded(text);
  const Bytes packed =
      bpe::Packer(setting, scalar_backend(), workspace).pack(padded.span(), table).packed;
  return {packed.begin(), packed.end()};
}

Data encode(const Data& block, int level) {
  const Codec& codec = *codec_by_name("bpe");
  const Backend& backend = find_backend("cpu");
  Workspace workspace(codec.encode_memory(block.size(), {level}, backend));
  Padded<u8> payload(2 * block.size());
  return payload.first(
      codec.encode(Padded(block).span(), payload.span(), {level}, backend, workspace));
}

// A section in which the codes from 1 up stand for `pairs`, a left and a right for each.
Data section(const Data& pairs, const Data& packed) {
  const auto count = static_cast<u8>(pairs.size() / 2);
  return join({Data{count, 0}, pairs,
               Data{255, static_cast<u8>(count + 129), static_cast<u8>(253 - count)},
               Data{static_cast<u8>(packed.size()), 0}, packed});
}

TEST(Bpe, FollowsThePapersExample) {
  const Data text = from_string("ABABCABCD");
  const Data once = replace(scalar_backend(), text, {'A', 'B'}).first;
  EXPECT_EQ(once, from_string("XXCXCD"));
  EXPECT_EQ(decode("bpe", section({'A', 'B', 1, 'C'}, {1, 2, 2, 'D'}), text.size()), text);
  // The second pair occurs only twice, which is below the threshold.
  EXPECT_EQ(encode(text, 9), (Data{255, 128, 253, 'A', 'B', 6, 0, 255, 255, 'C', 255, 'C', 'D'}));
}

TEST(Bpe, NestedPairsHalveARunEachTime) {
  bpe::PairTable table;
  EXPECT_EQ(pack_section(Data(1024, 'a'), {5000, 3}, table), Data(2, 247));
  EXPECT_EQ(table.codes().size(), 9U);
}

TEST(Bpe, AlwaysReplacesACommonestPair) {
  for (Data text : {prose(700), random_bytes(700, 1, 3), fibonacci_word(700)}) {
    bpe::PairTable table;
    const Data packed = pack_section(text, {800, 3}, table);
    ASSERT_FALSE(table.codes().empty());
    for (const u8 code : table.codes()) {
      std::map<std::pair<u8, u8>, int> counts;
      int most = 0;
      for (size_t i = 1; i < text.size(); ++i) {
        most = std::max(most, ++counts[{text[i - 1], text[i]}]);
      }
      const BytePair pair = table.pair(code);
      ASSERT_EQ((counts[{pair.left, pair.right}]), most);
      Data next(text.size());
      std::vector<u32> places(text.size());
      next.resize(text.size() - scalar_backend().replace_pair(text, pair, code, next, places));
      text = next;
    }
    EXPECT_EQ(text, packed);
  }
}

TEST(Bpe, EverySettingRoundTrips) {
  for (const auto& [name, data] : samples(11000)) {
    for (const int level : {1, 5, 9}) {
      EXPECT_TRUE(unpack(pack(data, {.level = level, .method = "bpe"})) == data) << name << level;
    }
  }
}

TEST(Bpe, NothingGrowsBeyondItsHeaders) {
  EXPECT_EQ(encode(from_string("aaaabcdefg"), 9).size(), 10U + 5);
  const Data noise = random_bytes(20000);
  EXPECT_EQ(pack(noise, {.method = "bpe"}).size(), pack(noise, {.method = "store"}).size());
}

TEST(Bpe, BeatsTwelveBitLzwOnObj2) {
  const auto path = test_data("corpus/calgary/obj2");
  if (!path) GTEST_SKIP() << kNoTestData;
  for (const int level : {1, 5, 9}) {
    EXPECT_LT(pack(read_file(*path), {.level = level, .method = "bpe"}).size(), 164204U) << level;
  }
}

testing::AssertionResult is_damage(const Data& payload, size_t size, std::string_view cause) {
  return fails([&] { decode("bpe", payload, size); }, ErrorCode::damaged, cause);
}

TEST(Bpe, ACycleIsDamageEvenIfUnused) {
  EXPECT_TRUE(is_damage(section({'a', 1}, {1}), 100, "cycle"));
  EXPECT_TRUE(is_damage(section({2, 'a', 'b', 3, 1, 'c'}, {'a'}), 1000, "cycle"));
}

TEST(Bpe, ExpandingPastTheBlockIsDamage) {
  Data doublings{'a', 'a'};
  for (u8 code = 1; code < 6; ++code) doublings.insert(doublings.end(), 2, code);
  EXPECT_EQ(decode("bpe", section(doublings, {6, 6}), 128), Data(128, 'a'));
  EXPECT_TRUE(is_damage(section(doublings, {6, 6}), 127, "past the end"));
  for (u8 code = 6; code < 70; ++code) doublings.insert(doublings.end(), 2, code);
  EXPECT_TRUE(is_damage(section(doublings, {70}), 1000, "past the end"));
}

TEST(Bpe, BrokenFramingIsDamage) {
  const Data intact = section({'a', 'b'}, {1});
  EXPECT_TRUE(is_damage(intact, 3, "cut short"));
  EXPECT_TRUE(is_damage(join({intact, Data{0}}), 2, "follow"));
  EXPECT_TRUE(is_damage(section({'a', 'b'}, {}), 2, "wrong size"));
  EXPECT_TRUE(is_damage({255, 128, 255}, 2, "256 entries"));
}

}  // namespace
}  // namespace lanezip::test
