#include "codecs/stages/nested.h"

#include <algorithm>

namespace lanezip {
namespace {

// lz, bwt and bwt-cm. Stored payloads hold these, whatever later levels write.
constexpr std::array<u8, 3> kNestedMethods{14, 15, 16};

}  // namespace

CodedBlock encode_nested(Bytes bytes, MutableBytes payload, Tuning tuning, const Backend& backend,
                         Workspace& workspace) {
  if (bytes.size() >= kLeastNested && !payload.empty()) {
    const Codec* const codec = codec_for_level(tuning.level);
    const MutableBytes room = payload.first(std::min(payload.size(), bytes.size() - 1));
    if (const size_t size = codec->encode(bytes, room, tuning, backend, workspace)) {
      return {codec, size};
    }
  }
  return {&store_codec(), store_codec().encode(bytes, payload, tuning, backend, workspace)};
}

size_t encode_nested_memory(size_t size, Tuning tuning, const Backend& backend) {
  return codec_for_level(tuning.level)->encode_memory(size, tuning, backend);
}

void decode_nested(u8 method, Bytes payload, MutableBytes bytes, const Backend& backend,
                   Workspace& workspace) {
  if (method == store_codec().number) {
    return store_codec().decode(payload, bytes, backend, workspace);
  }
  const Codec* const codec = codec_by_number(method);
  require_intact(bytes.size() >= kLeastNested && !payload.empty() &&
                     std::ranges::count(kNestedMethods, method) != 0,
                 "some bytes have no valid method");
  if (codec->needs_no_slack != nullptr && codec->needs_no_slack(payload)) {
    return codec->decode(payload, bytes, backend, workspace);
  }
  const Workspace::Scope scope(workspace);
  const MutableBytes room = workspace.take<u8>(bytes.size());
  codec->decode(payload, room, backend, workspace);
  std::ranges::copy(room, bytes.begin());
}

size_t decode_nested_memory(size_t size, const Backend& backend) {
  size_t most = 0;
  for (const u8 method : kNestedMethods) {
    most = std::max(most, codec_by_number(method)->decode_memory(size, backend));
  }
  return size + Workspace::kOverhead + most;
}

}  // namespace lanezip
