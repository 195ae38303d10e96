// The five methods of Fiala and Greene, "Data Compression with Finite Windows".
#pragma once

#include "codecs/codec.h"

namespace lanezip::fiala_greene {

const Codec& a1_codec();
const Codec& a2_codec();
const Codec& b1_codec();
const Codec& b2_codec();
const Codec& c2_codec();

// Many windows long, so that starting each block with an empty one costs little.
inline size_t default_block_size(Tuning) {
  return kMiB;
}

}  // namespace lanezip::fiala_greene
