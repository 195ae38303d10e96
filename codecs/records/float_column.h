// Finds what a column's floats were printed from, and how, and codes them as those values.
#pragma once

#include "codecs/records/decimal.h"
#include "codecs/records/float_text.h"
#include "codecs/records/streams.h"

namespace lanezip::records {

// If most of a sample of the cells print back, in fewer bits than they take as `decimal` or text.
std::optional<FloatFormat> find_float_format(const u8* text, std::span<const Cell> cells,
                                             const std::optional<DecimalFormat>& decimal,
                                             bool is_hurried);

// Gives each cell its value and a 1. A cell that does not print back gets 0, and the value before
// it, so that rows stay in step.
void read_floats(const u8* text, std::span<const Cell> cells, const FloatFormat& format,
                 i64* values, u8* spellings);

// As StreamWriter::put_integers() does, but `numbers` is told their type. That lets it find the
// float32 in a float64, and the hundredths in 12.33999999999999986. It takes 8 bytes of workspace
// for each value, beyond the writer's own. With `seeks_repeats`, the byte method is tried too on
// values that often recur.
void put_floats(std::span<i64> values, bool seeks_repeats, int level, const Backend& backend,
                StreamWriter& writer);

}  // namespace lanezip::records
