// Sizes and times as people type and read them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace lanezip::cli {

// Digits, then perhaps k, M, G or T: powers of 1024 alone or with "iB", and of 1000 with "B".
std::optional<std::uint64_t> parse_size(std::string_view text);

std::string format_fixed(double value, int decimals);
std::string format_size(double bytes);
std::string format_duration(double seconds);
std::string format_ratio(std::uint64_t original, std::uint64_t compressed);

}  // namespace lanezip::cli
