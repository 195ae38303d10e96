// The tests go from the most particular syntax to the least, since FASTQ, JSON and fixed-width text
// all have delimiters of a sort too. A wrong answer costs only time, as a trial follows.
#include "codecs/records/syntax.h"

#include <algorithm>
#include <map>

#include "codecs/records/delimiter.h"
#include "codecs/records/matrix.h"

namespace lanezip::records {
namespace {

using Lines = Rows;

constexpr size_t kLeastLines = 3;
constexpr size_t kJudgedLines = 48;
// Those are spread over so many, which bounds the time for a window of very short lines.
constexpr size_t kMostLines = 16 * kJudgedLines;

// Whole ones, without their ends, and none that is empty.
Lines lines_of(std::string_view text, char line_end) {
  Lines lines;
  for (size_t end = text.find(line_end); end != text.npos && lines.size() < kMostLines;) {
    const size_t begin = end + 1;
    end = text.find(line_end, begin);
    if (end == text.npos) break;
    std::string_view line = text.substr(begin, end - begin);
    while (line.ends_with('\r')) line.remove_suffix(1);
    if (!line.empty()) lines.push_back(line);
  }
  return lines;
}

// Joins the lines that a line break in quotes has parted. The first may start inside quotes.
Rows joined_in_quotes(const Lines& lines, bool in_quotes) {
  Rows rows;
  const char* begin = nullptr;
  for (const std::string_view line : lines) {
    if (!in_quotes) begin = line.data();
    in_quotes ^= std::ranges::count(line, '"') % 2 != 0;
    if (!in_quotes && begin != nullptr) rows.emplace_back(begin, line.data() + line.size());
  }
  return rows;
}

// A file of many short tables, each with its own header, is uniform only over a few lines.
Lines spread_out(const Lines& lines) {
  Lines some;
  for (size_t i = 0, count = std::min(lines.size(), kJudgedLines); i < count; ++i) {
    some.push_back(lines[i * lines.size() / count]);
  }
  return some;
}

// Three in four.
template <typename Test>
bool mostly(const Lines& lines, Test passes) {
  return 4 * static_cast<size_t>(std::ranges::count_if(lines, passes)) >= 3 * lines.size();
}

bool is_fastq(const Lines& lines) {
  size_t reads = 0;
  for (size_t i = 0; i + 3 < lines.size(); ++i) {
    reads += lines[i].starts_with('@') && lines[i + 2].starts_with('+') &&
             lines[i + 1].size() == lines[i + 3].size();
  }
  return reads != 0 && reads + 1 >= lines.size() / 4;
}

Bytes as_bytes(std::string_view text) {
  return {reinterpret_cast<const u8*>(text.data()), text.size()};
}

// Proteins have other letters, and names more often.
bool is_fasta(const Lines& lines) {
  const auto is_name = [](std::string_view line) { return line.starts_with('>'); };
  const bool has_names = std::ranges::any_of(lines, is_name);
  return mostly(lines, [&](std::string_view line) {
    return is_name(line) || are_bases(as_bytes(line)) ||
           (has_names && std::ranges::all_of(line, [](char c) { return c >= 'A' && c <= 'Z'; }));
  });
}

// The window's start does not tell whether it lies in quotes. A wrong guess turns each row inside
// out, and leaves it few delimiters.
std::optional<Syntax> as_table(const Lines& lines) {
  const Lines some = spread_out(lines);
  std::optional<Syntax> best = as_delimited(some);
  const auto is_open = [](std::string_view line) { return std::ranges::count(line, '"') % 2 != 0; };
  if (std::ranges::none_of(some, is_open)) return best;
  for (const bool in_quotes : {false, true}) {
    const Rows rows = spread_out(joined_in_quotes(lines, in_quotes));
    if (rows.size() < kLeastLines) continue;
    std::optional<Syntax> own = as_delimited(rows);
    if (own && (!best || own->fields > best->fields)) best = std::move(own);
  }
  return best;
}

// A field ends where a stretch starts that is blank in every line.
std::optional<Syntax> as_fixed_width(const Lines& lines) {
  const size_t width = lines[lines.size() / 2].size();
  if (!mostly(lines, [&](auto line) { return line.size() == width; })) return {};
  std::vector<bool> used(width);
  for (const std::string_view line : lines) {
    for (size_t i = 0; i < width && line.size() == width; ++i) used[i] = used[i] || line[i] != ' ';
  }
  Syntax syntax{Kind::fixed_width};
  for (u32 i = 1; i < width && syntax.ends.size() + 1 < kMostFields; ++i) {
    if (used[i - 1] && !used[i]) syntax.ends.push_back(i);
  }
  if (syntax.ends.empty()) return {};
  syntax.ends.push_back(static_cast<u32>(width));
  syntax.fields = syntax.ends.size();
  return syntax;
}

// The commonest key that opens an object right after `separator`.
std::optional<Syntax> as_json_objects(std::string_view text, char separator) {
  constexpr std::string_view kSpace = " \t\r\n\x1E";  // the last parts the texts of RFC 7464
  std::map<std::string_view, size_t> counts;
  for (size_t at = text.find('{', 1); at != text.npos; at = text.find('{', at + 1)) {
    const size_t before = text.find_last_not_of(kSpace, at - 1);
    const size_t quote = text.find_first_not_of(kSpace, at + 1);
    if (before == text.npos || text[before] != separator || quote == text.npos ||
        text[quote] != '"')
      continue;
    const size_t end = text.find('"', quote + 1);
    if (end != text.npos) ++counts[text.substr(quote, end + 1 - quote)];
  }
  const auto best =
      std::ranges::max_element(counts, {}, [](const auto& own) { return own.second; });
  if (best == counts.end() || best->second < kLeastLines) return {};
  return Syntax{.kind = Kind::json_objects, .first_key = std::string(best->first)};
}

// Objects that follow each other are outermost, so they go before those of a list.
std::optional<Syntax> as_json_objects(std::string_view text) {
  if (auto syntax = as_json_objects(text, '}')) return syntax;
  return as_json_objects(text, ',');
}

std::optional<Syntax> syntax_of_lines(std::string_view text, const Lines& all) {
  if (is_fastq(all)) return Syntax{Kind::fastq};
  const Lines lines = spread_out(all);
  if (is_fasta(lines)) return Syntax{Kind::fasta};
  if (mostly(lines, [](auto line) { return line.starts_with('{') && line.ends_with('}'); })) {
    return Syntax{Kind::json_lines};
  }
  if (auto syntax = as_json_objects(text)) return syntax;
  if (auto syntax = as_table(all)) return syntax;
  if (auto syntax = as_fixed_width(lines)) return syntax;
  if (auto syntax = as_delimited_by(lines, ' ')) return syntax;
  // A log has colons too, but more spaces, and a time of day has two.
  if (mostly(lines, [](auto line) {
        return std::ranges::count(line, ':') > std::ranges::count(line, ' ') + 2;
      })) {
    if (auto syntax = as_delimited_by(lines, ':')) return syntax;
  }
  const bool is_one_column = mostly(lines, [](std::string_view line) {
    line.remove_prefix(std::min(line.find_first_not_of(' '), line.size() - 1));
    return line.find_first_not_of("0123456789.+-:TZ eE") == line.npos &&
           std::ranges::count(line, ' ') <= 1;
  });
  return is_one_column ? Syntax{.quoted = {false}} : std::optional<Syntax>();
}

}  // namespace

bool are_bases(Bytes bytes) {
  constexpr u32 kLetters =
      1 << ('A' % 32) | 1 << ('C' % 32) | 1 << ('G' % 32) | 1 << ('T' % 32) | 1 << ('N' % 32);
  size_t count = 0;
  for (const u8 byte : bytes) count += byte / 64 == 1 ? kLetters >> byte % 32 & 1 : 0;
  return 16 * count >= 15 * bytes.size();
}

std::optional<Syntax> find_syntax(Bytes window) {
  if (std::optional<Syntax> matrix = as_matrix(window)) return matrix;
  const std::string_view text(reinterpret_cast<const char*>(window.data()), window.size());
  for (const char line_end : {'\n', '\r'}) {
    const Lines lines = lines_of(text, line_end);
    if (lines.size() < kLeastLines) continue;
    std::optional<Syntax> syntax = syntax_of_lines(text, lines);
    if (syntax) syntax->line_end = line_end;
    return syntax;
  }
  return are_bases(window) ? Syntax{Kind::fasta} : as_json_objects(text);
}

}  // namespace lanezip::records
