// The `bwt-cm` method: the BWT of each part of a block, with its runs under an adaptive model.
#include <new>

#include "codecs/bwt/marks.h"
#include "codecs/bwt_cm/model.h"
#include "codecs/bwt_cm/parts.h"
#include "codecs/codec.h"
#include "kernels/hot_loop.h"

namespace lanezip {
namespace bwt_cm {
namespace {

Model& new_model(Workspace& workspace) {
  static_assert(std::is_trivially_destructible_v<Model>);
  return *new (workspace.take<u8>(sizeof(Model)).data()) Model;
}

void encode_part(Bytes text, Model& model, Writer& writer, const Backend& backend,
                 Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const Marks marks = bwt::marks_for(text.size());
  const auto rows = workspace.take<u32>(marks.count(text.size()));
  const auto last = workspace.take<u8>(text.size());
  backend.bwt(text, last, marks, rows, workspace);
  for (const u32 row : rows) code_bits(writer, row, bit_count(text.size() - 1));

  const auto heads = workspace.take<u8>(text.size());
  const auto lengths = workspace.take<u32>(text.size());
  const size_t runs = backend.find_runs(last, heads, lengths);
  writer = hot_loop([&] {
    Writer local = writer;
    for (size_t i = 0; i < runs; ++i) model.code_run(local, heads[i], lengths[i]);
    return local;
  });
}

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Model& model = new_model(workspace);
  Writer writer{ArithmeticEncoder(payload)};
  for (const size_t size : find_parts(block, workspace)) {
    code_bits(writer, static_cast<u32>(size - 1), bit_count(block.size() - 1));
    encode_part(block.first(size), model, writer, backend, workspace);
    block = block.subspan(size);
  }
  return writer.coder.finish();
}

u32 read_index(Reader& reader, size_t size) {
  const u32 index = code_bits(reader, 0, bit_count(size - 1));
  require_intact(index < size, "a row or a part lies outside its block");
  return index;
}

void decode_part(MutableBytes text, Model& model, Reader& reader, const Backend& backend,
                 Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const Marks marks = bwt::marks_for(text.size());
  const auto rows = workspace.take<u32>(marks.count(text.size()));
  for (u32& row : rows) row = read_index(reader, text.size());

  const auto heads = workspace.take<u8>(text.size());
  const auto lengths = workspace.take<u32>(text.size());
  const size_t runs = hot_loop([&] {
    Reader local = reader;
    size_t count = 0;
    for (size_t left = text.size(); left > 0; ++count) {
      u8 byte = 0;
      u32 length = 0;
      model.code_run(local, byte, length);
      require_intact(length <= left, "the runs do not add up to the size of the block");
      heads[count] = byte;
      lengths[count] = length;
      left -= length;
    }
    reader = local;
    return count;
  });
  backend.inverse_bwt({heads.first(runs), lengths.first(runs)}, marks, rows, text, workspace);
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Model& model = new_model(workspace);
  Reader reader{ArithmeticDecoder(payload)};
  for (size_t parts = 0; !block.empty(); ++parts) {
    require_intact(parts < kMostParts, "a block has too many parts");
    const size_t size = read_index(reader, block.size()) + size_t{1};
    decode_part(block.first(size), model, reader, backend, workspace);
    block = block.subspan(size);
  }
  reader.coder.finish();
}

constexpr size_t kFixedMemory =
    sizeof(Model) + bwt::kMaxMarks * sizeof(u32) + 5 * Workspace::kOverhead;

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return kFixedMemory + size +
         std::max({backend.bwt_memory(size), 5 * size, find_parts_memory(size)});
}

size_t decode_memory(size_t size, const Backend& backend) {
  return kFixedMemory + 5 * size + backend.inverse_bwt_memory(size);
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
