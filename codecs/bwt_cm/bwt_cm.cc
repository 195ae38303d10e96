// The `bwt-cm` method: a block less its long repeats, in parts, and the runs of each part's BWT
// under the mixing coder.
#include <numeric>

#include "codecs/bwt/marks.h"
#include "codecs/bwt/repeats.h"
#include "codecs/bwt_cm/parts.h"
#include "codecs/codec.h"

namespace lanezip {
namespace bwt_cm {
namespace {

// The model codes a shorter repeat in less than its entry in the list would take.
constexpr size_t kShortestRemoved = 512;

// Appends the first `size` bytes of `rest`, and returns whether they fit in `room` bytes in all.
bool encode_part(Bytes rest, size_t size, BitWriter& writer, size_t room, const Backend& backend,
                 Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const Marks marks = bwt::marks_for(size);
  const auto rows = workspace.take<u32>(marks.count(size));
  const auto last = workspace.take<u8>(size);
  backend.bwt(rest.first(size), last, marks, rows, workspace);
  const auto heads = workspace.take<u8>(size);
  const auto lengths = workspace.take<u32>(size);
  const size_t runs = backend.find_runs(last, heads, lengths);
  const auto coded = workspace.take<u8>(room - writer.size());
  const size_t coded_size =
      backend.mix_encode({heads.first(runs), lengths.first(runs)}, coded, workspace);

  // These fields fit the slack.
  static_assert((bwt::kMaxMarks + 3) * sizeof(u32) + sizeof(u64) <= kSlack);
  writer.put(size - 1, bit_count(rest.size() - 1));
  writer.put(runs - 1, bit_count(size - 1));
  for (const u32 row : rows) writer.put(row, bit_count(size - 1));
  if (size < rest.size()) writer.put(coded_size, 32);
  if (coded_size == 0 || writer.size() + coded_size > room) return false;
  writer.put_bytes(coded.first(coded_size));
  return true;
}

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const size_t room = std::min(payload.size(), block.size());
  const auto repeats = bwt::find_repeats(block, kShortestRemoved, workspace);
  BitWriter writer(payload.data());
  if (!bwt::write_repeats(writer, repeats, room)) return 0;
  Bytes rest = bwt::without_repeats(block, repeats, workspace);
  for (const size_t size : find_parts(rest, workspace)) {
    if (!encode_part(rest, size, writer, room, backend, workspace)) return 0;
    rest = rest.subspan(size);
  }
  return writer.size();
}

u32 read_index(BitReader& reader, size_t size) {
  const u64 index = reader.get(bit_count(size - 1));
  require_intact(index < size, "a row, a part or a count of runs lies outside its block");
  return static_cast<u32>(index);
}

// Fills the start of `rest`, and returns how much of it.
size_t decode_part(MutableBytes rest, BitReader& reader, const Backend& backend,
                   Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const size_t size = read_index(reader, rest.size()) + size_t{1};
  const size_t runs = read_index(reader, size) + size_t{1};
  const Marks marks = bwt::marks_for(size);
  const auto rows = workspace.take<u32>(marks.count(size));
  for (u32& row : rows) row = read_index(reader, size);
  const Bytes coded = reader.get_bytes(size < rest.size() ? reader.get(32)
                                                          : reader.bytes().size() -
                                                                divide_up(reader.position(), 8));

  const auto heads = workspace.take<u8>(runs);
  const auto lengths = workspace.take<u32>(runs);
  backend.mix_decode(coded, heads, lengths, workspace);
  require_intact(std::accumulate(lengths.begin(), lengths.end(), u64{0}) == size,
                 "the runs do not add up to the size of the block");
  backend.inverse_bwt({heads, lengths}, marks, rows, rest.first(size), workspace);
  return size;
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  BitReader reader(payload);
  const auto repeats = bwt::read_repeats(reader, block.size(), workspace);
  MutableBytes rest = block.subspan(bwt::total_length(repeats));
  for (size_t parts = 0; !rest.empty(); ++parts) {
    require_intact(parts < kMostParts, "a block has too many parts");
    rest = rest.subspan(decode_part(rest, reader, backend, workspace));
  }
  bwt::restore_repeats(block, repeats);
}

constexpr size_t kSmallArrays = bwt::kMaxMarks * sizeof(u32) + 6 * Workspace::kOverhead;

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return kSmallArrays + bwt::find_repeats_memory(size) + 2 * size +
         std::max({backend.bwt_memory(size), 6 * size + kMixMemory, find_parts_memory(size)});
}

size_t decode_memory(size_t size, const Backend& backend) {
  return kSmallArrays + bwt::read_repeats_memory(size) + 5 * size +
         std::max(backend.inverse_bwt_memory(size), kMixMemory);
}

size_t block_size(Tuning tuning) {
  if (tuning.level == 8) return 6 * kMiB;
  return tuning.level < 8 ? 2 * kMiB : 16 * kMiB;
}

}  // namespace
}  // namespace bwt_cm

const Codec& bwt_cm_codec() {
  static constexpr Codec kCodec{
      .number = 3,
      .name = "bwt-cm",
      .block_size = bwt_cm::block_size,
      .encode = bwt_cm::encode,
      .decode = bwt_cm::decode,
      .encode_memory = bwt_cm::encode_memory,
      .decode_memory = bwt_cm::decode_memory,
  };
  return kCodec;
}

}  // namespace lanezip
