// The `dmc` method: the dynamic Markov compression of Cormack and Horspool.
#include "codecs/codec.h"
#include "codecs/papers/byte_model.h"
#include "codecs/papers/dmc/model.h"
#include "codecs/papers/model_bound.h"

namespace lanezip {
namespace {

constexpr size_t kHeaderSize = model_bound::kFieldSize;

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend&, Workspace& workspace) {
  if (payload.size() <= kHeaderSize) return 0;
  const size_t bound = model_bound::largest(block.size());
  model_bound::write(payload.data(), bound);

  const Workspace::Scope scope(workspace);
  dmc::Model model(workspace.take<dmc::State>(bound / sizeof(dmc::State)));
  return encode_by_model(model, block, payload, kHeaderSize);
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  require_intact(payload.size() > kHeaderSize, "the coded data ends too soon");
  const size_t bound = model_bound::read(payload.data(), block.size());

  const Workspace::Scope scope(workspace);
  dmc::Model model(workspace.take<dmc::State>(bound / sizeof(dmc::State)));
  decode_by_model(model, payload, block, kHeaderSize);
}

}  // namespace

const Codec& dmc_codec() {
  static constexpr Codec kCodec{
      .number = 10,
      .name = "dmc",
      .block_size = [](Tuning) { return 2 * kMiB; },
      .encode = encode,
      .decode = decode,
      .encode_memory = model_bound::encode_memory,
      .decode_memory = model_bound::decode_memory,
  };
  return kCodec;
}

}  // namespace lanezip
