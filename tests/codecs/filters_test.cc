// What happens to a block before it is sorted or searched.
#include <numeric>
#include "codecs/codec.h"
#include "codecs/stages/calls.h"
#include "codecs/stages/probe.h"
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

Data after(void (*filter)(MutableBytes), const Data& bytes) {
  Padded padded(bytes);
  filter(padded.span());
  return padded.first(bytes.size());
}

TEST(Calls, ComeBackFromAnyBytes) {
  for (u32 size = 0; size < 2500; size += size < 300 ? 1 : 97) {
    Data bytes = random_bytes(size, size, 4);
    for (u8& byte : bytes) byte = std::array<u8, 4>{0xE8, 0x00, 0xFF, 0xE7}[byte % 4];
    ASSERT_EQ(after(filters::calls_to_distances, after(filters::calls_to_targets, bytes)), bytes);
  }
}

TEST(Calls, AnOperandGainsItsOwnPlace) {
  EXPECT_EQ(
      after(filters::calls_to_targets, {0x90, 0xE8, 0xFF, 0xFF, 0xFF, 0xFF, 0xE8, 1, 2, 3, 4}),
      (Data{0x90, 0xE8, 1, 0, 0, 0, 0xE8, 1, 2, 3, 4}));
}

TEST(Calls, OnlyCodeIsFiltered) {
  for (const auto& [name, data] : samples(100'000)) {
    EXPECT_FALSE(filters::has_calls(Padded(data).span())) << name;
  }
  const Data code = machine_code(20'000);
  const Data targets = after(filters::calls_to_targets, code);
  EXPECT_TRUE(filters::has_calls(Padded(code).span()));
  EXPECT_FALSE(filters::has_calls(Padded(targets).span()));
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

TEST(Probe, OnlyNoiseWithoutRepeatsIsPassedOver) {
  Data data = random_bytes(kMiB);
  EXPECT_TRUE(is_noise(Padded(data).span()));
  std::ranges::copy(random_bytes(kMiB / 10, 2, 32), data.begin());
  EXPECT_FALSE(is_noise(Padded(data).span()));
  EXPECT_FALSE(is_noise(Padded(prose(kMiB)).span()));
}

TEST(Probe, OneFarRepeatIsSeen) {
  Data data = random_bytes(kMiB);
  std::copy_n(data.begin(), kMiB / 50, data.begin() + kMiB / 8 + 1);
  EXPECT_FALSE(is_noise(Padded(data).span()));
}

TEST(Probe, EvenBytesThatDependOnEachOtherAreNoNoise) {
  Data walk = random_bytes(kMiB, 1, 100);
  std::partial_sum(walk.begin(), walk.end(), walk.begin());
  EXPECT_FALSE(is_noise(Padded(walk).span()));
}

}  // namespace
}  // namespace lanezip::test
