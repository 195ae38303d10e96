// The memory bound of an adaptive model, as `ppmc` and `dmc` record it in their payloads.
#pragma once

#include <algorithm>

#include "codecs/codec.h"

namespace lanezip::model_bound {

inline constexpr size_t kUnit = 64 * kKiB;
inline constexpr size_t kFieldSize = sizeof(u16);

// The most that a block of `size` bytes may ask for. A model touches only what it fills.
constexpr size_t largest(size_t size) {
  constexpr size_t kBytesPerUnit = 512;
  constexpr size_t kMaxUnits = 1024;
  return std::min(1 + size / kBytesPerUnit, kMaxUnits) * kUnit;
}

inline size_t decode_memory(size_t size, const Backend&) {
  return largest(size) + Workspace::kOverhead;
}

inline size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return decode_memory(size, backend);
}

inline void write(u8* field, size_t bound) {
  store(field, static_cast<u16>(bound / kUnit));
}

inline size_t read(const u8* field, size_t block_size) {
  const size_t bound = load<u16>(field) * kUnit;
  require_intact(bound != 0 && bound <= largest(block_size),
                 "the model's memory bound does not suit its block");
  return bound;
}

}  // namespace lanezip::model_bound
