// `ppmc` and `dmc` against the survey of Bell, Witten and Cleary, and at their memory bounds.
#include "codecs/papers/dmc/model.h"
#include "codecs/papers/ppmc/model.h"
#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using Fractions = std::vector<std::pair<u32, u32>>;

struct Recorder {
  void encode(u32, u32 size, u32 total) { steps.emplace_back(size, total); }
  Fractions steps;
};

// What has followed the last `order` letters, with 'a' as symbol 0.
std::vector<ppmc::Entry> followers(std::string_view history, size_t order) {
  std::array<u16, 4> counts{};
  for (size_t i = order; i < history.size(); ++i) {
    if (history.ends_with(history.substr(i - order, order))) ++counts[history[i] - 'a'];
  }
  std::vector<ppmc::Entry> entries;
  for (size_t symbol = 0; symbol < counts.size(); ++symbol) {
    if (counts[symbol] != 0) entries.push_back({static_cast<u8>(symbol), counts[symbol], 0});
  }
  return entries;
}

// Method A gives every escape a count of 1.
Fractions method_a_steps(std::string_view history, char letter) {
  const auto symbol = static_cast<u8>(letter - 'a');
  ppmc::Exclusion exclusion;
  Recorder recorder;
  for (const size_t order : {4, 3, 2, 1, 0}) {
    std::vector<ppmc::Entry> entries = followers(history, order);
    u32 total = 0;
    for (const ppmc::Entry& entry : entries) total += entry.count;
    if (exclusion.encode(recorder, {entries, total, 1}, symbol) != nullptr) return recorder.steps;
  }
  exclusion.encode_novel(recorder, symbol, 4);
  return recorder.steps;
}

TEST(Exclusion, GivesTheProbabilitiesOfTheSurveysTable1) {
  constexpr std::string_view kHistory = "bcbcabcbcabccbc";
  EXPECT_EQ(method_a_steps(kHistory, 'a'), (Fractions{{2, 3}}));
  EXPECT_EQ(method_a_steps(kHistory, 'b'), (Fractions{{1, 3}, {2, 4}}));
  EXPECT_EQ(method_a_steps(kHistory, 'c'), (Fractions{{1, 3}, {1, 4}}));
  EXPECT_EQ(method_a_steps(kHistory, 'd'), (Fractions{{1, 3}, {1, 4}, {1, 1}}));
}

// A payload under any bound. The model gets exactly that much, so ASan sees an overrun.
Data encode_within(std::string_view method, const Data& block, u8 units, u8 order = kDefaultOrder) {
  const size_t bound = units * model_bound::kUnit;
  Data coded(2 * block.size() + kSlack);
  ArithmeticEncoder encoder(MutableBytes(coded).first(2 * block.size()));
  Data header{units, 0};
  if (method == "ppmc") {
    header.push_back(order);
    Data arena(bound);
    ppmc::Model model(arena, order);
    for (const u8 byte : block) model.encode(encoder, byte);
  } else {
    std::vector<dmc::State> states(bound / sizeof(dmc::State));
    dmc::Model model(states);
    for (const u8 byte : block) model.encode(encoder, byte);
  }
  coded.resize(encoder.finish());
  return join({header, coded});
}

TEST(Statistical, AFullModelStartsAfreshAtTheRecordedBound) {
  const Data block = repeated(random_bytes(4000), 40000);
  for (const char* method : {"ppmc", "dmc"}) {
    const Data cramped = encode_within(method, block, 1);
    const Data roomy = encode_within(method, block, 64);
    EXPECT_GT(cramped.size(), roomy.size() * 3 / 2) << method;
    EXPECT_TRUE(decode(method, cramped, block.size()) == block) << method;
    EXPECT_TRUE(decode(method, roomy, block.size()) == block) << method;
  }
  EXPECT_TRUE(decode("ppmc", encode_within("ppmc", block, 1, kMaxOrder), block.size()) == block);
}

TEST(Statistical, AnAbsurdBoundOrOrderIsDamage) {
  const Data block = prose(1000);
  const auto refused = [&](const char* method, size_t place, u8 value, const char* cause) {
    Data payload = encode_within(method, block, 2);
    EXPECT_TRUE(decode(method, payload, block.size()) == block);
    payload[place] = value;
    return fails([&] { decode(method, payload, block.size()); }, ErrorCode::damaged, cause);
  };
  for (const char* method : {"ppmc", "dmc"}) {
    EXPECT_TRUE(refused(method, 0, 0, "memory bound"));
    EXPECT_TRUE(refused(method, 0, 3, "memory bound"));
    EXPECT_TRUE(refused(method, 1, 0xFF, "memory bound"));
  }
  EXPECT_TRUE(refused("ppmc", 2, 0, "order"));
  EXPECT_TRUE(refused("ppmc", 2, kMaxOrder + 1, "order"));
}

TEST(Ppmc, EveryOrderRoundTrips) {
  const Data data = join({prose(4000), patchwork(3000), Data(9000)});
  const Data usual = pack(data, {.method = "ppmc"});
  for (int order = 1; order <= kMaxOrder; ++order) {
    const Data packed = pack(data, {.method = "ppmc", .order = order});
    EXPECT_EQ(packed == usual, order == 3) << order;
    EXPECT_TRUE(unpack(packed) == data) << order;
  }
}

TEST(Ppmc, AnOrderIsRefusedOutOfRangeOrElsewhere) {
  for (const Options& options :
       {Options{.method = "ppmc", .order = -1}, Options{.method = "ppmc", .order = kMaxOrder + 1},
        Options{.method = "dmc", .order = 3}, Options{.order = 3},
        Options{.format = "bz2", .order = 3}}) {
    EXPECT_TRUE(fails([&] { pack(prose(100), options); }, ErrorCode::invalid_argument, "order"));
  }
}

TEST(Statistical, MatchesThePublishedResultsOnCalgary) {
  const std::vector<Sample> files = calgary();
  if (files.empty()) GTEST_SKIP() << kNoTestData;
  const auto mean_bits_per_byte = [&](const std::string& method) {
    double sum = 0;
    for (const auto& [name, data] : files) {
      const Data packed = pack(data, {.method = method});
      EXPECT_TRUE(unpack(packed) == data) << method << ' ' << name;
      sum += 8.0 * packed.size() / data.size();
    }
    return sum / files.size();
  };
  EXPECT_LE(mean_bits_per_byte("ppmc"), 2.51);
  EXPECT_LE(mean_bits_per_byte("dmc"), 2.77);
}

}  // namespace
}  // namespace lanezip::test
