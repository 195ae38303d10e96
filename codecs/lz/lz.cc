// The `lz` method: its levels, and the encoder that turns a back end's copies into sections.
#include "codecs/lz/decoder.h"
#include "codecs/lz/section.h"
#include "codecs/probe.h"

namespace lanezip {
namespace lz {
namespace {

struct Level {
  Search search;
  size_t block_size;
};

constexpr std::array kLevels{
    Level{{.hash_bytes = 6, .hash_bits = 16, .candidates = 1, .lookahead = 0}, kMiB},
    Level{{.hash_bytes = 6, .hash_bits = 18, .candidates = 1, .lookahead = 1}, 4 * kMiB},
    Level{{.hash_bytes = 5, .hash_bits = 16, .candidates = 8, .lookahead = 1}, 4 * kMiB},
};

const Level& level_of(Tuning tuning) {
  return kLevels[std::min<size_t>(tuning.level, kLevels.size()) - 1];
}

// A short text does not pay to clear a large table.
Search search_for(size_t size, Tuning tuning) {
  Search search = level_of(tuning).search;
  search.hash_bits = std::clamp(bit_count(size), 8U, search.hash_bits);
  return search;
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  const Promise promise = probe(block);
  if (promise == Promise::nothing) return 0;
  const bool search = promise == Promise::copies || tuning.level > 1;
  const Workspace::Scope scope(workspace);
  Section section(workspace);
  const auto copies = workspace.take<Copy>(most_copies(std::min(block.size(), kMaxSearchSize)));
  BitWriter writer(payload.data());
  Progress progress{};
  for (size_t start = 0; start < block.size(); start += kMaxSearchSize) {
    const Bytes text = block.subspan(start, std::min(kMaxSearchSize, block.size() - start));
    const size_t count =
        search ? backend.find_copies(text, search_for(text.size(), tuning), copies, workspace) : 0;
    progress = {copies.first(count), 0, progress.distance};
    while (progress.position < text.size()) {
      section.fill(text, progress);
      if (!section.write(writer, payload.size())) return 0;
    }
  }
  return writer.size();
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  size = std::min(size, kMaxSearchSize);
  return Section::kMemory + most_copies(size) * sizeof(Copy) + Workspace::kOverhead +
         backend.find_copies_memory(size, search_for(size, tuning));
}

}  // namespace
}  // namespace lz

const Codec& lz_codec() {
  static constexpr Codec kCodec{
      .number = 1,
      .name = "lz",
      .block_size = [](Tuning tuning) { return lz::level_of(tuning).block_size; },
      .encode = lz::encode,
      .decode = lz::decode,
      .encode_memory = lz::encode_memory,
      .decode_memory = lz::decode_memory,
  };
  return kCodec;
}

}  // namespace lanezip
