// Calls a codec directly, with exactly the room that it is promised, so that ASan sees an overrun.
#pragma once

#include <gtest/gtest.h>

#include "codecs/codec.h"
#include "tests/support/backends.h"

namespace lanezip::test {

inline Data decode(const Codec& codec, Bytes payload, size_t size,
                   const Backend& backend = find_backend("auto")) {
  Padded input(Data(payload.begin(), payload.end()));
  Padded<u8> block(size);
  Workspace workspace(codec.decode_memory(size, backend));
  codec.decode(input.span(), block.span(), backend, workspace);
  return block.values();
}

inline Data decode(std::string_view method, Bytes payload, size_t size) {
  return decode(*codec_by_name(method), payload, size);
}

// Whether decoding throws, which it may do only for damage.
inline bool is_refused(const Codec& codec, Bytes payload, size_t size) {
  try {
    decode(codec, payload, size);
    return false;
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::damaged);
    return true;
  }
}

}  // namespace lanezip::test
