// What coding a segment takes of a batch's device memory, at most. These follow the take() calls of
// encoder.cc, decoder.cc and gpu/blocks/device.cu, which throw if a pool is too small.
#pragma once

#include "codecs/numbers/segment.h"
#include "entropy/ans/array.h"
#include "kernels/block_device.h"

namespace lanezip::on_device {

// For the jobs and results of a series or a section, and the alignment of its few arrays.
inline constexpr size_t kSmallArrays = 2 * kKiB;

// XXH3 has eight sums of 8 bytes for each KiB.
inline size_t checksum_memory(size_t size) {
  return size / 16 + kSmallArrays;
}

inline size_t word_size(const numbers::Column& column) {
  return column.field.width == 8 ? 8 : 4;
}

// A column's values are one series, and its corrections may be a second. The encoder has yet to
// choose their coder and goes by the map. A payload may state a coder with any map.
inline size_t series_in(const numbers::Column& column) {
  return column.field.map != numbers::Map::plain ||
                 column.corrections.coder != numbers::Coder::zeros
             ? 2
             : 1;
}

// Each series has its symbols before and after coding, and raw bits of up to a word each.
inline size_t encode_memory(const numbers::Segment& array) {
  size_t total = 0;
  for (const numbers::Column& column : array.columns) {
    const size_t count = array.size / array.record_size();
    total += sizeof(u64) * column.dictionary.size() +
             series_in(column) *
                 (count + ans::array_room(count) + count * word_size(column) + kSmallArrays);
  }
  return total;
}

// The symbols, and the sums for each order of rows.
inline size_t decode_memory(const numbers::Segment& array) {
  size_t total = 0;
  for (const numbers::Column& column : array.columns) {
    const size_t count = array.size / array.record_size();
    total += sizeof(u64) * column.dictionary.size() + series_in(column) * (count + kSmallArrays) +
             column.values.predictor.row_order * count * word_size(column);
  }
  return total;
}

// The arrays of its sections take 3.5 bytes a byte, and 1.7 more once they are coded.
inline size_t text_encode_memory(size_t size) {
  return 21 * size / 4 +
         divide_up(size, lz::kSectionSize) * (3 * ans::array_room(0) + 3 * kSmallArrays);
}

// The indexed parse takes 17 bytes a byte for its sort and its candidates, and the filtered text
// one more. It has them only while it runs, and for at most kTextsInParse texts at a time.
inline size_t parse_memory(size_t size) {
  return 18 * size + 128 * kKiB;
}

// A symbol and an origin for each byte.
inline size_t text_decode_memory(size_t size) {
  return 5 * size + divide_up(size, lz::kSectionSize) * kSmallArrays;
}

}  // namespace lanezip::on_device
