#include "codecs/counters/counters.h"

#include "codecs/choice/choice.h"
#include "codecs/choice/verdict.h"
#include "codecs/records/streams.h"
#include "tests/support/arrays.h"
#include "tests/support/codecs.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/logs.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

std::vector<std::string> tokens_of(const std::string& line) {
  const std::string margin(12, ' ');
  Padded text(from_string(margin + line + margin));
  std::vector<std::string> found;
  counters::for_each_piece(text.span(), {0, text.span().size()}, counters::scan_kernels(),
                           [&](std::span<const counters::Token> tokens) {
                             for (const counters::Token token : tokens)
                               found.emplace_back(&text.span()[token.begin],
                                                  &text.span()[token.end]);
                             return true;
                           });
  return found;
}

counters::Plan plan_of(const Data& text) {
  return counters::make_plan(Padded(text).span(), std::array{Stretch{0, text.size()}}).value();
}

Data coded_under(const counters::Plan& plan, const Data& text, int level = 3) {
  const Backend& backend = find_backend("cpu");
  Padded<u8> payload(2 * text.size() + 4096);
  Workspace workspace(counters::encode_memory(text.size(), {level}, backend));
  return payload.first(counters::encode_planned(Padded(text).span(), plan, payload.span(), {level},
                                                backend, workspace));
}

std::string details_of(const Data& packed) {
  MemoryFile file(packed);
  return Reader(file).details(0);
}

std::string_view method_for(const Data& text, Tuning tuning) {
  const Backend& backend = find_backend("cpu");
  const Codec& codec = *codec_for_level(tuning.level);
  Padded<u8> payload(text.size());
  Workspace workspace(encode_block_memory(codec, text.size(), tuning, backend));
  return encode_block(codec, Padded(text).span(), payload.span(), tuning, backend, workspace)
      .codec->name;
}

size_t size_as_bytes(const Data& text, int level) {
  return pack(text, {.level = level, .method = std::string(codec_for_level(level)->name)}).size();
}

TEST(Counters, ADateAndItsTimeAreOneTokenButAListIsMany) {
  using Tokens = std::vector<std::string>;
  on_every_instruction_set([] {
    EXPECT_EQ(tokens_of("[2031-05-17 20:49:03,556] 2031/05/17T01:02:03.5Z"),
              (Tokens{"2031-05-17 20:49:03,556", "2031/05/17T01:02:03.5"}));
    EXPECT_EQ(tokens_of("(1234,5678,9) 10.0.0.8:39868 9999 12:00:00"),
              (Tokens{"1234", "5678", "10.0.0.8", "39868", "9999", "12:00:00"}));
    EXPECT_EQ(tokens_of("req-0aF3-99c1- x"), (Tokens{"0aF3-99c1"}));
  });
}

TEST(Counters, KernelsAgreeWithTheReference) {
  std::mt19937_64 random(1);
  Data text = log_text(40, 1);
  constexpr std::string_view kOthers = "-./:::, TafgAFG@`\xF0\xFF";
  for (int i = 0; i < 9000; ++i)
    text.push_back(random() % 3 != 0 ? '0' + random() % 10 : kOthers[random() % kOthers.size()]);
  const counters::Layout layout = plan_of(log_text(400, 1)).layout;
  std::vector<counters::Stencil> stencils(1);
  for (const counters::Column& column : layout.columns) {
    if (column.kind == counters::Kind::counter) stencils.emplace_back(column);
  }
  std::vector<u32> starts(text.size());
  std::iota(starts.begin(), starts.end(), 0);
  Data columns(text.size());
  for (u8& column : columns) column = random() % stencils.size();
  const Data digits =
      array_of<u8>(records::kDigits * 99, [&](size_t) { return '0' + random() % 10; });

  std::vector<std::tuple<std::vector<u32>, std::vector<u64>, std::vector<counters::Slot>>> results;
  on_every_instruction_set([&] {
    const counters::ScanKernels kernels = counters::scan_kernels();
    Padded input(text);
    std::vector<u32> list(2 * text.size());
    u32* end = kernels.find_edges(input.span().data(), 8, static_cast<u32>(text.size() - 8), true,
                                  list.data());
    end = kernels.find_markers(input.span(), 0xF0, 17, end);
    list.resize(end - list.data());
    std::vector<u64> values(starts.size() - counters::kLongestCounter);
    kernels.read_values(input.span().data(), std::span(starts).first(values.size()), columns.data(),
                        stencils.data(), values.data());
    EXPECT_GT(std::ranges::count_if(values, [](u64 value) { return value != counters::kNoValue; }),
              100);
    std::vector<counters::Slot> slots(99);
    kernels.spell(digits.data(), Bytes(columns).first(slots.size()), stencils.data(), slots.data());
    results.emplace_back(list, values, slots);
    EXPECT_TRUE(results.back() == results.front());
  });
}

TEST(Counters, NumbersOfEverySizeComeBack) {
  for (unsigned bits = 0; bits <= 56; ++bits) {
    for (const u64 number : {low_bits(bits), low_bits(bits) / 2 + 1}) {
      std::array<u8, 9> bytes{};
      EXPECT_EQ(counters::put_number(number, bytes.data()), varint_size(number));
      EXPECT_EQ(counters::number_of(bytes[0], &bytes[1]), number);
    }
  }
}

// A plan may come from any other text, and any bytes may be markers.
TEST(Counters, RandomLogsComeBackUnderAnyPlan) {
  std::mt19937_64 random(1);
  for (size_t turn = 0; turn < 120; ++turn) {
    counters::Plan plan = plan_of(log_text(300, turn));
    if (turn % 3 == 0) plan.layout.first_marker = static_cast<u8>(random());
    if (turn % 5 == 0)
      std::ranges::shuffle(plan.keys, random),
          std::ranges::replace_if(
              plan.keys, [](u32 key) { return key >> counters::kKeyBits != 0; }, 0);
    Data text = log_text(1 + random() % 400, turn % 7 == 0 ? random() : turn, turn);
    for (size_t i = random() % 30; i != 0; --i) {
      const Data junk = random() % 2 == 0 ? random_bytes(random() % 99, i)
                                          : Data(random() % 9000 >> random() % 12, '7');
      text.insert(text.begin() + static_cast<std::ptrdiff_t>(random() % text.size()), junk.begin(),
                  junk.end());
      text[random() % text.size()] = static_cast<u8>(random());
    }
    text.resize(text.size() - random() % 20);
    const Data payload = coded_under(plan, text, turn % 10 == 0 ? 5 : 3);
    on_every_instruction_set(
        [&] { EXPECT_TRUE(decode(counters_codec(), payload, text.size()) == text) << turn; });
  }
}

TEST(Counters, EveryLevelFromTheThirdGainsOnEveryClock) {
  for (size_t style = 0; style < kClockStyles; ++style) {
    const Data text = log_text(2500, style);
    for (const int level : {3, 5, 9}) {
      const Data packed = pack(text, {.level = level});
      EXPECT_LT(packed.size(), size_as_bytes(text, level) * 9 / 10) << style << " at " << level;
      EXPECT_TRUE(unpack(packed) == text);
    }
    EXPECT_NE(method_for(text, {.level = 2, .detects = true}), "counters");
  }
}

TEST(Counters, AListingSaysWhatWasFound) {
  EXPECT_EQ(details_of(pack(log_text(2500, 2), {})),
            "numbers like 00:00:00 and 3 more, 2 kinds of identifier");
}

TEST(Counters, EveryBackendWritesTheSameBytes) {
  const Data text = log_text(3000, 0);
  const Data expected = pack(text, {.level = 3});
  for (const BackendInfo& backend : backends()) {
    if (!backend.usable) continue;
    EXPECT_TRUE(pack(text, {.level = 3}, {.backend = backend.name}) == expected) << backend.name;
  }
  // A device, which sees only the survey, leaves such a block to the host.
  Workspace workspace(choice::judge_survey_memory(text.size(), {3}, find_backend("cpu")));
  EXPECT_FALSE(choice::judge_survey(Padded(text).span(), {{3}, find_backend("cpu"), workspace}));
}

TEST(Counters, AStackTraceOrJunkCostsOnlyItself) {
  const Data first = log_text(3000, 0);
  const Data second = log_text(3000, 0, 2);
  for (const Data& odd : {prose(60'000), random_bytes(20'000)}) {
    for (const int level : {3, 5}) {
      const size_t apart =
          pack(join({first, second}), {.level = level}).size() + pack(odd, {.level = level}).size();
      EXPECT_LT(pack(join({first, odd, second}), {.level = level}).size(), apart * 21 / 20)
          << level;
    }
  }
}

TEST(Counters, AnIdentifierCostsItsBitsOnce) {
  constexpr size_t kDistinct = 1000;
  std::string text;
  for (size_t line = 0; line < 4 * kDistinct; ++line) {
    text += std::string(1 + line % 4, '>') + " trace " +
            identifier_text(std::string(32, 'x'), line / 4, false) + "\n";
  }
  for (const int level : {3, 5})
    EXPECT_LT(pack(from_string(text), {.level = level}).size(), 16 * kDistinct * 21 / 20);
}

// 1.1 would call such a part damaged.
TEST(Counters, NoPartOfALongBlockHasThem) {
  const Data text = log_text(2500, 0);
  EXPECT_EQ(method_for(text, {.detects = true}), "counters");
  EXPECT_NE(method_for(text, {.inner = codec_for_level(kDefaultLevel), .detects = true}),
            "counters");
}

// One column of this shape, with stored streams.
Data forged(u8 kind, const std::string& shape, const std::string& text, const Data& heads,
            const Data& tails) {
  Data payload = join({Data{'#', 1, kind, static_cast<u8>(shape.size())}, from_string(shape)});
  for (const Data& stream : {from_string(text), heads, tails, Data{}}) {
    const auto size = static_cast<u8>(stream.size());
    payload = join({payload, size == 0 ? Data{0} : Data{size, 0, size}, stream});
  }
  return payload;
}

TEST(Counters, AForgedPayloadIsReadAsSpecifiedOrRefused) {
  const auto read = [](const Data& payload, size_t size) -> std::string {
    try {
      const Data block = decode(counters_codec(), payload, size);
      return {block.begin(), block.end()};
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), ErrorCode::damaged);
      return "refused";
    }
  };
  const std::string hex(16, '0');
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {0x81, 3}, {4}), 10), "a1:30b1:28");
  EXPECT_EQ(read(forged(2, hex, "##", {0, 1}, {0xA1, 0, 0, 0, 0, 0, 0, 0xF0}), 32),
            "1A0000000000000F1A0000000000000F");
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2, 3}, {}), 10), "refused");  // below zero
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2}, {}), 10), "refused");
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2, 0x80}, {}), 10), "refused");
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2, 2}, {9}), 10), "refused");
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2, 2}, {}), 9), "refused");
  EXPECT_EQ(read(forged(0, "0:00", "a#b#", {2, 2}, {}), 11), "refused");
  EXPECT_EQ(read(forged(0, "0000", "#", {0xFF}, {}), 4), "refused");
  EXPECT_EQ(read(forged(0, hex + "0", "#", {2}, {}), 17), "refused");
  EXPECT_EQ(read(forged(1, hex, "#", {1}, {}), 16), "refused");
  EXPECT_EQ(read(forged(1, "0000", "#", {0}, {1, 2}), 4), "refused");
}

TEST(Counters, DamageIsAnErrorOrSomeBlock) {
  const Data text = log_text(60, 0);
  const Data payload = coded_under(plan_of(log_text(400, 0)), text);
  std::mt19937 random(1);
  size_t refused = 0;
  for (int turn = 0; turn < 2000; ++turn) {
    Data wrong = payload;
    wrong[random() % (turn % 2 == 0 ? 150 : wrong.size())] ^= 1 << random() % 8;
    refused += is_refused(counters_codec(), wrong, text.size()) ? 1 : 0;
  }
  EXPECT_GT(refused, 300U);
}

}  // namespace
}  // namespace lanezip::test
