// The `bpe` method: Gage's byte pair encoding. See docs/formats/bpe.md.
#include <algorithm>

#include "codecs/codec.h"
#include "codecs/papers/bpe/expander.h"
#include "codecs/papers/bpe/packer.h"

namespace lanezip {
namespace bpe {
namespace {

// The paper's small, fast and default settings. On most files each packs tighter than the last.
Setting setting_for(Tuning tuning) {
  if (tuning.level <= 3) return {.section_size = 800, .threshold = 3};
  if (tuning.level <= 6) return {.section_size = 5000, .threshold = 10};
  return {.section_size = 5000, .threshold = 3};
}

constexpr size_t kEmptyTableSize = 3;

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Packer packer(setting_for(tuning), backend, workspace);
  PairTable table;
  std::array<u8, PairTable::kMaxWrittenSize> written;
  size_t size = 0;
  while (!block.empty()) {
    auto [original, packed] = packer.pack(block, table);
    size_t table_size = table.write(written);
    if (table_size + packed.size() >= kEmptyTableSize + original.size()) {
      table.clear();
      table_size = table.write(written);
      packed = original;
    }
    const size_t section_size = table_size + sizeof(u16) + packed.size();
    if (section_size > payload.size() - size) return 0;
    u8* const out = std::copy_n(written.data(), table_size, payload.data() + size);
    store(out, static_cast<u16>(packed.size()));
    std::ranges::copy(packed, out + sizeof(u16));
    size += section_size;
    block = block.subspan(original.size());
  }
  return size;
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace&) {
  PairTable table;
  Expander expander;
  while (!block.empty()) {
    payload = table.read(payload);
    require_intact(payload.size() >= sizeof(u16), "a byte pair section has no size");
    const size_t size = load<u16>(payload.data());
    payload = payload.subspan(sizeof(u16));
    require_intact(size != 0 && size <= payload.size(), "a byte pair section has a wrong size");
    block = block.subspan(expander.expand(table, payload.first(size), block));
    payload = payload.subspan(size);
  }
  require_intact(payload.empty(), "bytes follow the last byte pair section");
}

size_t encode_memory(size_t, Tuning tuning, const Backend&) {
  return Packer::memory(setting_for(tuning));
}

}  // namespace
}  // namespace bpe

const Codec& bpe_codec() {
  static constexpr Codec kCodec{
      .number = 11,
      .name = "bpe",
      .block_size = [](Tuning) { return kMiB; },
      .encode = bpe::encode,
      .decode = bpe::decode,
      .encode_memory = bpe::encode_memory,
      .decode_memory = [](size_t, const Backend&) { return size_t{0}; },
  };
  return kCodec;
}

}  // namespace lanezip
