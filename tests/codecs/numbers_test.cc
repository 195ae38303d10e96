#include "codecs/numbers/numbers.h"

#include <cfenv>

#include "base/floating_point.h"
#include "codecs/choice/choice.h"
#include "codecs/choice/verdict.h"
#include "codecs/numbers/header.h"
#include "codecs/numbers/residuals.h"
#include "tests/support/arrays.h"
#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using numbers::Field;
using numbers::Map;
using numbers::Type;

// Empty if the level picks another method.
Data picked_numbers(const Data& block, int level, const Backend& backend = find_backend("cpu")) {
  const UsingInstructionSet instructions(backend.instruction_set());
  const Tuning tuning{.level = level, .detects = true};
  const Codec& codec = *codec_for_level(level);
  Padded input(block);
  Padded<u8> payload(block.size());
  Workspace workspace(encode_block_memory(codec, block.size(), tuning, backend));
  const CodedBlock coded =
      encode_block(codec, input.span(), payload.span(), tuning, backend, workspace);
  Data bytes = payload.values();
  bytes.resize(coded.codec == &numbers_codec() ? coded.size : 0);
  return bytes;
}

std::string found_in(const Data& block, int level) {
  const Data payload = picked_numbers(block, level);
  if (payload.empty()) return "nothing";
  EXPECT_TRUE(decode("numbers", payload, block.size()) == block);
  return numbers::describe(Padded(payload).span(), block.size());
}

// Rounds upward and flushes subnormals, as a library built with -ffast-math may leave a process.
struct StrangeFloatingPoint : DefaultFloatingPoint {
  StrangeFloatingPoint() {
    std::fesetround(FE_UPWARD);
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
#endif
  }
};

template <typename Word>
void compare_residual_kernels(size_t count, std::mt19937_64& random) {
  const auto any = [&] { return random() >> random() % 64 ^ (0 - random() % 2); };
  const numbers::Bins bins{any() % 3 == 0 ? any() : 0, any() % 3 == 0 ? any() : 0, any() % 4,
                           static_cast<u32>(random() % 4 == 0 ? random() % (8 * sizeof(Word)) : 0),
                           static_cast<u32>(1 + random() % numbers::kMostPrecision)};
  std::vector<Word> words(count);
  for (Word& word : words) word = static_cast<Word>(any());
  const size_t lag = 1 + random() % 20;
  const Data junk = random_bytes(count, static_cast<u32>(random()));
  size_t junk_bits = 0;
  for (const u8 symbol : junk) junk_bits += numbers::raw_bits_of<Word>(symbol, bins);

  std::vector<std::tuple<Data, Data, std::vector<Word>>> results;
  on_every_instruction_set([&] {
    const auto kernels = numbers::residual_kernels<Word>();
    Padded series(words);
    Padded<u8> symbols(count);
    Padded<u8> raw(count * sizeof(Word));
    kernels.subtract(series.span(), lag);
    const Bytes used = raw.span().first(
        kernels.split(series.span(), bins, symbols.span().data(), raw.span().data()));
    Padded<Word> back(count);
    EXPECT_TRUE(used.empty() || !kernels.join(symbols.span().data(), used.first(used.size() - 1),
                                              bins, back.span()));
    EXPECT_TRUE(kernels.join(symbols.span().data(), used, bins, back.span()));
    kernels.accumulate(back.span(), lag);
    EXPECT_EQ(back.values(), words);
    // Also symbols that no encoder writes.
    EXPECT_TRUE(kernels.join(Padded(junk).span().data(),
                             Padded(random_bytes(divide_up(junk_bits, 8))).span(), bins,
                             back.span()));
    results.emplace_back(symbols.values(), Data(used.begin(), used.end()), back.values());
    EXPECT_EQ(results.back(), results.front());
  });
}

TEST(Numbers, ResidualKernelsAgreeWithTheReference) {
  std::mt19937_64 random(1);
  for (size_t count = 1; count <= 300; ++count) {
    compare_residual_kernels<u32>(count, random);
    compare_residual_kernels<u64>(count, random);
  }
}

// Zeros of both signs, subnormals, infinities, NaNs with payloads, and the ends of the integers.
Data with_special_values(Data bytes, size_t width, std::mt19937_64& random) {
  const u64 sign = u64{1} << (8 * width - 1);
  const u64 infinity = width == 8 ? 0x7FF0ULL << 48 : width == 4 ? 0x7F80ULL << 16 : 0x7C00;
  for (size_t at = 0; at + width <= bytes.size(); at += width * (1 + random() % 24)) {
    const std::array specials{u64{0}, 1 + random() % 99, infinity, infinity + 1 + random() % 999,
                              sign - 1};
    const u64 bits = specials[random() % specials.size()] | (random() % 2 != 0 ? sign : 0);
    std::memcpy(&bytes[at], &bits, width);
  }
  return bytes;
}

// The plan is forced, since detection leaves blocks this short to the byte method.
Data encode_as(const Data& block, const Field& field, const std::vector<u64>& dictionary,
               int level) {
  const DefaultFloatingPoint rules;
  Padded input(block);
  numbers::Plan plan =
      numbers::plan_array(input.span(), {field.width, field.big_endian, field.type}, level);
  for (numbers::Segment& segment : plan.segments) {
    for (numbers::Column& column : segment.columns) {
      column.field = field;
      column.dictionary = dictionary;
    }
  }
  const Backend& backend = find_backend("cpu");
  Padded<u8> payload(3 * block.size() + 200);
  Workspace workspace(numbers_codec().encode_memory(block.size(), {level}, backend));
  const size_t size =
      numbers::encode_planned(input.span(), plan, payload.span(), {level}, backend, workspace);
  return {payload.span().begin(), payload.span().begin() + static_cast<std::ptrdiff_t>(size)};
}

TEST(Numbers, EveryTypeAndMapRoundTripsAtEveryLengthInAnyFloatingPointMode) {
  const Data doubles = decimals(301);
  const Data floats = walk<float>(301, 9, 0, 0.1);
  const std::vector<std::pair<Field, Data>> cases{
      {{2, false, Type::signed_integer}, walk<std::int16_t>(301, 99)},
      {{2, false, Type::unsigned_integer, Map::multiple, 1, 7, 5}, walk<u16>(301, 9, 3000, 10)},
      {{2, false, Type::floating}, upper_halves(floats)},
      {{2, false, Type::bfloat, Map::truncated, 3}, upper_halves(weights(301))},
      {{4, false, Type::signed_integer, Map::rank}, walk<i32>(301, 2)},
      {{4, false, Type::floating}, weights(301)},
      {{4, false, Type::floating, Map::quotient, 0, 0, 1, 10}, floats},
      {{4, false, Type::floating, Map::product, 0, 0, 1, 0x1p-140}, floats},
      {{8, false, Type::signed_integer, Map::multiple, 3, 0, 125}, walk<i64>(301, 9, 0, 1000)},
      {{8, false, Type::floating, Map::quotient, 0, 0, 1, 100}, doubles},
      {{8, false, Type::floating, Map::product, 0, 0, 1, 0.01}, doubles}};
  std::mt19937_64 random(1);
  for (auto [field, values] : cases) {
    for (size_t count = 0; count <= 300; ++count) {
      // The stray bytes make even the array of none a block.
      Data block(values.data(),
                 values.data() + count * field.width + 1 + count % (field.width - 1));
      block = with_special_values(block, field.width, random);
      field.big_endian = count % 2 != 0;
      if (field.big_endian) block = with_bytes_swapped(block, field.width);
      const auto dictionary =
          field.map == Map::rank ? std::vector<u64>{~u64{2}, 0, 1, 5} : std::vector<u64>{};
      const int level = 1 + 4 * static_cast<int>(count % 3);
      const Data payload = encode_as(block, field, dictionary, level);
      ASSERT_EQ(decode("numbers", payload, block.size()), block) << count;
      const StrangeFloatingPoint mode;
      ASSERT_EQ(decode("numbers", payload, block.size()), block) << count;
    }
  }
}

TEST(Numbers, TheCallersFloatingPointModeDecidesNothingAndIsKept) {
  for (const auto& [name, data] : arrays(20000)) {
    const Data payload = picked_numbers(data, 7);
    const StrangeFloatingPoint mode;
    EXPECT_TRUE(picked_numbers(data, 7) == payload) << name;
    EXPECT_EQ(std::fegetround(), FE_UPWARD);
  }
}

TEST(Numbers, EveryLevelFindsEachTypeInAChunkOf64kB) {
  for (const auto& [name, data] : arrays(64000)) {
    for (const int level : {1, 5, 9}) {
      EXPECT_TRUE(found_in(data, level).starts_with(name))
          << name << ": " << found_in(data, level) << " at " << level;
    }
  }
}

// -1 cannot correct a wrong guess by coding the block again.
TEST(Numbers, TheFirstLevelIsNotMisledByValuesThatRepeat) {
  const Data values = weights(kMiB / 4);
  const auto value = [&](size_t i) { return load<float>(&values[4 * i]); };
  for (const Data& data :
       {array_of<float>(kMiB / 4, [&](size_t i) { return value(i / 8); }),
        array_of<float>(kMiB / 4, [&](size_t i) { return value(i % 25000); }),
        array_of<float>(kMiB / 4, [&](size_t i) { return value(i % 16384); }),
        repeated(walk<i32>(2000, 50), kMiB), repeated(walk<i32>(5000, 50), kMiB)}) {
    EXPECT_LT(pack(data, {.level = 1}).size(),
              pack(data, {.level = 1, .method = "lz"}).size() * 21 / 20);
  }
}

TEST(Numbers, EveryBackendWritesTheSameBytes) {
  for (const auto& [name, data] : arrays(17000)) {
    for (const int level : {1, 7}) {
      const Data expected = picked_numbers(data, level);
      for (const BackendInfo& backend : backends()) {
        // The reference would take most of a second to sort each trial.
        if (!backend.usable || (backend.name == "scalar" && level != 1)) continue;
        EXPECT_TRUE(picked_numbers(data, level, find_backend(backend.name)) == expected)
            << name << backend.name;
      }
    }
  }
}

TEST(Numbers, MapsTakeOutWhatValuesShare) {
  // A step of this walk has an entropy of 6.2 bits.
  for (const Data& data :
       {decimals(20000), walk<i64>(20000, 30, 2e7, 6e10), walk<double>(20000, 30, 0, 0.25)}) {
    EXPECT_LT(pack(data, {.level = 1}).size(), 20000 * 6.7 / 8);
  }
}

// Rows of 1 KiB divide every even step between samples.
TEST(Numbers, AnImageCostsTheSameWhereverItsBlackMarginLies) {
  constexpr size_t kRow = 512;
  const Data image = grid<std::int16_t>(1024, kRow);
  for (const int level : {1, 5}) {
    std::vector<size_t> sizes;
    for (size_t shift = 80; shift < kRow; shift += kRow / 4) {
      Data data = image;
      for (size_t i = 0; i < data.size(); ++i) {
        if ((i / 2 + shift) % kRow < 200) data[i] = 0;
      }
      sizes.push_back(pack(data, {.level = level}).size());
    }
    EXPECT_LT(std::ranges::max(sizes), std::ranges::min(sizes) * 1.1) << level;
  }
}

TEST(Numbers, RowsAreFound) {
  EXPECT_EQ(found_in(grid<float>(150, 1440), 5), "float32, rows of 1440");
  EXPECT_EQ(found_in(grid<std::int16_t>(500, 777), 1), "int16, rows of 777");
}

TEST(Numbers, ByteOrderAndAlignmentCostNothing) {
  for (const auto& [data, width] : {std::pair{grid<i32>(300, 300), 4},
                                    {weights(90000), 4},
                                    {decimals(50000), 8},
                                    {upper_halves(weights(90000)), 2}}) {
    for (const int level : {1, 5}) {
      const size_t most = pack(data, {.level = level}).size() * 101 / 100;
      EXPECT_LT(pack(with_bytes_swapped(data, width), {.level = level}).size(), most) << width;
      EXPECT_LT(pack(join({prose(77), data, prose(3)}), {.level = level}).size(), most + 80)
          << width;
    }
  }
}

// One cut may miss by a few cells, depending on where the spots fall.
TEST(Numbers, ABlockIsCutWhereItsDataChanges) {
  std::vector<Data> parts{prose(30001),          weights(60000),  upper_halves(weights(90000)),
                          grid<float>(200, 300), decimals(30000), grid<std::int16_t>(300, 400)};
  size_t apart = 0;
  for (const Data& part : parts) apart += pack(part).size();
  size_t total = 0;
  for (size_t turn = 0; turn < parts.size(); ++turn) {
    Data all;
    for (const Data& part : parts) all = join({all, part});
    const Data packed = pack(all);
    EXPECT_LT(packed.size(), apart * 105 / 100) << found_in(all, 5);
    EXPECT_TRUE(unpack(packed) == all);
    total += packed.size();
    std::rotate(parts.begin(), parts.begin() + 1, parts.end());
  }
  EXPECT_LT(total / parts.size(), apart * 102 / 100);
}

TEST(Numbers, TiedWeightsAreStoredOnce) {
  const Data once = weights(50000);
  EXPECT_LT(pack(join({once, walk<i32>(9000, 9), once})).size(), pack(once).size() + 7000);
  for (const size_t count : {7000, 9000, 12000, 17000}) {
    const Data between = walk<i32>(count, 9);
    const Data twice = join({once, between, once});
    EXPECT_LT(pack(twice).size(), (pack(once).size() + pack(between).size()) * 1.01) << count;
    EXPECT_TRUE(unpack(pack(twice)) == twice);
  }
}

TEST(Numbers, ACopyInAnArrayOfRanksLeavesNoPartTooShortForItsDictionary) {
  const Data few = weights(300);
  std::mt19937 random(1);
  const Data ranked =
      array_of<float>(30000, [&](size_t) { return load<float>(&few[random() % 300 * 4]); });
  const Data data = join({ranked, Bytes(ranked).first(12000), Bytes(ranked).subspan(50000, 400)});
  const Data packed = pack(data, {.method = "numbers"});
  EXPECT_LT(packed.size(), 30000 * 9 / 8 + 2000);
  EXPECT_TRUE(unpack(packed) == data);
}

TEST(Numbers, ItIsNotPickedWhereBytesDoBetter) {
  for (const int level : {1, 5}) {
    for (const Data& data : {prose(99000), random_bytes(99000), repeated(weights(50), 99000),
                             repeated(weights(9000), kMiB)}) {
      const Options named{.level = level, .method = std::string(codec_for_level(level)->name)};
      EXPECT_LE(pack(data, {.level = level}).size(), pack(data, named).size());
    }
  }
}

TEST(Numbers, FramesThatDifferHereAndThereGoToTheByteMethod) {
  std::mt19937 random(1);
  std::vector<u32> frame(50'000);
  for (size_t i = 0; i < frame.size(); ++i)
    frame[i] = static_cast<u32>(i << 14) + random() % (1 << 20);
  Data block(20 * frame.size());
  for (size_t i = 0; i < block.size() / 4; ++i) {
    store<u32>(&block[4 * i], frame[i % frame.size()] + (random() % 6 == 0 ? 1 : 0));
  }
  EXPECT_EQ(found_in(block, 5), "nothing");
  block.resize(4 * frame.size());
  EXPECT_NE(found_in(block, 5), "nothing");
}

TEST(Numbers, TheLaneLevelsDecideFromTheSurveyAlone) {
  for (const auto& [name, data] : arrays(300000)) {
    const Survey survey(data, 1);
    std::vector<Stretch> ranges = survey.spots({0, data.size()}, survey.cells());
    ranges.push_back(survey.window());
    Data sparse = random_bytes(data.size());
    for (const Stretch range : ranges) std::ranges::copy(survey.bytes(range), &sparse[range.begin]);
    const auto header_for = [](const Data& block) {
      const Backend& backend = find_backend("cpu");
      Workspace workspace(choice::judge_survey_memory(block.size(), {2}, backend));
      choice::Verdict verdict = choice::judge(Padded(block).span(), {{2}, backend, workspace});
      numbers::Plan& plan = verdict.plan;
      for (numbers::Segment& segment : plan.segments) {
        for (numbers::Column& column : segment.columns) column.values.coder = numbers::Coder::table;
      }
      return std::pair(numbers::write_header(plan.segments, workspace), verdict.sure_size);
    };
    EXPECT_EQ(header_for(sparse), header_for(data)) << name;
  }
}

TEST(Numbers, DamageIsAnErrorOrSomeBlock) {
  std::mt19937 random(1);
  size_t refused = 0;
  for (const auto& [name, data] : arrays(17000)) {
    for (const int level : {2, 5, 9}) {
      const Data payload = picked_numbers(data, level);
      ASSERT_FALSE(payload.empty()) << name;
      for (int turn = 0; turn < 30; ++turn) {
        Data wrong = payload;
        wrong[random() % (turn % 2 == 0 ? 60 : wrong.size())] ^= 1 << random() % 8;
        try {
          decode("numbers", wrong, data.size());
        } catch (const Error& error) {
          EXPECT_EQ(error.code(), ErrorCode::damaged);
          ++refused;
        }
      }
    }
  }
  EXPECT_GT(refused, 300U);
}

}  // namespace
}  // namespace lanezip::test
