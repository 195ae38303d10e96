// Tells a matrix from a table. A wide table has few rows in a block, so its columns could not pay
// for tables of their own. If they are alike they need none, and all its numbers make one column,
// in which `numbers` finds the rows again.
#pragma once

#include "codecs/records/syntax.h"
#include "codecs/records/text.h"

namespace lanezip::records {

// Such as "-inf" or "null".
inline constexpr u32 kLongestMissingValue = 4;

// Kind::matrix or Kind::counts. The window needs no whole line.
std::optional<Syntax> as_matrix(Bytes window);

// What lies between two delimiters, without the punctuation of a list. Only a little goes, so that
// rows keep to a few templates.
inline Cell without_brackets(const u8* text, Cell cell, u8 delimiter) {
  constexpr u32 kMostBrackets = 4;  // as in the "]]]}" that ends a polygon of GeoJSON
  if (delimiter != ' ' && cell.size() != 0 && text[cell.begin] == ' ') ++cell.begin;
  for (u32 i = 0; i < kMostBrackets && cell.size() != 0 && text[cell.begin] == '['; ++i)
    ++cell.begin;
  for (u32 i = 0; i < kMostBrackets && cell.size() != 0; ++i, --cell.end) {
    const u8 last = text[cell.end - 1];
    if (last != ']' && last != '}' && last != '\r') break;
  }
  return cell;
}

}  // namespace lanezip::records
