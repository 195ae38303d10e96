// Finds the delimiter of a table from its rows alone.
//
// A byte may be the delimiter if most rows have it equally often, outside quotes. Several may pass,
// as when a column of text has a semicolon in each row, or numbers have decimal commas. The true
// one then leaves the most *clean* cells: numbers, and cells that hold none of the other
// candidates.
#pragma once

#include <string_view>

#include "codecs/records/syntax.h"

namespace lanezip::records {

// Without their ends. None is empty.
using Rows = std::vector<std::string_view>;

// Among the bytes that seldom occur inside a value.
std::optional<Syntax> as_delimited(const Rows& rows);
// For a space or a colon, which often do.
std::optional<Syntax> as_delimited_by(const Rows& rows, char delimiter);

}  // namespace lanezip::records
