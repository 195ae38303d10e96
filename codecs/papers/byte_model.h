// Runs a block through a model that codes one byte at a time, after a header of the method's own.
#pragma once

#include "entropy/arithmetic.h"

namespace lanezip {

// Returns the size of the whole payload, or 0 if it does not fit.
template <typename Model>
size_t encode_by_model(Model& model, Bytes block, MutableBytes payload, size_t header_size) {
  ArithmeticEncoder encoder(payload.subspan(header_size));
  for (const u8 byte : block) {
    model.encode(encoder, byte);
    if (encoder.overflowed()) return 0;
  }
  const size_t size = encoder.finish();
  return size == 0 ? 0 : header_size + size;
}

template <typename Model>
void decode_by_model(Model& model, Bytes payload, MutableBytes block, size_t header_size) {
  ArithmeticDecoder decoder(payload.subspan(header_size));
  for (u8& byte : block) byte = model.decode(decoder);
  decoder.finish();
}

}  // namespace lanezip
