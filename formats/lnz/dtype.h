// Reads a type hint, as NumPy spells types:
//
//   (512,)  <  f4
//   shape, of which the last number is the length of a row. Optional.
//           byte order: <, >, or for the machine's own = and |. Optional.
//              a kind and a size, a character code such as d, or a name such as float32
#pragma once

#include "codecs/codec.h"

namespace lanezip::lnz {

// A type that `numbers` cannot code, such as bytes or strings, gives no hint. Throws
// ErrorCode::invalid_argument for text that is no type.
TypeHint parse_dtype(std::string_view dtype);

}  // namespace lanezip::lnz
