#include "codecs/codec.h"
#include "codecs/filters/calls.h"
#include "tests/support/backends.h"
#include "tests/support/errors.h"

namespace lanezip::test {
namespace {

// Calls of 16 functions, between other bytes.
Data machine_code(size_t size) {
  Data code = prose(size);
  const Data functions = random_bytes(size / 20, 1, 16);
  for (size_t i = 0; i < functions.size(); ++i) {
    code[20 * i] = 0xE8;
    store(&code[20 * i + 1], static_cast<u32>(functions[i] * 999 - (20 * i + 5)));
  }
  return code;
}

TEST(Calls, ComeBackFromAnyBytes) {
  for (u32 size = 0; size < 300; ++size) {
    Data bytes = random_bytes(size, size, 4);
    for (u8& byte : bytes) byte = std::array<u8, 4>{0xE8, 0x00, 0xFF, 0xE7}[byte % 4];
    Data filtered = bytes;
    filters::calls_to_targets(filtered);
    filters::calls_to_distances(filtered);
    ASSERT_EQ(filtered, bytes);
  }
}

TEST(Calls, AnOperandGainsItsOwnPlace) {
  Data bytes{0x90, 0xE8, 0xFF, 0xFF, 0xFF, 0xFF, 0xE8, 1, 2, 3, 4};
  filters::calls_to_targets(bytes);
  EXPECT_EQ(bytes, (Data{0x90, 0xE8, 1, 0, 0, 0, 0xE8, 1, 2, 3, 4}));
}

TEST(Calls, OnlyCodeIsFiltered) {
  for (const auto& [name, data] : samples(100'000)) EXPECT_FALSE(filters::has_calls(data)) << name;
  const Data code = machine_code(20'000);
  Data targets = code;
  filters::calls_to_targets(targets);
  EXPECT_TRUE(filters::has_calls(code));
  EXPECT_FALSE(filters::has_calls(targets));
  for (const int level : {1, 5, 9}) {
    const auto packed = compress(std::as_bytes(Bytes(code)), {.level = level});
    EXPECT_EQ(packed.size(), compress(std::as_bytes(Bytes(targets)), {.level = level}).size());
    EXPECT_TRUE(std::ranges::equal(decompress(packed), std::as_bytes(Bytes(code))));
  }
}

TEST(Calls, AnUnknownFilterIsDamage) {
  Workspace workspace;
  Padded<u8> block(9);
  const auto decode = [&] {
    codec_by_name("lz")->decode(Padded(Data{2, 0}).span(), block.span(), scalar_backend(),
                                workspace);
  };
  EXPECT_TRUE(fails(decode, ErrorCode::damaged, "filter"));
}

}  // namespace
}  // namespace lanezip::test
