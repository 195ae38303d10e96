// The forms of method 22, and matrices.
#include <cfenv>
#include <charconv>
#include <cmath>
#include <cstdio>

#include "codecs/records/float_text.h"
#include "codecs/records/records.h"
#include "tests/support/codecs.h"
#include "tests/support/streams.h"
#include "tests/support/tables.h"

namespace lanezip::test {
namespace {

struct CodedTable {
  const Codec* codec;
  Data payload;
};

// In no more than the declared memory, and checked.
CodedTable as_records(const Data& text, Tuning tuning = {}) {
  const Backend& backend = find_backend("cpu");
  Padded input(text);
  Padded<u8> room(text.size() + 999);
  Workspace workspace(records_codec().encode_memory(text.size(), tuning, backend));
  const CodedBlock coded =
      records::encode_named(input.span(), room.span(), tuning, backend, workspace);
  const Data payload = room.first(coded.size);
  EXPECT_TRUE(decode(*coded.codec, payload, text.size()) == text);
  return {coded.codec, payload};
}

std::string printed(const char* format, double value) {
  std::array<char, 400> text{};
  std::snprintf(text.data(), text.size(), format, value);
  return text.data();
}

template <typename Float, typename... How>
std::string by_to_chars(Float value, How... how) {
  std::array<char, 64> text{};
  std::to_chars(text.data(), &text.back(), value, how...);
  return text.data();
}

records::Scientific parsed(const std::string& text) {
  return records::parse_float(Padded(from_string(text)).span()).value().number;
}

template <typename Float, typename Bits>
void expect_standard_digits(records::Binary binary) {
  std::mt19937_64 random(1);
  const auto check = [&](Bits bits) {
    if (!binary.is_finite(bits)) return;
    const auto value = std::bit_cast<Float>(bits);
    const auto count = static_cast<int>(1 + random() % records::kFloatDigits);
    const std::string shortest = by_to_chars(value, std::chars_format::scientific);
    const std::string rounded = by_to_chars(value, std::chars_format::scientific, count - 1);
    ASSERT_EQ(records::shortest_digits(bits, binary), parsed(shortest)) << shortest;
    ASSERT_EQ(records::rounded_digits(bits, binary, count), parsed(rounded)) << rounded;
    ASSERT_EQ(records::nearest_float(records::rounded_digits(bits, binary, 17), binary), bits);
  };
  for (u64 power = 0; power <= binary.infinity(); power += u64{1} << binary.fraction_bits) {
    for (const int step : {-1, 0, 1}) check(static_cast<Bits>(power + step));
  }
  for (int power = -323; power <= 308; ++power) {
    const auto bits =
        static_cast<Bits>(records::nearest_float(parsed("1e" + std::to_string(power)), binary));
    for (const int step : {-1, 0, 1}) check(bits + step);
  }
  for (Bits i = 0; i < 20000 && !testing::Test::HasFailure(); ++i) {
    check(i);
    check(static_cast<Bits>(random()));
    // Few bits make for ties.
    const int scale = static_cast<int>(random() % 80) - 40;
    check(std::bit_cast<Bits>(std::ldexp(static_cast<Float>(random() % 4000 * 25), scale)));
  }
}

TEST(RecordsFloats, DigitsAreThoseOfTheStandardLibrary) {
  expect_standard_digits<float, u32>(records::kFloat32);
  expect_standard_digits<double, u64>(records::kFloat64);
}

// From 10^-6 to 10^6, with every bit random.
double random_double(std::mt19937_64& random) {
  return std::ldexp(static_cast<double>(static_cast<i64>(random())),
                    static_cast<int>(random() % 40) - 83);
}

template <typename Print>
std::vector<Row> printed_rows(size_t lines, size_t fields, Print print) {
  std::vector<Row> rows(lines, Row(fields));
  for (Row& row : rows) std::ranges::generate(row, print);
  return rows;
}

TEST(RecordsFloats, AFloatCostsItsBitsInTheUsualFormats) {
  struct Case {
    const char* format;  // or null for the shortest
    bool is_narrow;
    size_t bits;  // in its digits
  };
  std::mt19937_64 random(1);
  for (const Case own : {Case{"%.18e", true, 23},
                         {"%.18e", false, 52},
                         {"%.17g", true, 23},
                         {"%.17g", false, 52},
                         {"%.9g", true, 23},
                         {"%.9g", false, 29},
                         {"%e", false, 22},
                         {"%g", false, 19},
                         {"%+.10E", false, 35},
                         {"%16.7E", false, 25},
                         {nullptr, true, 23},
                         {nullptr, false, 52}}) {
    const auto print = [&] {
      const double wide = random_double(random);
      const auto narrow = static_cast<float>(wide);
      if (own.format != nullptr) return printed(own.format, own.is_narrow ? narrow : wide);
      return own.is_narrow ? by_to_chars(narrow, std::chars_format::general)
                           : by_to_chars(wide, std::chars_format::general);
    };
    for (const size_t fields : {1, 3, 700}) {
      std::vector<Row> rows = printed_rows(7000 / fields, fields, print);
      rows[0].assign(fields, "title");
      rows[3].back() = "nan";
      rows[5].front() = "-inf";
      const CodedTable coded = as_records(delimited(rows, fields == 3 ? "\t" : ",", "\r\n"),
                                          {2 + static_cast<int>(fields % 4)});
      // The sign and the exponent take another 6.5 bits.
      EXPECT_LT(8 * coded.payload.size(), 7000 * (own.bits + 9))
          << (own.format != nullptr ? own.format : "shortest") << fields;
    }
  }
}

TEST(RecordsFloats, AnyDoubleAndAnySpellingComeBack) {
  const Row odd{"-0",
                "0e0",
                "1e",
                "e5",
                ".",
                "1.e5",
                "1e400",
                "1e-400",
                "1e0005",
                "00.5",
                "-.5e-3",
                "",
                "1E+5",
                "4.9e-324",
                "1.7976931348623159e308",
                "1e23",
                "12345678901234567890123",
                "0.000000000000000000000000000001",
                std::string(20, ' ') + "1.5"};
  const std::array formats{"%.18e", "%.17g", "%.20e",   "%g",   "%#.8g",
                           "% .3e", "%.0e",  "%30.15G", "%.19g"};
  std::mt19937_64 random(1);
  for (size_t turn = 0; turn < 180; ++turn) {
    const auto print = [&] {
      if (random() % (5 + turn) == 0) return odd[random() % odd.size()];
      const double value = turn % 2 == 0 ? std::bit_cast<double>(random()) : random_double(random);
      return printed(formats[turn % formats.size()], value);
    };
    const size_t fields = turn % 5 < 2 ? 2 : 20 + turn;
    as_records(delimited(printed_rows(600 / fields, fields, print),
                         std::array{",", " ", ";", ", "}[turn / 2 % 4]),
               {2});
  }
}

TEST(RecordsFloats, TheRoundingModeDecidesNothing) {
  const Data text = matrix(4, 300);
  const Data expected = as_records(text).payload;
  for (const int mode : {FE_UPWARD, FE_TOWARDZERO, FE_TONEAREST}) {
    std::fesetround(mode);
    EXPECT_TRUE(as_records(text).payload == expected);
  }
}

TEST(RecordsFloats, OnlyTheNewFormsTakeMethod22) {
  for (const auto& [name, text] : float_tables(400)) {
    const auto [codec, payload] = as_records(text);
    EXPECT_EQ(codec->number, 22) << name;
    EXPECT_EQ(codec->describe(payload, text.size()), name);
    EXPECT_THROW(decode(records_codec(), payload, text.size()), Error) << name;
    const CodedTable part = as_records(text, {.inner = &records_codec()});
    EXPECT_EQ(part.codec->number, 19) << name;
    EXPECT_LE(part.payload[0], 9) << name;
  }
  for (const auto& [name, text] : tables(400))
    EXPECT_EQ(as_records(text).codec->number, 19) << name;
  std::mt19937 random(1);
  const Data text =
      delimited(printed_rows(9, 900, [&] { return std::to_string(random() % 99999); }));
  const auto [codec, payload] = as_records(text);
  EXPECT_EQ(codec->number, 19);
  EXPECT_EQ(codec->describe(payload, text.size()), "matrix");
  EXPECT_LE(payload[0], 9) << "release 1.1 knows no other syntax";
}

TEST(RecordsFloats, ALineMayHaveAnyLength) {
  EXPECT_LT(as_records(matrix(1, 50000), {2}).payload.size(), 50000 * 7 / 2);
  EXPECT_LT(as_records(matrix(1, 200000, true), {2}).payload.size(), 200000 / 2);
}

TEST(RecordsFloats, ListsInJsonAreAMatrix) {
  std::mt19937_64 random(1);
  const auto print = [&] { return printed("%.17g", static_cast<float>(random_double(random))); };
  const Data text =
      spelled(printed_rows(20, 400, print), "]}\n", [](size_t i, const std::string& cell) {
        return (i == 0 ? R"({"id": 7, "text": "a, b", "vector": [)" : ", ") + cell;
      });
  EXPECT_LT(as_records(text).payload.size(), 20 * 400 * 4);
}

// At a bare level, and checked.
size_t packed_size(const Data& text, int level) {
  const Data packed = pack(text, {.level = level});
  EXPECT_TRUE(unpack(packed) == text);
  return packed.size();
}

// Each of the rows several times, in any order.
Data shuffled_copies(const std::vector<Row>& rows, size_t copies) {
  std::vector<Row> all;
  for (size_t i = 0; i < copies; ++i) all.insert(all.end(), rows.begin(), rows.end());
  std::ranges::shuffle(all, std::mt19937(1));
  return delimited(all);
}

TEST(RecordsFloats, UnlikeColumnsStayATableHoweverWide) {
  for (const size_t fields : {250, 500, 520, 1000}) {
    std::mt19937 random(1);
    size_t cell = 0;
    // Each column has ten values, at a scale and an offset of its own.
    const Data text = delimited(printed_rows(400, fields, [&] {
      const size_t column = cell++ % fields;
      return std::to_string(random() % 10 * records::kTenToThe[column % 4] + 37 * column);
    }));
    for (const int level : {2, 3, 6})
      EXPECT_LT(8 * packed_size(text, level), 6 * cell) << fields << " at " << level;
  }
}

TEST(RecordsFloats, EvenTheSecondLevelSplitsAWideTableOfWords) {
  std::mt19937 random(1);
  const Row answers{"no", "NA", "maybe", "often"};
  const Data text = delimited(printed_rows(
      1000, 300, [&] { return random() % 10 != 0 ? std::string("yes") : answers[random() % 4]; }));
  // An answer has 0.67 bits.
  EXPECT_LT(8 * packed_size(text, 2), 1000 * 300 * 5 / 4);
}

TEST(RecordsFloats, ARowThatRecursFarAwayCostsLittle) {
  std::mt19937_64 random(1);
  const auto fraction = [&] { return static_cast<float>(random() >> 40) / 0x1p24F; };
  const std::vector<std::pair<std::string, std::vector<Row>>> matrices{
      {"floats", printed_rows(200, 300, [&] { return printed("%.9g", fraction()); })},
      {"decimals", printed_rows(200, 300, [&] { return printed("%.6f", fraction()); })},
      {"counts", printed_rows(100, 900, [&] { return std::to_string(random() % 100); })},
      {"genotypes", printed_rows(50, 2000, [&] { return std::to_string(random() % 3); })}};
  for (const auto& [name, rows] : matrices) {
    const Data copies = shuffled_copies(rows, 3);
    for (const int level : {2, 3}) {
      const size_t once = packed_size(delimited(rows), level);
      EXPECT_LT(packed_size(copies, level), once * 3 / 2) << name << level;
    }
  }
}

TEST(RecordsFloats, SmoothCountsCostTheirSteps) {
  std::mt19937 random(1);
  u8 pixel = 0;
  const Data text =
      delimited(printed_rows(201, 783, [&] { return std::to_string(pixel += random() % 7 - 3); }));
  for (const int level : {2, 3}) EXPECT_LT(8 * packed_size(text, level), 201 * 783 * 4) << level;
}

TEST(RecordsFloats, ASparseMatrixCostsItsOtherValues) {
  std::mt19937_64 random(1);
  size_t values = 0;
  const Data text = delimited(printed_rows(300, 1000, [&]() -> std::string {
    if (random() % 30 != 0) return "0.0";
    ++values;
    return printed("%.17g", static_cast<float>(random() >> 40) / 0x1p24F);
  }));
  // Three bytes for the float32, and one for its place.
  for (const int level : {2, 3, 5}) EXPECT_LT(packed_size(text, level), values * 9 / 2) << level;
  for (size_t turn = 0; turn < 100; ++turn) {
    Data damaged(text.begin() + turn, text.begin() + 20000 + 2 * turn);
    for (size_t edit = 0; edit < turn; ++edit)
      damaged[random() % damaged.size()] = "\n,0. ["[random() % 6];
    as_records(damaged, {2});
  }
}

TEST(RecordsFloats, MutatedMatricesRoundTrip) {
  std::mt19937 random(1);
  for (const auto& [name, original] : float_tables(100)) {
    for (int turn = 0; turn < 100; ++turn) {
      Data text(original.begin() + random() % 200, original.end() - random() % 200);
      for (int edits = turn; edits != 0; --edits) {
        const auto at = text.begin() + random() % text.size();
        const u8 byte = random() % 4 == 0 ? random() : "\n\r\",, []}0009.-e"[random() % 16];
        random() % 3 == 0 ? text.erase(at) : text.insert(at, 1 + random() % 2, byte);
      }
      as_records(text, {2});
    }
  }
}

TEST(RecordsFloats, DamageIsAnErrorOrSomeBlock) {
  std::mt19937 random(1);
  for (const auto& [name, text] : float_tables(100)) {
    const auto [codec, payload] = as_records(text, {2});
    size_t refused = 0;
    for (size_t turn = 0; turn < 1500; ++turn) {
      Data wrong = payload;
      wrong[random() % (turn % 2 == 0 ? wrong.size() : 90)] ^= 1 << random() % 8;
      try {
        decode(*codec, wrong, text.size());
      } catch (const Error& error) {
        EXPECT_EQ(error.code(), ErrorCode::damaged);
        ++refused;
      }
    }
    EXPECT_GT(refused, 100U) << name;
  }
}

TEST(RecordsFloats, AnyValidFormatKeepsToItsSlot) {
  std::mt19937_64 random(1);
  for (int turn = 0; turn < 100000; ++turn) {
    const auto below = [&](u32 limit) { return static_cast<u8>(random() % limit); };
    const records::FloatFormat format{static_cast<records::FloatType>(below(4)),
                                      below(21),
                                      below(23),
                                      below(23),
                                      below(23),
                                      below(23),
                                      below(5),
                                      '.',
                                      'e',
                                      below(256),
                                      below(9)};
    if (!format.is_valid()) continue;
    const i64 value =
        turn % 2 == 0 ? static_cast<i64>(random())
                      : records::value_of(
                            parsed(printed("%.18e", std::pow(random_double(random), 5))), format);
    std::vector<u8> slots(128);
    Bytes cell;
    try {
      records::spell_floats(&value, format, slots.data(), {&cell, 1});
      ASSERT_TRUE(cell.data() >= slots.data() && cell.data() + cell.size() <= &slots[64]);
    } catch (const Error& error) {
      ASSERT_TRUE(turn % 2 == 0 && error.code() == ErrorCode::damaged);
    }
  }
}

}  // namespace
}  // namespace lanezip::test
