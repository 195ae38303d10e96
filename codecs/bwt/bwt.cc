// The `bwt` method: a block less its long repeats under the transform of Burrows and Wheeler, then
// move-to-front on the heads of its runs only, then Huffman codes.
#include <algorithm>
#include <numeric>

#include "codecs/bwt/marks.h"
#include "codecs/bwt/repeats.h"
#include "codecs/bwt/run_coder.h"
#include "codecs/codec.h"

namespace lanezip {
namespace {

using bwt::kMaxMarks;
using bwt::marks_for;

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const size_t room = std::min(payload.size(), block.size());
  const auto repeats = bwt::find_repeats(block, bwt::kShortestRepeat, workspace);
  BitWriter writer(payload.data());
  if (!bwt::write_repeats(writer, repeats, room)) return 0;
  const Bytes rest = bwt::without_repeats(block, repeats, workspace);

  const size_t size = rest.size();
  const Marks marks = marks_for(size);
  const auto rows = workspace.take<u32>(marks.count(size));
  const auto last = workspace.take<u8>(size);
  backend.bwt(rest, last, marks, rows, workspace);

  const auto heads = workspace.take<u8>(size);
  const auto lengths = workspace.take<u32>(size);
  const size_t runs = backend.find_runs(last, heads, lengths);
  MtfList list = sorted_mtf_list();
  backend.mtf_encode(heads.first(runs), list);

  // These fields fit the slack, and encode_runs() checks the room for them.
  static_assert((kMaxMarks + 1) * sizeof(u32) + sizeof(u64) <= kSlack);
  writer.put(runs - 1, bit_count(size - 1));
  for (const u32 row : rows) writer.put(row, bit_count(size - 1));
  const bool fits = bwt::encode_runs(heads.first(runs), lengths.first(runs), block.size(), writer,
                                     room, workspace);
  return fits ? writer.size() : 0;
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  BitReader reader(payload);
  const auto repeats = bwt::read_repeats(reader, block.size(), workspace);
  const MutableBytes rest = block.subspan(bwt::total_length(repeats));
  const size_t size = rest.size();
  const auto read_index = [&] {
    const u64 index = reader.get(bit_count(size - 1));
    require_intact(index < size, "a row or a count of runs lies outside its block");
    return static_cast<u32>(index);
  };
  const size_t runs = size_t{read_index()} + 1;
  const Marks marks = marks_for(size);
  const auto rows = workspace.take<u32>(marks.count(size));
  std::generate(rows.begin(), rows.end(), read_index);

  const auto heads = workspace.take<u8>(runs);
  const auto lengths = workspace.take<u32>(runs);
  bwt::decode_runs(payload, reader.position(), block.size(), heads, lengths, workspace);
  require_intact(std::accumulate(lengths.begin(), lengths.end(), u64{0}) == size,
                 "the runs do not add up to the size of the block");
  MtfList list = sorted_mtf_list();
  backend.mtf_decode(heads, list);
  backend.inverse_bwt({heads, lengths}, marks, rows, rest, workspace);
  bwt::restore_repeats(block, repeats);
}

constexpr size_t kSmallArrays = kMaxMarks * sizeof(u32) + 5 * Workspace::kOverhead;

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return kSmallArrays + bwt::find_repeats_memory(size) + 2 * size +
         std::max(backend.bwt_memory(size), 5 * size + bwt::encode_runs_memory(size));
}

size_t decode_memory(size_t size, const Backend& backend) {
  return kSmallArrays + bwt::read_repeats_memory(size) + 5 * size +
         std::max(backend.inverse_bwt_memory(size), bwt::decode_runs_memory());
}

size_t block_size(Tuning tuning) {
  if (tuning.level == kDefaultLevel) return 2 * kMiB;
  return tuning.level < kDefaultLevel ? kMiB : 16 * kMiB;
}

}  // namespace

const Codec& bwt_codec() {
  static constexpr Codec kCodec{
      .number = 2,
      .name = "bwt",
      .block_size = block_size,
      .encode = encode,
      .decode = decode,
      .encode_memory = encode_memory,
      .decode_memory = decode_memory,
  };
  return kCodec;
}

}  // namespace lanezip
