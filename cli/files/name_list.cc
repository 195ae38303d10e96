// A name may hold any byte but NUL, so a list's bytes alone cannot tell its encoding: "a\0b\0" is
// two names, and also "ab" in UTF-16. A wrong guess works on files that were never listed, and with
// -r the letters "." and "/" are whole trees. So where the bytes leave a doubt, the files that
// exist decide it, and a list that still has two readings is refused.
#include "cli/files/name_list.h"

#include <algorithm>
#include <string_view>

#include "cli/failure.h"
#include "cli/files/input.h"
#include "cli/settings.h"

namespace lanezip::cli {
namespace {

using namespace std::string_view_literals;
using Names = std::vector<std::string>;

bool exists(const std::string& name) {
  FileStatus status{};
  return ::lstat(name.c_str(), &status) == 0;
}

// Of the names that one letter can make.
bool is_tree(const std::string& name) {
  return name == "." || name == "/";
}

std::string read_text(const std::string& list) {
  Input input(list);
  std::string text;
  std::string piece(64 << 10, '\0');
  while (const std::size_t count = input.read(std::as_writable_bytes(std::span(piece)))) {
    text.append(piece, 0, count);
  }
  return text;
}

Names split(const std::string& text, char separator) {
  Names names;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    if (end != start) names.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return names;
}

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  int following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>(0xFF80 >> following | code >> 6 * following));
  while (following-- > 0) text.push_back(static_cast<char>(0x80 | (code >> 6 * following & 0x3F)));
}

// The first name in UTF-8, if the list has units of `width` bytes.
std::string first_wide_name(std::string_view text, std::size_t width, bool big_endian) {
  std::string name;
  char32_t high_surrogate = 0;
  for (; text.size() >= width; text.remove_prefix(width)) {
    char32_t unit = 0;
    for (std::size_t byte = 0; byte < width; ++byte) {
      unit = unit << 8 | static_cast<unsigned char>(text[big_endian ? byte : width - 1 - byte]);
    }
    if (unit > 0x10FFFF) return "";
    if (unit == 0 || unit == '\r' || unit == '\n') {
      if (!name.empty()) break;
    } else if (unit >> 10 == 0xD800 >> 10) {
      high_surrogate = unit;
    } else if (unit >> 10 == 0xDC00 >> 10) {
      append_utf8(name, 0x10000 + ((high_surrogate & 0x3FF) << 10 | (unit & 0x3FF)));
    } else {
      append_utf8(name, unit);
    }
  }
  return name;
}

// Wide text that is cut at its NULs falls into single letters, and pieces with a newline at one
// end. Letters of which one is missing may also be a true list, but that has no empty names.
bool are_pieces_of_wide_text(std::string_view text, const Names& names) {
  bool has_letters = false;
  bool has_word = false;
  for (std::size_t index = 0; index < names.size(); ++index) {
    const std::string& name = names[index];
    if ((name.front() == '\n' || name.back() == '\n') && !exists(name)) return true;
    if (name.size() > 1) {
      has_word |= std::ranges::all_of(name, [](char each) { return each >= ' ' && each <= '~'; });
    } else if (index != 0 && names[index - 1].size() == 1) {
      if (is_tree(names[index - 1]) || is_tree(name)) return true;
      has_letters = true;
    }
  }
  const bool has_empty_name = text.front() == '\0' || text.find("\0\0"sv) != text.npos;
  return has_letters && !has_word && has_empty_name && !std::ranges::all_of(names, exists);
}

bool is_wide(std::string_view text, const Names& names, char separator) {
  for (const std::string_view mark : {"\xFF\xFE"sv, "\xFE\xFF"sv, "\0\0\xFE\xFF"sv}) {
    if (text.starts_with(mark)) return true;
  }
  for (const std::size_t width : {2, 4}) {
    for (const bool big_endian : {false, true}) {
      const std::string name = first_wide_name(text, width, big_endian);
      if (name != names.front() && exists(name)) return true;
    }
  }
  return separator == '\0' && are_pieces_of_wide_text(text, names);
}

// Only if every line ends in one, and no file's name does.
void drop_carriage_returns(Names& names, bool last_line_is_ended) {
  const auto has_return = [](const std::string& name) { return name.ends_with('\r'); };
  const auto is_real = [&](const std::string& name) { return has_return(name) && exists(name); };
  if (!std::all_of(names.begin(), names.end() - (last_line_is_ended ? 0 : 1), has_return) ||
      std::ranges::any_of(names, is_real)) {
    return;
  }
  for (std::string& name : names) {
    if (has_return(name)) name.pop_back();
  }
}

}  // namespace

std::vector<std::string> read_names(const std::string& list) {
  const std::string text = read_text(list);
  const char separator = text.find('\0') == std::string::npos ? '\n' : '\0';
  Names names = split(text, separator);
  if (names.empty()) return names;
  if (is_wide(text, names, separator)) {
    throw Failure(input_name(list),
                  "the list seems to be UTF-16 or UTF-32; convert it to UTF-8, or if its names are "
                  "single letters, put ./ before each");
  }

  constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
  if (text.starts_with(kUtf8Mark) && !exists(names.front())) {
    names.front().erase(0, kUtf8Mark.size());
    if (names.front().empty()) names.erase(names.begin());
  }
  if (separator == '\n' && !names.empty()) drop_carriage_returns(names, text.ends_with('\n'));
  std::erase(names, "");
  if (const auto tree = std::ranges::find_if(names, is_tree);
      separator == '\0' && tree != names.end() && !std::ranges::all_of(names, exists)) {
    throw Failure(input_name(list), "the list has the name " + *tree +
                                        " and one that does not exist, so it may be UTF-16 or "
                                        "UTF-32; convert it to UTF-8, or write " +
                                        *tree + (*tree == "." ? "/" : ".") + " for that name");
  }
  std::ranges::replace(names, kStandardStream, "./-");
  return names;
}

}  // namespace lanezip::cli
