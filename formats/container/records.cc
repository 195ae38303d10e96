#include "formats/container/records.h"

#include <algorithm>

#include "base/checksum.h"
#include "base/varint.h"
#include "kernels/backend.h"

namespace lanezip::lnz {
namespace {

constexpr u8 kVersion = 1;
constexpr size_t kCheckSize = sizeof(u32);
constexpr size_t kMaxVarintSize = 9;  // 63 bits, so that adding a size cannot overflow

template <typename T>
void put(std::vector<u8>& out, T value) {
  out.resize(out.size() + sizeof value);
  store(&out[out.size() - sizeof value], value);
}

// Writes all that comes before the fields, and returns where the record starts.
size_t begin_record(std::vector<u8>& out, Kind kind, size_t fields_size) {
  const size_t start = out.size();
  put(out, kSyncWord);
  put(out, kind);
  put_varint(out, fields_size);
  return start;
}

void end_record(std::vector<u8>& out, size_t start) {
  put(out, static_cast<u32>(checksum(Bytes(out).subspan(start))));
}

class Cursor : public ByteReader {
 public:
  explicit Cursor(Bytes fields) : ByteReader(fields, "a record's fields overrun it") {}

  template <typename T>
  T take() {
    return load<T>(bytes(sizeof(T)).data());
  }

  u64 take_varint() {
    const size_t before = left();
    const u64 value = varint_within(kMaxVarintSize);
    require_intact(before - left() == varint_size(value), "a number is not in its shortest form");
    return value;
  }

  u32 take_block_size() {
    const u64 size = take_varint();
    require_intact(size >= 1 && size <= kMaxBlockSize,
                   "a block's size is not from 1 byte to 1 GiB");
    return static_cast<u32>(size);
  }
};

struct Envelope {
  Kind kind;
  size_t fields_start;
  size_t fields_size;

  [[nodiscard]] size_t size() const { return fields_start + fields_size + kCheckSize; }
};

Envelope parse_envelope(Bytes bytes) {
  Cursor cursor(bytes);
  require_intact(cursor.take<std::array<u8, 3>>() == kSyncWord, "the sync word is missing");
  const auto kind = cursor.take<Kind>();
  const u64 fields_size = cursor.take_varint();
  const Envelope envelope{kind, bytes.size() - cursor.left(), fields_size};
  require_intact(envelope.size() <= (kind == Kind::block ? kMaxBlockHeaderSize : kMaxRecordSize),
                 "a record is too long");
  return envelope;
}

}  // namespace

void Index::add(const BlockHeader& header, size_t header_size) {
  tag = header.tag;
  position += header.size;
  entries.push_back(
      {static_cast<u32>(header_size + header.payload_size), static_cast<u32>(header.size)});
}

void append_frame_header(std::vector<u8>& out) {
  const size_t start = out.size();
  put(out, kMagic);
  put(out, kVersion);
  put(out, u8{0});  // flags
  put(out, static_cast<u16>(checksum(Bytes(out).subspan(start))));
}

void append_block_header(std::vector<u8>& out, const BlockHeader& header) {
  const size_t fields_size = sizeof header.tag + sizeof header.method +
                             varint_size(header.position) + varint_size(header.size) +
                             varint_size(header.payload_size) + sizeof header.checksum;
  const size_t start = begin_record(out, Kind::block, fields_size);
  put(out, header.tag);
  put(out, header.method);
  put_varint(out, header.position);
  put_varint(out, header.size);
  put_varint(out, header.payload_size);
  put(out, header.checksum);
  end_record(out, start);
}

void append_index(std::vector<u8>& out, Kind kind, const Index& index) {
  size_t fields_size = sizeof index.tag + varint_size(index.position) + sizeof(u16);
  for (const IndexEntry& entry : index.entries) {
    fields_size += varint_size(entry.compressed_size) + varint_size(entry.size);
  }
  const size_t start = begin_record(out, kind, fields_size);
  put(out, index.tag);
  put_varint(out, index.position);
  for (const IndexEntry& entry : index.entries) {
    put_varint(out, entry.compressed_size);
    put_varint(out, entry.size);
  }
  put(out, static_cast<u16>(out.size() - start + kIndexSuffixSize));
  end_record(out, start);
}

bool frame_header_holds(Bytes header) {
  if (header.size() < kFrameHeaderSize) return false;
  const Bytes checked = header.first(kFrameHeaderSize - sizeof(u16));
  return std::ranges::equal(header.first(kMagic.size()), kMagic) &&
         load<u16>(&header[checked.size()]) == static_cast<u16>(checksum(checked));
}

void check_frame_header(Bytes header) {
  Cursor cursor(header);
  require_intact(cursor.take<std::array<u8, 4>>() == kMagic, "the frame's magic number is wrong");
  const auto version = cursor.take<u8>();
  const auto flags = cursor.take<u8>();
  require_intact(frame_header_holds(header), "the frame header fails its check");
  if (version != kVersion) {
    throw Error(ErrorCode::unsupported,
                "this release cannot read .lnz version " + std::to_string(version));
  }
  if (flags != 0) {
    throw Error(ErrorCode::unsupported,
                "this release does not know the frame flags " + std::to_string(flags));
  }
}

size_t record_size_from_prefix(Bytes prefix) {
  return parse_envelope(prefix).size();
}

size_t index_size_from_suffix(Bytes suffix) {
  return load<u16>(suffix.data());
}

Record open_record(Bytes bytes) {
  const Envelope envelope = parse_envelope(bytes);
  require_intact(envelope.size() <= bytes.size(), "a record is too long");
  const Bytes checked = bytes.first(envelope.size() - kCheckSize);
  const Kind kind = envelope.kind;
  require_intact(load<u32>(&bytes[checked.size()]) == static_cast<u32>(checksum(checked)),
                 kind == Kind::block ? "the block header fails its check"
                                     : "an index or end record fails its check");
  if (kind != Kind::block && kind != Kind::index && kind != Kind::end) {
    throw Error(ErrorCode::unsupported, "this release does not know records of kind " +
                                            std::to_string(static_cast<unsigned>(kind)));
  }
  return {kind, checked.subspan(envelope.fields_start), envelope.size()};
}

BlockHeader parse_block_header(const Record& record) {
  require_intact(record.kind == Kind::block, "a block header is missing");
  Cursor cursor(record.fields);
  BlockHeader header;
  header.tag = cursor.take<u32>();
  header.method = cursor.take<u8>();
  header.position = cursor.take_varint();
  header.size = cursor.take_block_size();
  header.payload_size = cursor.take_block_size();
  header.checksum = cursor.take<u64>();
  require_intact(cursor.left() == 0, "the block header has bytes left over");
  require_intact(header.payload_size <= header.size, "the payload is larger than its block");
  return header;
}

Index parse_index(const Record& record) {
  require_intact(record.kind != Kind::block, "an index is missing");
  Cursor cursor(record.fields);
  Index index;
  index.tag = cursor.take<u32>();
  index.position = cursor.take_varint();
  while (cursor.left() > sizeof(u16)) {
    require_intact(index.entries.size() < kMaxIndexEntries, "the index has too many entries");
    const u64 compressed_size = cursor.take_varint();
    const u32 size = cursor.take_block_size();
    require_intact(
        compressed_size > kMinBlockHeaderSize && compressed_size <= kMaxBlockHeaderSize + size,
        "the index gives a block an impossible size");
    index.entries.push_back({static_cast<u32>(compressed_size), size});
  }
  require_intact(cursor.take<u16>() == record.size, "the index misstates its own size");
  require_intact(record.kind == Kind::end || !index.entries.empty(), "an index is empty");
  return index;
}

}  // namespace lanezip::lnz
