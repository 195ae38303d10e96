// Seeded tables and sequences, as text.
#pragma once

#include <charconv>
#include <random>

#include "tests/support/samples.h"

namespace lanezip::test {

using Row = std::vector<std::string>;

// Readings of some stations: a time, a code and its name, two measurements and a remark.
inline std::vector<Row> readings(size_t count) {
  std::mt19937 random(1);
  const auto two = [](size_t number) { return std::to_string(100 + number % 100).substr(1); };
  const Data words = prose(4000);
  std::vector<Row> rows;
  int level = 5000;
  for (size_t i = 0, second = 0; i < count; ++i, second += random() % 4) {
    const size_t station = random() % 20;
    level += static_cast<int>(random() % 41) - 20;
    std::string remark(&words[station * 99], &words[station * 99 + random() % 9]);
    std::erase_if(remark, [](char c) { return c < 'a' || c > 'z'; });
    rows.push_back(
        {"2031-05-17T" + two(second / 3600) + ":" + two(second / 60 % 60) + ":" + two(second % 60),
         "0" + two(station * 7),
         "site" + std::string(1 + station % 5, static_cast<char>('a' + station)),
         std::to_string(level / 100) + "." + two(std::abs(level)),
         random() % 30 == 0 ? "NA" : std::to_string(static_cast<int>(random() % 900) - 300),
         remark});
  }
  return rows;
}

// spell(index, field) gives each field with its punctuation.
template <typename Spell>
Data spelled(const std::vector<Row>& rows, const std::string& row_end, Spell spell) {
  std::string text;
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) text += spell(i, row[i]);
    text += row_end;
  }
  return from_string(text);
}

inline Data delimited(const std::vector<Row>& rows, const std::string& delimiter = ",",
                      const std::string& row_end = "\n", const std::string& quote = "") {
  return spelled(rows, row_end, [&](size_t i, const std::string& field) {
    return (i == 0 ? "" : delimiter) + quote + field + quote;
  });
}

inline Data as_json(const std::vector<Row>& rows, const std::string& row_end) {
  return spelled(rows, row_end, [](size_t i, const std::string& field) {
    const std::string value = field == "NA" ? "null" : i == 3 || i == 4 ? field : '"' + field + '"';
    return (i == 0 ? "{\"k" : ", \"k") + std::to_string(i) + "\": " + value;
  });
}

inline std::string random_bases(size_t count, u32 seed = 1) {
  std::string bases;
  for (const u8 code : random_bytes(count, seed)) bases += "ACGT"[code % 4];
  return bases;
}

inline Data fasta(const std::string& bases, size_t width) {
  std::string text = ">a sequence\n";
  for (size_t i = 0; i < bases.size(); i += width) text += bases.substr(i, width) + "\n";
  return from_string(text);
}

inline Data fastq(size_t reads) {
  std::string text;
  for (u32 i = 0; i < reads; ++i) {
    const std::string title =
        "run7." + std::to_string(i) + " lane:3:" + std::to_string(i * i % 1999) + "\n";
    const Data scores = random_bytes(50, i + 9999, 9);
    std::string qualities;
    for (const u8 score : scores) qualities += static_cast<char>('@' + score % 9);
    text += "@" + title + (i % 50 == 0 ? "NN" : "AC") + random_bases(48, i) + "\n+" + title +
            qualities + "\n";
  }
  return from_string(text);
}

// Lines of floats as numpy.savetxt writes float32, or with `as_counts` of sparse small integers.
inline Data matrix(size_t lines, size_t fields, bool as_counts = false) {
  std::mt19937 random(1);
  std::vector<Row> rows(lines, Row(fields));
  for (Row& row : rows) {
    for (std::string& cell : row) {
      std::array<char, 32> text{};
      const float value = static_cast<float>(static_cast<i32>(random())) / 0x1p33F;
      std::to_chars(text.data(), &text.back(), value, std::chars_format::scientific, 18);
      cell = as_counts ? std::to_string(random() % 4 == 0 ? random() % 256 : 0) : text.data();
    }
  }
  return delimited(rows);
}

// Those that take method 22, named and sized as tables() are.
inline std::vector<Sample> float_tables(size_t count) {
  return {{"2 columns, comma, with floats", matrix(count, 2)},
          {"matrix, with floats", matrix(count / 20, 40)},
          {"matrix of counts", matrix(count / 5, 100, true)}};
}

// One of each syntax, named as `-l -v` describes it, of some 50 bytes for each row.
inline std::vector<Sample> tables(size_t count) {
  const std::vector<Row> rows = readings(count);
  const auto padded = [](size_t i, const std::string& field) {
    return std::string((i == 0 ? 19 : 10) - field.size(), ' ') + field;
  };
  return {{"6 columns, comma", delimited(rows)},
          {"6 columns, tab", delimited(rows, "\t")},
          {"6 columns, semicolon", delimited(rows, ";", "\r\n", "\"")},
          {"6 columns, bar", delimited(rows, "|")},
          {"6 columns, spaces", delimited(rows, " ")},
          {"6 columns, fixed width", spelled(rows, "\n", padded)},
          {"6 columns, JSON lines", as_json(rows, "}\n")},
          {"6 columns, JSON array", as_json(rows, "},")},
          {"FASTQ", fastq(count / 2)},
          {"FASTA", fasta(random_bases(count * 25) + std::string(300, 'N') + "acgtRYacgt" +
                              random_bases(count * 25, 2),
                          60)}};
}

}  // namespace lanezip::test
