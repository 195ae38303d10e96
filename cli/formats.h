// How the tool tells the formats apart: by a file's name, and by its first bytes.
#pragma once

#include <array>
#include <string_view>

#include "cli/files/input.h"
#include "cli/settings.h"

namespace lanezip::cli {

inline constexpr std::array<Suffix, 1> kLnzSuffixes{{{".lnz", ""}}};
inline constexpr std::array<Suffix, 3> kBz2Suffixes{
    {{".bz2", ""}, {".tbz2", ".tar"}, {".tbz", ".tar"}}};

inline constexpr std::string_view kLnzMagic = "\x89LNZ";

enum class Bz2Header { absent, cut_short, whole };

// Looks for "BZh" and a level, and consumes nothing. An empty input counts as cut short.
inline Bz2Header peek_bz2_header(Input& input) {
  constexpr std::string_view kMagic = "BZh";
  const std::string_view start = input.peek(kMagic.size() + 1);
  if (kMagic.starts_with(start)) return Bz2Header::cut_short;
  const bool whole = start.starts_with(kMagic) && start.back() >= '1' && start.back() <= '9';
  return whole ? Bz2Header::whole : Bz2Header::absent;
}

inline bool is_bz2(Input& input) {
  return peek_bz2_header(input) == Bz2Header::whole;
}

}  // namespace lanezip::cli
