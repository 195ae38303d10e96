// The `lz` decoder on payloads written by hand, and the limits of a section.
#include "codecs/lz/format.h"
#include "tests/support/codecs.h"

namespace lanezip {
const Codec& lz_codec();  // without the filter in front
}

namespace lanezip::test {
namespace {

// "abc", and then a copy of 8 bytes. The distance symbols 1 to 8 stand for the distances 1 to 8.
Data abc_and_a_copy(u8 distance_symbol, u8 literals = 3) {
  Padded<u8> payload(32);
  BitWriter writer(payload.span().data());
  writer.put(1, lz::kSequenceCountBits);
  writer.put(3, lz::kLiteralCountBits);
  encode_bytes(from_string("abc"), 256, writer, 32);
  encode_bytes(Data{static_cast<u8>(literals * 16 + 4)}, 256, writer, 32);
  encode_bytes(Data{distance_symbol}, 256, writer, 32);
  return payload.first(writer.size());
}

TEST(Lz, ACopyMayOverlapItself) {
  EXPECT_EQ(decode(lz_codec(), abc_and_a_copy(3), 11), from_string("abcabcabcab"));
  EXPECT_EQ(decode(lz_codec(), abc_and_a_copy(0), 11), from_string("abccccccccc"));
}

TEST(Lz, NoCopyLeavesItsBlock) {
  EXPECT_THROW(decode(lz_codec(), abc_and_a_copy(4), 11), Error);
  EXPECT_THROW(decode(lz_codec(), abc_and_a_copy(255), 11), Error);
  EXPECT_THROW(decode(lz_codec(), abc_and_a_copy(3), 10), Error);
  EXPECT_THROW(decode(lz_codec(), abc_and_a_copy(3, 4), 12), Error);
}

void expect_round_trip(const Data& text, size_t most) {
  const Codec& codec = lz_codec();
  const Backend& backend = find_backend("cpu");
  Workspace workspace(codec.encode_memory(text.size(), {1}, backend));
  Padded<u8> payload(most);
  const size_t size = codec.encode(Padded(text).span(), payload.span(), {1}, backend, workspace);
  ASSERT_NE(size, 0);
  EXPECT_TRUE(decode(lz_codec(), payload.first(size), text.size()) == text);
}

TEST(Lz, ABlockWithoutCopiesRoundTrips) {
  expect_round_trip(random_bytes(kMiB / 2, 1, 64), kMiB / 2 * 76 / 100);
}

TEST(Lz, ArraysOfEverySizeRoundTrip) {
  for (size_t size = 1; size < 3 * ByteDecoder::kBatch; ++size) {
    for (const u32 alphabet : {1, 5, 256}) {
      const Data bytes = random_bytes(size, size, alphabet);
      Padded<u8> coded(size + 2);
      BitWriter writer(coded.span().data());
      ASSERT_TRUE(encode_bytes(bytes, 256, writer, size + 2));
      BitReader reader(coded.span().first(writer.size()));
      Padded<u8> room(size);
      ASSERT_TRUE(std::ranges::equal(decode_bytes(reader, room.span()), bytes));
      ASSERT_EQ(reader.position(), writer.position());
    }
  }
}

TEST(Lz, EveryShortPeriodRoundTrips) {
  for (u32 period = 1; period < 70; ++period)
    expect_round_trip(repeated(random_bytes(period, period), 500), 100);
}

TEST(Lz, LiteralsSequencesAndBlocksMayOutgrowTheirLimits) {
  expect_round_trip(repeated(random_bytes(2 * lz::kMaxLiterals + 9), 200'000), 140'000);
  expect_round_trip(random_bytes(200'000, 1, 4), 100'000);
  expect_round_trip(repeated(prose(1000), kMaxSearchSize + 5000), 10'000);
}

}  // namespace
}  // namespace lanezip::test
