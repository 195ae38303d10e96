#include "cli/text.h"

#include <bit>
#include <optional>

namespace lanezip::cli {
namespace {

struct Character {
  std::string_view bytes;
  std::optional<char32_t> code;  // nothing for a byte that is not UTF-8
};

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const Character invalid{text.substr(0, 1), std::nullopt};
  const std::size_t size = std::countl_one(lead);
  if (size == 0) return {text.substr(0, 1), lead};
  if (size == 1 || size > 4 || size > text.size()) return invalid;

  char32_t code = lead & (0x7F >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xC0) != 0x80) return invalid;
    code = code << 6 | (next & 0x3F);
  }
  constexpr char32_t kLeastOfSize[] = {0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kLeastOfSize[size] || code > 0x10FFFF || is_surrogate) return invalid;
  return {text.substr(0, size), code};
}

Character take_character(std::string_view& text) {
  const Character character = first_character(text);
  text.remove_prefix(character.bytes.size());
  return character;
}

bool is_control(char32_t code) {
  const bool steers_terminal = code < 0x20 || (code >= 0x7F && code <= 0x9F);
  const bool rearranges_line =
      (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  const bool breaks_xml = code == 0xFFFE || code == 0xFFFF;
  return steers_terminal || rearranges_line || breaks_xml;
}

// Of the lowest byte.
std::string hex(unsigned value) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  return {kDigits[value >> 4 & 15], kDigits[value & 15]};
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto [bytes, code] = take_character(text);
    if (code && !is_control(*code)) {
      result += bytes;
    } else {
      for (const char byte : bytes) result.append("\\x").append(hex(byte));
    }
  }
  return result;
}

std::string json_string(std::string_view text) {
  std::string result = "\"";
  while (!text.empty()) {
    const auto [bytes, code] = take_character(text);
    if (!code) {
      result.append("\\\\x").append(hex(bytes.front()));
    } else if (is_control(*code)) {
      result.append("\\u").append(hex(*code >> 8)).append(hex(*code));
    } else {
      if (*code == '"' || *code == '\\') result += '\\';
      result += bytes;
    }
  }
  return result + '"';
}

std::string xml_text(std::string_view text) {
  std::string result;
  for (const char character : printable(text)) {
    if (character == '&' || character == '<' || character == '>') {
      result.append("&#x").append(hex(character)).append(";");
    } else {
      result += character;
    }
  }
  return result;
}

}  // namespace lanezip::cli
