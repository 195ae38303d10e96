// --long fits four times its block size, plus what the level needs by itself.
#include "codecs/choice/choice.h"
#include "tests/support/backends.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

u64 encoding_need(const Codec& codec, size_t size, Tuning tuning) {
  return 2 * size + encode_block_memory(codec, size, tuning, find_backend("cpu"));
}

u64 own_need(int level) {
  const Codec& codec = *codec_for_level(level);
  return encoding_need(codec, codec.block_size({level}), {.level = level, .detects = true});
}

Data genome(size_t size) {
  Data text = random_bytes(size, 1, 4);
  for (size_t i = 0; i < size; ++i) text[i] = i % 71 == 70 ? '\n' : "ACGT"[text[i]];
  return text;
}

TEST(LongBudget, HoldsForEveryLevelAndSize) {
  for (int level = 1; level <= 9; ++level) {
    const Tuning tuning{.level = level, .inner = codec_for_level(level), .detects = true};
    for (size_t size = 100 * kKiB; size <= kMaxBlockSize; size += size / 3) {
      EXPECT_LE(encoding_need(long_codec(), size, tuning), 4 * size + own_need(level))
          << size << " at " << level;
    }
  }
}

TEST(LongBudget, IsEnoughToWriteAndToRead) {
  constexpr size_t kSize = 6 * kMiB;
  for (const Data& data : {genome(kSize), repeated(prose(kMiB + 99), kSize)}) {
    for (const int level : {1, 4}) {
      const Resources budget{.memory = 4 * kSize + own_need(level)};
      const Data packed = pack(data, {.level = level, .long_range = kSize}, budget);
      EXPECT_LT(packed.size(), kSize * 26 / 100);
      EXPECT_TRUE(unpack(packed, budget) == data);
    }
  }
}

TEST(LongBudget, APayloadThatNeedsMoreIsRefused) {
  constexpr size_t kSize = 2 * kMiB;
  const Data packed = pack(prose(kSize), {.level = 5, .long_range = kSize});
  try {
    unpack(packed, {.memory = 2 * kSize});
    ADD_FAILURE();
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::memory);
  }
}

}  // namespace
}  // namespace lanezip::test
