#include "cli/units.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cstdio>

namespace lanezip::cli {

std::optional<std::uint64_t> parse_size(std::string_view text) {
  std::uint64_t size = 0;
  const char* const end = text.data() + text.size();
  const auto [digits_end, error] = std::from_chars(text.data(), end, size);
  if (error != std::errc{}) return std::nullopt;

  std::string unit(digits_end, end);
  for (char& letter : unit) letter = std::tolower(static_cast<unsigned char>(letter));
  if (unit.empty() || unit == "b") return size;

  const std::size_t prefix = std::string_view("kmgt").find(unit.front());
  const std::string_view rest = std::string_view(unit).substr(1);
  if (prefix == std::string_view::npos) return std::nullopt;
  if (!rest.empty() && rest != "ib" && rest != "b") return std::nullopt;
  for (std::size_t power = 0; power <= prefix; ++power) {
    if (__builtin_mul_overflow(size, rest == "b" ? 1000 : 1024, &size)) return std::nullopt;
  }
  return size;
}

std::string format_fixed(double value, int decimals) {
  char text[48];
  std::snprintf(text, sizeof text, "%.*f", decimals, value);
  return text;
}

std::string format_size(double bytes) {
  constexpr std::array kUnits{"B", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 999.95 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  char text[32];
  std::snprintf(text, sizeof text, "%.*f %s", unit == 0 ? 0 : 1, bytes, kUnits[unit]);
  return text;
}

std::string format_duration(double seconds) {
  const int whole = static_cast<int>(std::clamp(seconds + 0.5, 0.0, 1e9));
  char text[32];
  if (whole < 3600) {
    std::snprintf(text, sizeof text, "%d:%02d", whole / 60, whole % 60);
  } else {
    std::snprintf(text, sizeof text, "%d:%02d:%02d", whole / 3600, whole / 60 % 60, whole % 60);
  }
  return text;
}

std::string format_ratio(std::uint64_t original, std::uint64_t compressed) {
  if (compressed == 0) return "-";
  return format_fixed(static_cast<double>(original) / compressed, 3);
}

}  // namespace lanezip::cli
