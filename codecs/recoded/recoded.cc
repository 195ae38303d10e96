#include "codecs/recoded/recoded.h"

#include "base/varint.h"

namespace lanezip {
namespace recoded {
namespace {

enum Kind : u8 { kUtf16LittleEndian, kUtf16BigEndian, kGaps };

// Stored payloads hold these, whatever later levels write.
constexpr std::array<u8, 8> kInnerMethods{0, 14, 15, 16, 18, 19, 21, 22};
// A mask has few symbols and no repeats, so `lz` codes it as well as any.
constexpr Tuning kMaskTuning{.level = 1};

// `header` is all that comes before the inner block's method.
size_t finish(const std::vector<u8>& header, Bytes block, MutableBytes payload,
              const InnerEncoder& inner) {
  if (header.size() + 1 >= payload.size()) return 0;
  const CodedBlock coded = inner(block, payload.subspan(header.size() + 1));
  if (coded.size == 0) return 0;
  *std::ranges::copy(header, payload.begin()).out = coded.codec->number;
  return header.size() + 1 + coded.size;
}

size_t encode_utf16(Bytes block, Utf16 form, MutableBytes payload, const InnerEncoder& inner,
                    Workspace& workspace) {
  const MutableBytes room = workspace.take<u8>(most_narrow_size(block.size()));
  const size_t size = narrow(block.first(block.size() / 2 * 2), form, room);
  if (size == 0) return 0;
  std::vector<u8> header{form.big_endian ? kUtf16BigEndian : kUtf16LittleEndian};
  if (block.size() % 2 != 0) header.push_back(block.back());
  put_varint(header, size);
  return finish(header, room.first(size), payload, inner);
}

size_t encode_gaps(Bytes block, const Gaps& gaps, MutableBytes payload, const InnerEncoder& inner,
                   const Backend& backend, Workspace& workspace) {
  const MutableBytes bridged = workspace.take<u8>(block.size());
  std::ranges::copy(block, bridged.begin());
  std::vector<u8> header{kGaps, gaps.width, gaps.first};
  for (size_t i = 0; i < gaps.width; ++i) header.push_back(static_cast<u8>(gaps.fill >> 8 * i));
  {
    const Workspace::Scope scope(workspace);
    const MutableBytes mask = workspace.take<u8>(gaps.mask_size(block.size()));
    bridge(bridged, gaps, mask);
    const MutableBytes room = workspace.take<u8>(mask.size());
    const CodedBlock coded = encode_nested(mask, room, kMaskTuning, backend, workspace);
    header.push_back(coded.codec->number);
    put_varint(header, coded.size);
    header.insert(header.end(), room.data(), room.data() + coded.size);
  }
  return finish(header, bridged, payload, inner);
}

void decode_inner(ByteReader& reader, MutableBytes block, const Backend& backend,
                  Workspace& workspace) {
  const u8 method = reader.bytes(1)[0];
  require_intact(
      std::ranges::count(kInnerMethods, method) != 0 && !reader.empty() && !block.empty(),
      "some bytes have no valid method");
  codec_by_number(method)->decode(reader.bytes(reader.left()), block, backend, workspace);
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  ByteReader reader(payload);
  const u8 kind = reader.bytes(1)[0];
  require_intact(kind <= kGaps, "the block names no known recoding");
  if (kind != kGaps) {
    if (block.size() % 2 != 0) block.back() = reader.bytes(1)[0];
    const MutableBytes text = workspace.take<u8>(reader.varint(block.size()));
    decode_inner(reader, text, backend, workspace);
    return widen(text, {kind == kUtf16BigEndian}, block.first(block.size() / 2 * 2));
  }
  Gaps gaps;
  gaps.width = reader.bytes(1)[0];
  gaps.first = reader.bytes(1)[0];
  require_intact((gaps.width == 2 || gaps.width == 4 || gaps.width == 8) &&
                     gaps.first < gaps.width && size_t{gaps.first} + gaps.width <= block.size(),
                 "an array with gaps has no valid layout");
  std::memcpy(&gaps.fill, reader.bytes(gaps.width).data(), gaps.width);
  const MutableBytes mask = workspace.take<u8>(gaps.mask_size(block.size()));
  const u8 method = reader.bytes(1)[0];
  decode_nested(method, reader.bytes(reader.varint(mask.size())), mask, backend, workspace);
  decode_inner(reader, block, backend, workspace);
  refill(block, gaps, mask);
}

size_t decode_memory(size_t size, const Backend& backend) {
  size_t most = 0;
  for (const u8 method : kInnerMethods) {
    most = std::max(most, codec_by_number(method)->decode_memory(size, backend));
  }
  return size + Workspace::kOverhead + most;
}

std::string describe(Bytes payload, size_t) {
  return ByteReader(payload).bytes(1)[0] == kGaps ? "array with gaps" : "UTF-16";
}

}  // namespace

std::optional<Recoding> find_recoding(const Survey& survey) {
  if (const std::optional<Utf16> form =
          find_utf16(survey.bytes(survey.window()), survey.window().begin))
    return *form;
  return find_gaps(survey);
}

size_t encode_as(Bytes block, const Recoding& recoding, MutableBytes payload,
                 const InnerEncoder& inner, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  if (const Utf16* form = std::get_if<Utf16>(&recoding))
    return encode_utf16(block, *form, payload, inner, workspace);
  return encode_gaps(block, std::get<Gaps>(recoding), payload, inner, backend, workspace);
}

// The mask is done with before the inner encoder starts, and needs less.
size_t encode_memory(size_t size) {
  return size + Workspace::kOverhead;
}

}  // namespace recoded

const Codec& recoded_codec() {
  static constexpr Codec kCodec{
      .number = 20,
      .name = "recoded",
      .decode = recoded::decode,
      .decode_memory = recoded::decode_memory,
      .nests_methods = true,
      .describe = recoded::describe,
  };
  return kCodec;
}

}  // namespace lanezip
