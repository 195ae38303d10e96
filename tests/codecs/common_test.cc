// What must hold for every codec in the table.
#include <random>

#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

class EveryCodec : public testing::TestWithParam<std::string> {
 protected:
  static const Codec& codec() { return *codec_by_name(GetParam()); }
  static Options options(size_t block_size) {
    return {.method = GetParam(), .block_size = takes_images() ? 0 : block_size};
  }

  static bool takes_images() { return codec().require_input != nullptr; }

  // For a method that takes only images, the bytes become samples, of 8 or 16 bits by their number.
  // What does not fill a row is left to trail.
  static Data as_input(const Data& bytes) {
    if (!takes_images()) return bytes;
    const size_t sample_size = bytes.size() % 3 == 2 ? 2 : 1;
    const size_t count = bytes.size() / sample_size;
    if (count == 0) return from_string("P5 1 1 255 x");
    const size_t width = std::min<size_t>(count, 1 + count % 59);
    return join({from_string("P5 " + std::to_string(width) + " " + std::to_string(count / width) +
                             (sample_size == 1 ? " 255\n" : " 65535\n")),
                 bytes});
  }

  static std::vector<Sample> inputs(size_t size) {
    std::vector<Sample> all = samples(size);
    for (Sample& sample : all) sample.data = as_input(sample.data);
    return all;
  }

  // Gives the codec exactly the room that it is promised, so ASan sees any overrun.
  static Data encode(const Data& block, size_t room, const Backend& backend, u8 slack = 0) {
    const Data input = join({block, Data(kSlack, slack)});
    Data payload(room + kSlack, slack);
    Workspace workspace(codec().encode_memory(block.size(), {}, backend));
    payload.resize(codec().encode(Bytes(input).first(block.size()),
                                  MutableBytes(payload).first(room), {}, backend, workspace));
    return payload;
  }
};

TEST_P(EveryCodec, HasANumberOfItsOwn) {
  EXPECT_EQ(codec_by_number(codec().number), &codec());
}

TEST_P(EveryCodec, RoundTripsWithinTheBound) {
  for (const size_t block_size : {kKiB, size_t{0}}) {
    for (const auto& [name, data] : inputs(block_size == 0 ? 70000 : 5000)) {
      const Data packed = pack(data, options(block_size));
      EXPECT_LE(packed.size(), compress_bound(data.size(), options(block_size))) << name;
      EXPECT_TRUE(unpack(packed) == data) << name;
    }
  }
}

// Directly, since the container would store these without a word if the codec declined them all.
TEST_P(EveryCodec, RoundTripsTinyBlocks) {
  const Backend& backend = find_backend("auto");
  size_t coded = 0;
  for (size_t size = 1; size <= 300; ++size) {
    const Data block = as_input(random_bytes(size, static_cast<u32>(size), 1 + size % 4));
    const Data payload = encode(block, 64 * kKiB, backend);
    if (payload.empty()) continue;
    ASSERT_EQ(decode(codec(), payload, block.size(), backend), block) << size;
    ++coded;
  }
  EXPECT_GT(coded, 50U);
}

TEST_P(EveryCodec, IgnoresTheSlackAndStaysWithinItsRoom) {
  const Backend& backend = find_backend("auto");
  for (const auto& [name, data] : inputs(3000)) {
    const Data payload = encode(data, 64 * kKiB, backend);
    EXPECT_TRUE(encode(data, 64 * kKiB, backend, 0xFF) == payload) << name;
    if (payload.empty()) continue;
    for (const size_t room : {size_t{1}, payload.size() / 2, payload.size() - 1}) {
      EXPECT_LE(encode(data, room, backend).size(), room) << name;
    }
  }
}

TEST_P(EveryCodec, EveryBackendWritesAndReadsTheSameBytes) {
  for (const auto& [name, data] : inputs(12000)) {
    const Data expected = pack(data, options(9001), {.backend = "scalar"});
    for (const BackendInfo& info : backends()) {
      if (!info.usable) continue;
      const Resources resources{.backend = info.name, .threads = 1};
      EXPECT_TRUE(pack(data, options(9001), resources) == expected) << name << ' ' << info.name;
      EXPECT_TRUE(unpack(expected, resources) == data) << name << ' ' << info.name;
    }
  }
}

TEST_P(EveryCodec, ThreadsReadSizesAndEarlierInputChangeNoByte) {
  const Data data = as_input(join({patchwork(20000), prose(20000)}));
  const Data expected = pack(data, options(3001), {.threads = 1});
  for (const unsigned threads : {1U, 2U, 7U}) {
    const Resources resources{.threads = threads};
    EXPECT_TRUE(pack(data, options(3001), resources) == expected) << threads;
    Data pushed;
    Compressor compressor(append_to(pushed), options(3001), resources);
    push(compressor, as_input(random_bytes(7000, threads, 5)), 7000);
    for (const size_t step : {7, 3001, 100000}) {
      EXPECT_TRUE(pack_source(data, step, options(3001), resources) == expected) << threads;
      EXPECT_TRUE(unpack_source(expected, step, resources) == data) << threads;
      pushed.clear();
      push(compressor, data, step);
      EXPECT_TRUE(pushed == expected) << threads;
    }
  }
}

// Wrong bytes are allowed, since the container's checksum catches those.
TEST_P(EveryCodec, ADamagedPayloadIsRefusedOrDecodesSafely) {
  std::mt19937 random(1);
  size_t refused = 0;
  for (const auto& [name, data] : inputs(3000)) {
    const Data payload = encode(data, 64 * kKiB, find_backend("auto"));
    if (payload.empty()) continue;
    for (unsigned round = 0; round < 200; ++round) {
      Data damaged = payload;
      size_t size = data.size();
      const size_t place = random() % payload.size();
      const auto mask = static_cast<u8>(1 + random() % 255);
      if (round % 5 == 0) damaged[place] ^= mask;
      if (round % 5 == 1) damaged[place % 48] ^= mask;  // where the counts and tables are
      if (round % 5 == 2) damaged.resize(place + 1);
      if (round % 5 == 3)
        std::generate_n(&damaged[place], payload.size() - place, std::ref(random));
      if (round % 5 == 4) size = 1 + random() % (2 * size);
      const Backend& backend = find_backend(round % 4 == 0 ? "scalar" : "auto");
      if (const auto error = error_from([&] { decode(codec(), damaged, size, backend); })) {
        ASSERT_EQ(error->code(), ErrorCode::damaged) << name << ": " << error->what();
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 0U);
}

std::vector<std::string> codec_names() {
  std::vector<std::string> names;
  for (const Codec* codec : all_codecs()) names.emplace_back(codec->name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Table, EveryCodec, testing::ValuesIn(codec_names()),
                         [](const testing::TestParamInfo<std::string>& parameter) {
                           std::string name = parameter.param;
                           std::replace(name.begin(), name.end(), '-', '_');
                           return name;
                         });

TEST(DefaultLevel, IsNoLargerThanBzip2OnCalgary) {
  constexpr size_t kBzip2Total = 828347;
  const std::vector<Sample> files = calgary();
  if (files.empty()) GTEST_SKIP() << kNoTestData;
  size_t total = 0;
  for (const auto& [name, data] : files) {
    const Data packed = pack(data);
    EXPECT_TRUE(unpack(packed) == data) << name;
    total += packed.size();
  }
  EXPECT_LE(total, kBzip2Total);
}

}  // namespace
}  // namespace lanezip::test
