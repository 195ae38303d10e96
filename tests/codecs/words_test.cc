// Codes for common words, which `bwt` and `bwt-cm` sort in place of the text.
#include "codecs/stages/words/words.h"

#include <random>

#include "base/instruction_set.h"
#include "tests/support/backends.h"
#include "tests/support/errors.h"

namespace lanezip::test {
namespace {

struct Coded {
  Data dictionary;
  Data codes;

  bool operator==(const Coded&) const = default;
};

Coded encoded(const Data& text, size_t room = 8 * kKiB) {
  Padded input(text);
  Padded<u8> header(room);
  BitWriter writer(header.span().data());
  Workspace workspace(words::encode_memory(text.size()));
  const Bytes codes = words::encode(input.span(), writer, room, workspace);
  const Bytes dictionary = header.span().first(writer.size());
  return {{dictionary.begin(), dictionary.end()}, {codes.begin(), codes.end()}};
}

// The codes are cut, or filled up with zeros, to the count that the dictionary states.
Data decoded(Coded coded, size_t size) {
  Padded header(coded.dictionary);
  Padded<u8> text(size);
  BitReader reader(header.span());
  Workspace workspace(words::decode_memory(size, [](size_t) { return size_t{0}; }));
  const words::Decoder decoder(text.span(), reader, workspace);
  coded.codes.resize(decoder.codes().size());
  std::ranges::copy(coded.codes, decoder.codes().begin());
  decoder.expand();
  return text.values();
}

TEST(Words, ShortenTextAndLeaveOtherData) {
  EXPECT_LT(encoded(prose(200'000)).codes.size(), 160'000);
  for (const Data& data : {random_bytes(200'000), Data(200'000, 'a'), prose(20'000)}) {
    EXPECT_TRUE(encoded(data) == (Coded{{0}, data}));
  }
  EXPECT_EQ(encoded(prose(200'000), 100).dictionary, Data{0});
}

TEST(Words, ComeBackAndAreTheSameWithoutVectors) {
  std::mt19937 random(1);
  size_t shortened = 0;
  for (u32 seed = 0; seed < 40; ++seed) {
    // Stray bytes that a sample misses, and runs of any size, also at both ends.
    Data text = prose(60'000 + random() % 200, seed);
    for (u32 i = 0; i < 3 * seed; ++i) {
      const size_t size = 1 + random() % 40;
      const size_t start = i == 0   ? 0
                           : i == 1 ? text.size() - size
                                    : random() % (text.size() - size);
      std::fill_n(&text[start], size, i % 3 == seed % 3 ? ' ' : static_cast<u8>(random()));
    }
    const Coded coded = encoded(text);
    EXPECT_TRUE(decoded(coded, text.size()) == text) << seed;
    shortened += coded.codes.size() < text.size() ? 1 : 0;
    const UsingInstructionSet scalar(InstructionSet::scalar);
    EXPECT_TRUE(encoded(text) == coded) << seed;
  }
  EXPECT_GE(shortened, 30);
}

TEST(Words, AreGivenUpWhereTheSampleMisleads) {
  // The sample has 512 bytes from the start of each 32nd. Between them is one long token.
  constexpr size_t kSize = 512 * kKiB;
  Data text(kSize, 'a');
  const Data stretch = repeated(from_string(" common word"), 512);
  for (size_t at = 0; at < kSize; at += kSize / 32) std::ranges::copy(stretch, &text[at]);
  EXPECT_TRUE(encoded(text) == (Coded{{0}, text}));
}

TEST(Words, MustFillTheirTextExactly) {
  const Data text = repeated(from_string(" a common word"), 40'000);
  const Coded coded = encoded(text);
  for (const size_t size : {36'000, 39'999, 40'001}) {
    EXPECT_TRUE(fails([&] { decoded(coded, size); }, ErrorCode::damaged, "do not add up")) << size;
  }
  Coded too_many = coded;
  too_many.dictionary[0] = 0xFF;
  EXPECT_TRUE(fails([&] { decoded(too_many, text.size()); }, ErrorCode::damaged, "too many codes"));
}

}  // namespace
}  // namespace lanezip::test
