// The `lz` method: a parse into literals and copies, in sections that each decode on their own.
#include <algorithm>

#include "codecs/lz/expand.h"
#include "codecs/lz/levels.h"
#include "codecs/lz/optimal_parse.h"
#include "codecs/lz/section_writer.h"
#include "codecs/stages/probe.h"
#include "entropy/ans/array.h"

namespace lanezip {
namespace lz {
namespace {

// A larger block is searched as several texts.
size_t most_text(Tuning tuning) {
  return tuning.level <= kLastHashedLevel ? kMaxSearchSize : MatchTree::kMostText;
}

bool write_hashed(Bytes text, Tuning tuning, SectionWriter& writer, const Backend& backend,
                  Workspace& workspace) {
  const auto copies = workspace.take<Copy>(most_copies(text.size()));
  const size_t count = backend.find_copies(text, search_for(text, tuning), copies, workspace);
  return writer.write(text, 0, copies.first(count));
}

bool write_optimal(Bytes text, Tuning tuning, SectionWriter& writer, const Backend& backend,
                   Workspace& workspace) {
  OptimalParser parser(text, long_enough(tuning), backend, workspace);
  for (u32 begin = 0; begin < text.size(); begin += kSectionSize) {
    const auto end = static_cast<u32>(std::min<size_t>(begin + kSectionSize, text.size()));
    if (!writer.write(text.first(end), begin, parser.parse(begin, end))) return false;
  }
  return true;
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  if (is_noise(block)) return 0;
  const Workspace::Scope scope(workspace);
  SectionWriter writer(payload, block.size(), workspace);
  const auto write = tuning.level <= kLastHashedLevel ? write_hashed : write_optimal;
  while (!block.empty()) {
    const Workspace::Scope text_scope(workspace);
    const Bytes text = block.first(std::min(block.size(), most_text(tuning)));
    if (!write(text, tuning, writer, backend, workspace)) return 0;
    block = block.subspan(text.size());
  }
  return writer.size();
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  size = std::min(size, most_text(tuning));
  const size_t writing = SectionWriter::memory(size);
  if (tuning.level > kLastHashedLevel) return writing + OptimalParser::memory(size, backend);
  return writing + most_copies(size) * sizeof(Copy) + Workspace::kOverhead +
         backend.find_copies_memory(size, search_for(size, tuning));
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  BitReader reader(payload);
  for (size_t begin = 0; begin < block.size(); begin += kSectionSize) {
    const size_t size = std::min<size_t>(kSectionSize, block.size() - begin);
    const Section section = read_section(reader, size);
    const Workspace::Scope scope(workspace);
    const auto [literals, tokens, distances] = ans::decode_arrays(
        {section.literals, section.tokens, section.distances},
        {workspace.take<u8>(section.literal_count), workspace.take<u8>(section.sequences),
         workspace.take<u8>(section.sequences)});
    expand({literals, tokens, distances, section.raw_bits}, block.first(begin + size), begin);
  }
  require_intact(reader.position() == 8 * payload.size(),
                 "there is more coded data than its block needs");
}

// A sequence has two symbols, and covers three bytes at least.
size_t decode_memory(size_t size, const Backend&) {
  return std::min<size_t>(size, kSectionSize) + 3 * Workspace::kOverhead;
}

}  // namespace
}  // namespace lz

const Codec& lz_codec() {
  static constexpr Codec kCodec{
      .number = 14,
      .name = "lz",
      .block_size = lz::block_size,
      .encode = lz::encode,
      .decode = lz::decode,
      .encode_memory = lz::encode_memory,
      .decode_memory = lz::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .codes_parts = true,
      .default_level = lz::kLastHashedLevel,  // whoever just says "lz" expects speed
  };
  return kCodec;
}

}  // namespace lanezip
