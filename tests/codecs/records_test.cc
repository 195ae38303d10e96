#include "codecs/records/records.h"

#include "base/floating_point.h"
#include "codecs/records/text.h"
#include "tests/support/codecs.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/streams.h"
#include "tests/support/tables.h"

namespace lanezip::test {
namespace {

// With this syntax whatever the text is, and with room to spare, so that nothing falls back.
Data split_as(const records::Syntax& syntax, const Data& text, int level) {
  const DefaultFloatingPoint rules;
  const Backend& backend = find_backend("cpu");
  const Tuning tuning{.level = level, .inner = codec_for_level(level)};  // keeps to method 19
  Padded input(text);
  Padded<u8> payload(2 * text.size() + 9999);
  Workspace workspace(records_codec().encode_memory(text.size(), {level}, backend));
  return payload.first(records::encode_as(input.span(), syntax,
                                          records::find_joins(input.span(), syntax, workspace),
                                          payload.span(), tuning, backend, workspace)
                           .size);
}

TEST(Records, TextKernelsAgreeWithTheReference) {
  std::mt19937_64 random(1);
  Data text(3000);
  for (u8& byte : text)
    byte = random() % 8 != 0 ? '0' + random() % 10 : "..,-\n/:\xB0"[random() % 8];
  std::vector<records::Cell> cells;
  for (u32 end = 0; end < text.size(); ++end)
    cells.push_back({end - static_cast<u32>(random() % 20 % (end + 1)), end});
  std::vector<u64> values{0, 9'999'999'999'999'999, 99'999'999, 100'000'000};
  while (values.size() < 999)
    values.push_back((random() >> random() % 64) % 10'000'000'000'000'000);
  std::vector<std::tuple<std::vector<u64>, std::vector<records::Digits>, Data>> results;
  on_every_instruction_set([&] {
    const records::TextKernels kernels = records::text_kernels();
    Padded input(text);
    Padded<u64> marks(text.size() / 64);
    Padded<records::Digits> digits(cells.size());
    Padded<u8> written(values.size() * records::kDigits);
    kernels.mark(input.span(), {',', '\n', 0xB0}, marks.span().data());
    kernels.read_digits(input.span().data(), cells, '.', digits.span().data());
    kernels.write_digits(values, written.span().data());
    results.emplace_back(marks.values(), digits.values(), written.values());
    EXPECT_TRUE(results.back() == results.front());
  });
  const Data& written = std::get<2>(results[0]);
  EXPECT_EQ(std::string(&written[32], &written[64]), "00000000999999990000000100000000");
}

TEST(Records, TheFirstLevelSplitsNoTable) {
  for (const auto& [name, text] : tables(1200)) {
    EXPECT_TRUE(pack(text, {.level = 1}) == pack(text, {.level = 1, .method = "lz"})) << name;
  }
}

TEST(Records, EveryOtherLevelFindsEachSyntaxAndGains) {
  for (const auto& [name, text] : tables(1200)) {
    for (const int level : {2, 5, 9}) {
      const Data packed = pack(text, {.level = level});
      MemoryFile file(packed);
      EXPECT_EQ(Reader(file).details(0), name) << level;
      EXPECT_TRUE(unpack(packed) == text) << name;
      EXPECT_LT(
          packed.size(),
          pack(text, {.level = level, .method = std::string(codec_for_level(level)->name)}).size())
          << name;
    }
  }
}

TEST(Records, EveryBackendWritesTheSameBytes) {
  for (const auto& [name, text] : tables(500)) {
    const Data expected = pack(text, {.level = 2});
    for (const BackendInfo& backend : backends()) {
      if (!backend.usable) continue;
      EXPECT_TRUE(pack(text, {.level = 2}, {.backend = backend.name}) == expected)
          << name << backend.name;
      EXPECT_TRUE(unpack(expected, {.backend = backend.name}) == text) << name << backend.name;
    }
  }
}

TEST(Records, TheWayATableIsWrittenHardlyMatters) {
  std::vector<Row> rows = readings(6000);
  const Data plain = delimited(rows);
  const size_t most = pack(plain).size() * 103 / 100;
  EXPECT_LT(pack(delimited(rows, ",", "\r\n")).size(), most);
  EXPECT_LT(pack(delimited(rows, ",", "\n", "\"")).size(), most);
  EXPECT_LT(
      pack(join({from_string("\xEF\xBB\xBFReadings, 2031\n\n# by the second\n"), plain})).size(),
      most);
  for (Row& row : rows) std::ranges::replace(row[3], '.', ',');
  EXPECT_LT(pack(delimited(rows, ";")).size(), most);
}

TEST(Records, NorDoItsDelimiterAndLineEnds) {
  const std::vector<Row> rows = readings(6000);
  const auto with_site = [&](const std::string& before, const std::string& after) {
    std::vector<Row> changed = rows;
    for (Row& row : changed) row[2] = before + row[2] + after;
    return delimited(changed);
  };
  const std::vector<Sample> forms{{"caret", delimited(rows, "^")},
                                  {"byte 1", delimited(rows, "\1")},
                                  {"lone CR", delimited(rows, ",", "\r")},
                                  {"two CRs", delimited(rows, ",", "\r\r\n")},
                                  {"empty lines", delimited(rows, ",", "\r\n\r\n")},
                                  {"a semicolon", with_site("\"a; ", "\"")},
                                  {"a bar", with_site("a|", "")},
                                  {"a line break", with_site("\"a\n", "\"")},
                                  {"objects", as_json(rows, "}")},
                                  {"indented objects", as_json(rows, "\n}\n")}};
  for (const int level : {2, 5}) {
    const size_t clean = pack(delimited(rows), {.level = level}).size();
    for (const auto& [name, text] : forms) {
      const Data packed = pack(text, {.level = level});
      EXPECT_LT(packed.size(), clean * 23 / 20) << name << level;
      EXPECT_TRUE(unpack(packed) == text) << name;
    }
  }
}

TEST(Records, RowsMayLeaveOutTheirLastCells) {
  std::vector<Row> ragged = readings(6000);
  std::vector<Row> even = ragged;
  std::mt19937 random(1);
  for (size_t i = 0; i < ragged.size(); ++i) {
    ragged[i].resize(3 + random() % 4);
    (even[i] = ragged[i]).resize(6);
  }
  EXPECT_LT(pack(delimited(ragged)).size(), pack(delimited(even)).size() * 21 / 20);
}

TEST(Records, AReaderTakesAnySyntaxByte) {
  const Data text = delimited(readings(99));
  Data payload = split_as(*records::syntax_of(Padded(text).span(), 1), text, 2);
  payload[0] = 77;
  EXPECT_TRUE(decode("records", payload, text.size()) == text);
}

TEST(Records, AnOddLineCostsThatLine) {
  std::vector<Row> rows = readings(6000);
  const size_t before = pack(delimited(rows)).size();
  rows[1000] = {"short"};
  rows[2000].insert(rows[2000].end(), 5, "more");
  rows[3100][5] = "\"two\nlines, and \"\"quotes\"\"\"";
  rows[4000][2] = "\"never closed \xFF\xFE";
  const Data text = delimited(rows);
  EXPECT_LT(pack(text).size(), before + 400);
  EXPECT_TRUE(unpack(pack(text)) == text);
}

TEST(Records, ARepeatedTitleIsNotJoinedToItsBases) {
  std::string reads;
  for (u32 i = 0; i < 900; ++i) {
    const std::string title = "run." + std::to_string(i) + " length=36\n";
    reads +=
        "@" + title + random_bases(36, i % 30) + "\n+" + title + random_bases(36, 99 + i) + "\n";
  }
  const Data text = from_string(reads);
  EXPECT_TRUE(decode("records", split_as({records::Kind::fastq}, text, 1), text.size()) == text);
}

TEST(Records, ALineWithNoEndIsOneCell) {
  Data text = prose(50000);
  std::ranges::replace(text, '\n', ' ');
  EXPECT_LT(pack(text, {.method = "records"}).size(), pack(text).size() + 50);
}

TEST(Records, NumbersKeepTheirSpelling) {
  const Row spellings{"0",
                      "-0",
                      "+0",
                      "007",
                      "-007",
                      "1.50",
                      "1.5",
                      ".5",
                      "-.5",
                      "5.",
                      "-0.00",
                      "  12",
                      " -1.25",
                      "+3.10",
                      "1e5",
                      "",
                      "-",
                      ".",
                      "1.2.3",
                      "999999999999999",
                      "9999999999999999",
                      "12345678901234567",
                      "0.000000000000001",
                      std::string(15, ' ') + "1",
                      std::string(16, ' ') + "1",
                      "1 ",
                      "--1",
                      "1,5"};
  std::mt19937 random(1);
  for (const std::string& usual : spellings) {
    std::vector<Row> rows;
    for (int i = 0; i < 400; ++i) {
      std::string cell = random() % 6 == 0 ? spellings[random() % spellings.size()] : usual;
      for (char& c : cell) c = c > '0' && c <= '9' ? static_cast<char>('0' + random() % 10) : c;
      rows.push_back({cell, "padding"});
    }
    const Data text = delimited(rows, ";");
    const Data payload =
        split_as({.delimiter = ';', .fields = 2, .quoted = {false, false}}, text, 1);
    ASSERT_EQ(decode("records", payload, text.size()), text) << usual;
  }
}

TEST(Records, MutatedTablesRoundTrip) {
  std::vector<Sample> texts = tables(150);
  for (const char* name : {"census.csv", "cities.jsonl", "earth-rotation.txt", "population.csv",
                           "postcodes.tsv", "reads.fastq"}) {
    if (const auto path = test_data(std::string("corpus/datasets/records/") + name + ".bz2")) {
      const Data all = unpack(read_file(*path));
      texts.push_back({name, {&all[99000], &all[119000]}});
    }
  }
  std::mt19937 random(1);
  size_t split = 0;
  for (const auto& [name, original] : texts) {
    const std::optional<records::Syntax> syntax = records::syntax_of(Padded(original).span(), 1);
    ASSERT_TRUE(syntax) << name;
    for (int turn = 0; turn < 40; ++turn) {
      Data text(original.begin() + random() % 200, original.end() - random() % 200);
      for (int edits = turn * turn / 8; edits != 0; --edits) {
        const auto at = text.begin() + random() % text.size();
        const u8 byte = random() % 4 == 0 ? random() : "\n\r\",;\t {}[]:\\@+>0.-N"[random() % 20];
        random() % 3 == 0 ? text.erase(at) : text.insert(at, 1 + random() % 2, byte);
      }
      const Data payload = split_as(*syntax, text, 1 + turn % 3 * 4);
      if (payload.empty()) continue;
      ASSERT_TRUE(decode("records", payload, text.size()) == text) << name << turn;
      ++split;
    }
  }
  EXPECT_GT(split, 35 * texts.size());
}

TEST(Records, EndlessLinesColumnsAndNestingAreTakenInStride) {
  for (const auto& [name, text] : tables(30)) {
    size_t split = 0;
    const records::Syntax syntax = *records::syntax_of(Padded(text).span(), 1);
    for (const char* unit : {"xy", "12,", "[", "{\"a\":", "\"", "\"x", "\\", "@\n", "   "}) {
      const Data endless = join({text, repeated(from_string(unit), 300000), text});
      const Data payload = split_as(syntax, endless, 1);
      if (payload.empty()) continue;  // it has more cells than a block may
      ++split;
      EXPECT_TRUE(decode("records", payload, endless.size()) == endless) << name << unit;
    }
    EXPECT_GE(split, 4U) << name;
  }
}

TEST(Records, ALongRangeFindsRepeatsUnderAnyWrapping) {
  const std::string genome = random_bases(1'300'000);
  std::string relative = genome.substr(7);
  for (size_t i = 0; i < relative.size(); i += 2000 + i % 999) relative[i] = 'A';
  const Data text = join({fasta(genome, 70), fasta(relative, 61)});
  const Data packed = pack(text, {.level = 1, .long_range = 1});
  EXPECT_LT(packed.size(), genome.size() / 4 * 102 / 100);
  EXPECT_TRUE(unpack(packed) == text);
}

TEST(Records, DamageIsAnErrorOrSomeBlock) {
  std::mt19937 random(1);
  size_t refused = 0;
  for (const auto& [name, text] : tables(150)) {
    const Data payload = split_as(*records::syntax_of(Padded(text).span(), 1), text, 2);
    for (int turn = 0; turn < 200; ++turn) {
      Data wrong = payload;
      wrong[random() % wrong.size()] ^= 1 << random() % 8;
      try {
        decode("records", wrong, text.size());
      } catch (const Error& error) {
        EXPECT_EQ(error.code(), ErrorCode::damaged);
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 500U);
}

}  // namespace
}  // namespace lanezip::test
