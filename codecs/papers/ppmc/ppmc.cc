// The `ppmc` method: prediction by partial matching, with Moffat's escape method C.
#include "codecs/papers/byte_model.h"
#include "codecs/papers/ppmc/model.h"

namespace lanezip {
namespace ppmc {
namespace {

constexpr size_t kHeaderSize = model_bound::kFieldSize + 1;

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend&,
              Workspace& workspace) {
  if (payload.size() <= kHeaderSize) return 0;
  const size_t bound = model_bound::largest(block.size());
  model_bound::write(payload.data(), bound);
  payload[model_bound::kFieldSize] = static_cast<u8>(tuning.order);

  const Workspace::Scope scope(workspace);
  Model model(workspace.take<u8>(bound), tuning.order);
  return encode_by_model(model, block, payload, kHeaderSize);
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  require_intact(payload.size() > kHeaderSize, "the coded data ends too soon");
  const size_t bound = model_bound::read(payload.data(), block.size());
  const int order = payload[model_bound::kFieldSize];
  require_intact(order >= 1 && order <= kMaxOrder, "the model's order is out of range");

  const Workspace::Scope scope(workspace);
  Model model(workspace.take<u8>(bound), order);
  decode_by_model(model, payload, block, kHeaderSize);
}

}  // namespace
}  // namespace ppmc

const Codec& ppmc_codec() {
  static constexpr Codec kCodec{
      .number = 9,
      .name = "ppmc",
      .block_size = [](Tuning) { return 4 * kMiB; },
      .encode = ppmc::encode,
      .decode = ppmc::decode,
      .encode_memory = model_bound::encode_memory,
      .decode_memory = model_bound::decode_memory,
      .takes_order = true,
  };
  return kCodec;
}

}  // namespace lanezip
