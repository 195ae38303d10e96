// Chooses a field's Map from a sample of its keys.
#pragma once

#include "codecs/numbers/estimate.h"
#include "codecs/numbers/segment.h"

namespace lanezip::numbers {

// A sample of an array: `length` records in a row from each of some places in the block.
struct Picks {
  Bytes block;
  size_t stride = 0;  // the size of a record
  size_t length = 0;
  std::vector<size_t> starts{};

  // The whole records in each range, for an array that has a record at `origin`. All ranges have
  // one size.
  static Picks of(Bytes block, std::span<const Stretch> ranges, size_t stride, size_t origin);

  [[nodiscard]] size_t size() const { return length * starts.size(); }
  // The field that is `offset` bytes on from each record's start, modulo 2^64.
  [[nodiscard]] Sample keys(const Field& field, size_t offset) const;
};

inline unsigned word_bits(const Field& field) {
  return field.width == 8 ? 64 : 32;
}

struct Mapped {
  Sample values;
  Sample corrections;  // empty if all are 0
};

Mapped map_sample(const Column& column, const Sample& keys);

// Part of every roughness, since each field has tables to pay for, and takes time.
inline constexpr u64 kLeastRoughness = 3 * kBitCost / 8;

// A quick stand-in for the cost of a sample in runs of `length`, from the lengths of the
// differences between neighbours: 256ths of a bit for each value. It needs no table, so it can
// compare a few dozen values.
u64 roughness(const Column& column, const Sample& keys, size_t length);

// Sets the map of a column that has a width and a type, and returns its roughness.
u64 choose_map(Column& column, const Sample& keys, size_t length);

// Whether these keys are few, but far apart. Their ranks might then be cheaper.
bool might_rank(const Column& column, const Sample& keys);
// The keys that occur, in rising order. Nothing if there are more than `most`.
std::vector<u64> dictionary_of(const Field& field, const Picks& picks, size_t offset, size_t most);

}  // namespace lanezip::numbers
