#include "codecs/records/delimiter.h"

#include <algorithm>
#include <array>

namespace lanezip::records {
namespace {

constexpr std::string_view kCommonDelimiters = "\t;|,";  // the likeliest to be one comes first
// These stand inside numbers, dates, paths and prose.
constexpr std::string_view kInsideValues = " \"'.-+_:/=%()[]{}<>\r\n";

// Calls visit(index, field) for each, with its quotes, and returns how many.
template <typename Visit>
size_t each_field(std::string_view row, char delimiter, Visit visit) {
  size_t count = 0;
  for (size_t begin = 0; begin <= row.size(); ++count) {
    size_t end = delimiter == ' ' ? std::min(row.find_first_not_of(' ', begin), row.size()) : begin;
    while (end < row.size() && row[end] == '"')
      end = std::min(row.find('"', end + 1), row.size() - 1) + 1;
    end = std::min(row.find(delimiter, end), row.size());
    visit(count, row.substr(begin, end - begin));
    begin = end + 1;
  }
  return count;
}

// With a point or a decimal comma, but only one.
bool is_number(std::string_view field) {
  size_t points = 0;
  for (const char byte : field) {
    points += byte == '.' || byte == ',' ? 1 : is_digit(byte) || byte == '-' ? 0 : 2;
  }
  return !field.empty() && points <= 1;
}

// Those that three rows in four have.
std::string candidates_in(const Rows& rows) {
  std::array<u8, 256> rows_with{};
  for (const std::string_view row : rows) {
    std::array<u8, 256> has{};
    for (const u8 byte : row.substr(0, 256)) has[byte] = 1;
    for (size_t byte = 0; byte < has.size(); ++byte) rows_with[byte] += has[byte];
  }
  const auto is_usual = [&](u8 byte) { return 4 * size_t{rows_with[byte]} >= 3 * rows.size(); };
  std::string found;
  std::ranges::copy_if(kCommonDelimiters, std::back_inserter(found), is_usual);
  for (size_t value = 0; value < rows_with.size(); ++value) {
    const auto byte = static_cast<char>(value);
    const bool is_letter = static_cast<u8>((value | 32) - 'a') < 26;
    if (is_usual(byte) && !is_letter && !is_digit(byte) &&
        kInsideValues.find(byte) == kInsideValues.npos && found.find(byte) == found.npos) {
      found += byte;
    }
  }
  return found;
}

size_t clean_cells(const Rows& rows, char delimiter, std::string_view rivals) {
  size_t count = 0;
  for (const std::string_view row : rows) {
    each_field(row, delimiter, [&](size_t, std::string_view field) {
      count +=
          field.starts_with('"') || is_number(field) || field.find_first_of(rivals) == field.npos;
    });
  }
  return count;
}

}  // namespace

std::optional<Syntax> as_delimited_by(const Rows& rows, char delimiter) {
  std::vector<size_t> counts;
  std::vector<size_t> quoted(kMostFields);
  size_t bytes = 0;
  size_t spaced = 0;  // fields that start with a space
  for (const std::string_view row : rows) {
    counts.push_back(each_field(row, delimiter, [&](size_t i, std::string_view field) {
      if (i < kMostFields && field.starts_with('"')) ++quoted[i];
      spaced += field.starts_with(' ') ? 1 : 0;
    }));
    bytes += row.size();
  }
  std::ranges::sort(counts);
  const size_t usual = counts[counts.size() / 2];
  // A byte that is seldom a delimiter must be so more than once in a row.
  const bool is_common =
      delimiter == ' ' || kCommonDelimiters.find(delimiter) != kCommonDelimiters.npos;
  if (usual < (is_common ? 2U : 3U)) return {};
  // Prose has commas and spaces too, but not the same count in most lines. Nor have rows that leave
  // out their last empty cells, but their cells are short, and no space follows the delimiter. A
  // byte beyond ASCII that comes unevenly is part of the letters of some script.
  const auto agreeing = static_cast<size_t>(std::ranges::count(counts, usual));
  const bool is_even = 8 * agreeing >= (delimiter == '\t' ? 3 : 5) * rows.size();
  const bool is_ragged = delimiter != ' ' && delimiter != ':' && static_cast<u8>(delimiter) < 128 &&
                         counts[counts.size() / 8] >= 3 && bytes < 24 * usual * rows.size() &&
                         spaced < rows.size();
  if (!is_even && !is_ragged) return {};

  // What a row has beyond these stays in its last field. In a log that is the message.
  const size_t fields = delimiter == ' ' ? usual
                        : is_even        ? counts[counts.size() * 7 / 8]
                                         : counts.back();
  Syntax syntax{.delimiter = static_cast<u8>(delimiter), .fields = std::min(fields, kMostFields)};
  for (size_t i = 0; i < syntax.fields; ++i)
    syntax.quoted.push_back(4 * quoted[i] >= 3 * rows.size());
  return syntax;
}

std::optional<Syntax> as_delimited(const Rows& rows) {
  std::vector<Syntax> syntaxes;
  std::string rivals;
  for (const char delimiter : candidates_in(rows)) {
    if (std::optional<Syntax> syntax = as_delimited_by(rows, delimiter)) {
      syntaxes.push_back(*std::move(syntax));
      rivals += delimiter;
    }
  }
  if (syntaxes.empty()) return {};
  return *std::ranges::max_element(syntaxes, {}, [&](const Syntax& syntax) {
    return clean_cells(rows, static_cast<char>(syntax.delimiter), rivals);
  });
}

}  // namespace lanezip::records
