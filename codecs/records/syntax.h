// Tells what kind of records a text holds, from a window somewhere in it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace lanezip::records {

enum class Kind : u8 {
  delimited,
  fixed_width,
  json_lines,
  json_objects,  // in an array, or one after another, with line ends anywhere or nowhere
  fastq,
  fasta,
  counts,  // a matrix of integers up to 255
  matrix   // long lines or lists of like numbers
};

// A row with more fields leaves the rest in its last. A block may have 1,024 columns, and needs a
// few for odd rows.
inline constexpr size_t kMostFields = 1000;
// From this many on, half of a trial's usual sample has only some 30 rows.
inline constexpr size_t kLeastWideFields = 128;
// A block is not split if its cells, with their punctuation, average fewer bytes than this.
inline constexpr size_t kLeastCellBytes = 3;

struct Syntax {
  Kind kind = Kind::delimited;
  u8 line_end = '\n';          // or a lone '\r'
  u8 delimiter = ',';          // delimited or a matrix. A space stands for any number of them
  size_t fields = 1;           // delimited or fixed width
  std::vector<bool> quoted{};  // delimited: the fields whose quotes are not part of their value
  std::vector<u32> ends{};     // fixed width: of each field
  std::string first_key{};     // JSON objects: with its quotes
  std::string zero{};  // a matrix that is mostly zeros: one of them, with the delimiter after it
  bool has_whole_lines = false;  // a matrix: whether the window had enough to compare columns
};

std::optional<Syntax> find_syntax(Bytes window);

inline bool is_digit(u8 byte) {
  return static_cast<u8>(byte - '0') < 10;
}

// Whether nearly all are A, C, G, T or N, in either case.
bool are_bases(Bytes bytes);

}  // namespace lanezip::records
