// Finds what a column's floats were printed from, and how, and codes them as those values.
#pragma once

#include "codecs/records/decimal.h"
#include "codecs/records/float_text.h"

namespace lanezip::records {

// If most of a sample of the cells print back, in fewer bits than they take as `decimal` or text.
std::optional<FloatFormat> find_float_format(const u8* text, std::span<const Cell> cells,
                                             const std::optional<DecimalFormat>& decimal,
                                             bool is_hurried);

// Gives each cell its value and a 1. A cell that does not print back gets 0, and the value before
// it, so that rows stay in step.
void read_floats(const u8* text, std::span<const Cell> cells, const FloatFormat& format,
                 i64* values, u8* spellings);

}  // namespace lanezip::records
