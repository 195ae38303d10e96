// The limits of the `records` payload, and what its writer and reader share.
// docs/formats/records.md has the layout.
#pragma once

#include <utility>

#include "base/varint.h"

namespace lanezip::records {

inline constexpr size_t kMostColumns = 1024;
inline constexpr size_t kMostStatedFields = 512;  // which also stands for more
inline constexpr size_t kMostEntries = 65535;     // in a dictionary, and of templates
inline constexpr size_t kMostTemplateBytes = 256 * kKiB;

// All the streams of a block together. This bounds a decoder's memory.
constexpr size_t most_stream_bytes(size_t block_size) {
  return 2 * block_size + kKiB;
}

// The form of a column.
enum class Form : u8 { lines, sized, bases, codes, decimal, pattern, floats, counts };
// Method 19 has the forms up to this one, and method 22 has all.
inline constexpr Form kLastFormOf19 = Form::pattern;

// A code takes one byte, or two with the higher first. 0 stands for the next entry not yet used,
// and any other for the entry before that number.
constexpr size_t code_width(size_t entries) {
  return entries < 256 ? 1 : 2;
}

}  // namespace lanezip::records
