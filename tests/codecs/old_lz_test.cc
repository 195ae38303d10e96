// The decoder of method 1 on payloads written by hand. The golden files cover the rest of it.
#include "entropy/bit_io.h"
#include "tests/support/codecs.h"

namespace lanezip::test {
namespace {

// "abc", and then a copy of 8 bytes. The distance symbols 1 to 8 stand for the distances 1 to 8.
Data decode_abc_and_a_copy(size_t size, u8 distance_symbol, u8 literals = 3) {
  Padded<u8> payload(32);
  BitWriter writer(payload.span().data());
  writer.put(0, 8);   // no filter
  writer.put(1, 14);  // sequences
  writer.put(3, 16);  // literals
  for (const Data& array :
       {from_string("abc"), Data(1, literals * 16 + 4), Data{distance_symbol}}) {
    writer.put(0, 2);  // not coded
    writer.put_bytes(array);
  }
  return decode(*codec_by_number(1), payload.first(writer.size()), size);
}

TEST(OldLz, ACopyMayOverlapItself) {
  EXPECT_EQ(decode_abc_and_a_copy(11, 3), from_string("abcabcabcab"));
  EXPECT_EQ(decode_abc_and_a_copy(11, 0), from_string("abccccccccc"));
}

TEST(OldLz, NoCopyLeavesItsBlock) {
  EXPECT_THROW(decode_abc_and_a_copy(11, 4), Error);
  EXPECT_THROW(decode_abc_and_a_copy(11, 255), Error);
  EXPECT_THROW(decode_abc_and_a_copy(10, 3), Error);
  EXPECT_THROW(decode_abc_and_a_copy(12, 3, 4), Error);
}

}  // namespace
}  // namespace lanezip::test
