// Calls a codec directly, with exactly the room that it is promised, so that ASan sees an overrun.
#pragma once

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

}  // namespace lanezip::test
