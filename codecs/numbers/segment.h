// What a `numbers` payload says about its block. The block is cut into segments, and an array among
// them has a column for each field of its records. docs/formats/numbers.md has the layout.
#pragma once

#include <array>
#include <vector>

#include "codecs/stages/survey.h"
#include "kernels/bins.h"

namespace lanezip::numbers {

// These bound a decoder's memory.
inline constexpr size_t kMostArraySize = 2 * kMiB;
inline constexpr size_t kLeastRecordSize = 2;
inline constexpr size_t kMostRecordSize = 256;
inline constexpr size_t kMostEntries = 1 << 16;  // in all the dictionaries of a segment

// Up to kLastLaneLevel a series has one table, then contexts, and from here on it may adapt.
inline constexpr int kFirstAdaptiveLevel = 7;

// Differences between neighbours are taken `order` times, and between rows `row_order` times. Once
// each is the plane through the values to the left, above, and above left.
struct Predictor {
  u32 order = 0;      // to 3
  u32 row_order = 0;  // to 2
  u32 row = 0;        // its length: 0 for none, or at least 2. The coders also use it for context.
};

// A linear prediction of each difference from those near it. See filter.h.
struct Filter {
  static constexpr size_t kTaps = 14;
  u32 clip = 0;  // inputs are held within 2^clip; 0 for no filter
  std::array<i32, kTaps> weights{};
};

// How the symbols are coded: not at all, since every word is 0; with one ANS table; as in
// contexts.h; or as in adaptive.h.
enum class Coder : u8 { zeros, table, contexts, adaptive };

// A sequence of words. With Coder::zeros nothing else is stored.
struct Series {
  Coder coder = Coder::zeros;
  Predictor predictor{};
  Filter filter{};
  Bins bins{};
  size_t symbols_size = 0;
  size_t raw_size = 0;

  // The coded symbols, and then the raw bits.
  [[nodiscard]] size_t body_size() const { return symbols_size + raw_size; }
};

// One field of all records. Its key is the inverse map of a value, plus a correction, as
// kernels/fields.h defines.
struct Column {
  Field field{};
  std::vector<u64> dictionary{};  // for Map::rank: keys in rising order
  Series values{};
  Series corrections{};

  template <typename Word>
  [[nodiscard]] Mapper<Word> mapper() const {
    return Mapper<Word>(field, dictionary.data(), static_cast<u32>(dictionary.size()));
  }
};

// A stretch of the block: bytes left to another method, an array of records, or a copy of earlier
// bytes.
struct Segment {
  enum class Kind : u8 { bytes, array, copy };

  Kind kind = Kind::bytes;
  size_t size = 0;
  u8 method = 0;                  // of bytes
  size_t payload_size = 0;        // of bytes
  size_t distance = 0;            // of a copy
  std::vector<Column> columns{};  // of an array

  [[nodiscard]] size_t record_size() const {
    size_t total = 0;
    for (const Column& column : columns) total += column.field.width;
    return total;
  }

  // In all its dictionaries.
  [[nodiscard]] size_t entries() const {
    size_t total = 0;
    for (const Column& column : columns) total += column.dictionary.size();
    return total;
  }

  [[nodiscard]] size_t body_size() const {
    size_t total = kind == Kind::bytes ? payload_size : 0;
    for (const Column& column : columns) {
      total += column.values.body_size() + column.corrections.body_size();
    }
    return total;
  }
};

// Calls work(Word()) with the word for this field.
template <typename Work>
auto with_word(const Field& field, Work work) {
  return field.width == 8 ? work(u64{}) : work(u32{});
}

}  // namespace lanezip::numbers
