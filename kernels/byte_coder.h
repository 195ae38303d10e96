// An array of bytes under one Huffman table, in four streams so that decoding interleaves. Codes
// are short enough that one look-up decodes any, and one load serves five.
#pragma once

#include "kernels/bit_io.h"

namespace lanezip {

inline constexpr size_t kMaxCodedBytes = 64 * kKiB;

// Returns false if the writer would pass `capacity` bytes. `bytes` may be empty.
bool encode_bytes(Bytes bytes, BitWriter& writer, size_t capacity);

// The result is `room`, filled, or else lies in the reader's own bytes.
Bytes decode_bytes(BitReader& reader, MutableBytes room);

}  // namespace lanezip
