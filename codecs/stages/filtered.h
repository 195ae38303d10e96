// Puts a filter in front of a codec, for the blocks that gain by one. The payload's first byte says
// which.
#pragma once

#include <algorithm>

#include "base/per_process.h"
#include "codecs/codec.h"
#include "codecs/stages/calls.h"

namespace lanezip::filters {

enum Filter : u8 { kNone = 0, kCalls = 1 };

template <const Codec& (*kInner)()>
size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  if (payload.size() < 2) return 0;
  const Workspace::Scope scope(workspace);
  payload[0] = has_calls(block) ? kCalls : kNone;
  if (payload[0] == kCalls) {
    const auto copy = workspace.take<u8>(block.size());
    std::ranges::copy(block, copy.begin());
    calls_to_targets(copy);
    block = copy;
  }
  const size_t size = kInner().encode(block, payload.subspan(1), tuning, backend, workspace);
  return size == 0 ? 0 : 1 + size;
}

template <const Codec& (*kInner)()>
void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  require_intact(!payload.empty() && payload[0] <= kCalls, "the block names no known filter");
  kInner().decode(payload.subspan(1), block, backend, workspace);
  if (payload[0] == kCalls) calls_to_distances(block);
}

// The call filter reads past the end.
template <const Codec& (*kInner)()>
bool needs_no_slack(Bytes payload) {
  return !payload.empty() && payload[0] == kNone && kInner().needs_no_slack(payload.subspan(1));
}

template <const Codec& (*kInner)()>
size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  return size + Workspace::kOverhead + kInner().encode_memory(size, tuning, backend);
}

template <const Codec& (*kInner)()>
const Codec& filtered() {
  static constinit Lazy<Codec> lazy;
  return lazy.get([] {
    Codec codec = kInner();
    codec.decode = decode<kInner>;
    if (codec.needs_no_slack != nullptr) codec.needs_no_slack = needs_no_slack<kInner>;
    if (codec.encode == nullptr) return codec;
    codec.encode = encode<kInner>;
    codec.encode_memory = encode_memory<kInner>;
    return codec;
  });
}

}  // namespace lanezip::filters
