#include "formats/lnz_index.h"

#include <algorithm>

namespace lanezip::lnz {
namespace {

// A fault in the file's structure, unlike an Error from the source, which passes through.
struct BrokenIndex {};

void require_fit(bool holds) {
  if (!holds) throw BrokenIndex{};
}

template <typename Step>
auto parse_or_break(Step step) {
  try {
    return step();
  } catch (const Error&) {
    throw BrokenIndex{};
  }
}

void read_into(SeekableSource& source, u64 offset, MutableBytes bytes) {
  source.read_at(offset, std::as_writable_bytes(bytes));
}

std::vector<u8> read_before(SeekableSource& source, u64 end, size_t size) {
  require_fit(size != 0 && size <= end);
  std::vector<u8> bytes(size);
  read_into(source, end - size, bytes);
  return bytes;
}

// From the end, a cut looks like any other damage and the block's number is unknown. Hopping over
// the headers from the front gives the cause and place that a streaming decoder would.
[[noreturn]] void report_first_fault(SeekableSource& source, u64 size) {
  Parser parser;
  for (u64 offset = 0; offset < size;) {
    const MutableBytes room = parser.space();
    const size_t count = std::min<u64>(room.size(), size - offset);
    read_into(source, offset, room.first(count));
    offset += count;
    if (const auto block = parser.commit(count)) {
      offset += block->header.payload_size;
      if (offset > size) throw_cut_block(block->place);
    }
  }
  parser.check_end();
  throw Error(ErrorCode::io, "the file changed while it was being read");
}

}  // namespace

FileIndex::FileIndex(SeekableSource& source, u64 memory) : source_(source), memory_(memory) {
  const u64 file_size = source.size();
  try {
    u64 end = file_size;
    do {
      read_frame_before(end);
    } while (end != 0);
  } catch (const BrokenIndex&) {
    report_first_fault(source, file_size);
  }
  put_in_order();
}

// Appends the frame and its blocks, last first, and moves `end` to its start.
void FileIndex::read_frame_before(u64& end) {
  Index index = read_index_before(end, Kind::end);
  const u32 tag = index.tag;
  u64 position = index.position;
  require_fit(position <= std::numeric_limits<u64>::max() - size_);
  size_ += position;
  while (true) {
    for (auto entry = index.entries.rbegin(); entry != index.entries.rend(); ++entry) {
      require_fit(entry->compressed_size <= end && entry->size <= position);
      end -= entry->compressed_size;
      position -= entry->size;
      blocks_.push_back({0, entry->size, end, entry->compressed_size});
    }
    check_memory();
    if (position == 0) break;
    index = read_index_before(end, Kind::index);
    require_fit(index.tag == tag && index.position == position);
  }
  const std::vector<u8> header = read_before(source_, end, kFrameHeaderSize);
  parse_or_break([&] { check_frame_header(header); });
  end -= kFrameHeaderSize;
  frames_.push_back({blocks_.size(), tag});
}

Index FileIndex::read_index_before(u64& end, Kind kind) {
  const size_t size = index_size_from_suffix(read_before(source_, end, kIndexSuffixSize));
  const std::vector<u8> bytes = read_before(source_, end, size);
  end -= size;
  return parse_or_break([&] {
    const Record record = open_record(bytes);
    require_fit(record.kind == kind && record.size == size);
    return parse_index(record);
  });
}

void FileIndex::check_memory() const {
  if (blocks_.size() * sizeof(BlockInfo) + frames_.size() * sizeof(Frame) <= memory_) return;
  throw Error(ErrorCode::memory, "the table of blocks does not fit the memory budget of " +
                                     std::to_string(memory_) + " bytes");
}

void FileIndex::put_in_order() {
  std::reverse(blocks_.begin(), blocks_.end());
  std::reverse(frames_.begin(), frames_.end());
  for (Frame& frame : frames_) frame.first_block = blocks_.size() - frame.first_block;
  u64 offset = 0;
  for (BlockInfo& block : blocks_) {
    block.offset = offset;
    offset += block.size;
  }
}

size_t FileIndex::find(u64 offset) const {
  const auto after = std::partition_point(
      blocks_.begin(), blocks_.end(), [&](const BlockInfo& info) { return info.offset <= offset; });
  return static_cast<size_t>(after - blocks_.begin()) - 1;
}

Block FileIndex::read_header(size_t number) const {
  const BlockInfo& info = blocks_[number];
  const Frame& frame = *std::prev(std::partition_point(
      frames_.begin(), frames_.end(), [&](const Frame& one) { return one.first_block <= number; }));
  std::array<u8, kMaxBlockHeaderSize> buffer{};
  const auto bytes = MutableBytes(buffer).first(std::min<u64>(buffer.size(), info.compressed_size));
  read_into(source_, info.compressed_offset, bytes);

  const Place place{number, info.compressed_offset};
  return at_place(place, [&] {
    const Record record = open_record(bytes);
    const BlockHeader header = parse_block_header(record);
    require_intact(header.tag == frame.tag, "the block belongs to another frame");
    require_intact(header.position == info.offset - blocks_[frame.first_block].offset &&
                       header.size == info.size &&
                       record.size + header.payload_size == info.compressed_size,
                   "the block is not the one that the index lists");
    return Block{header, place};
  });
}

u64 claimed_size(Bytes file) {
  if (file.size() < kIndexSuffixSize) return 0;
  const size_t size = std::min(index_size_from_suffix(file.last(kIndexSuffixSize)), file.size());
  try {
    return parse_index(open_record(file.last(size))).position;
  } catch (const Error&) {
    return 0;  // decoding will say what is wrong
  }
}

}  // namespace lanezip::lnz
