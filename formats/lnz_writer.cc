#include "formats/lnz_writer.h"

namespace lanezip::lnz {

void FrameWriter::write_header(BlockHeader header) {
  const bool first = index_.position == 0;
  if (first) append_frame_header(pending_);
  if (index_.entries.size() == kMaxIndexEntries) {
    append_index(pending_, Kind::index, index_);
    index_.entries.clear();
  }
  header.tag = first ? static_cast<u32>(header.checksum) : index_.tag;
  header.position = index_.position;
  const size_t start = pending_.size();
  append_block_header(pending_, header);
  index_.add(header, pending_.size() - start);
  flush();
}

void FrameWriter::finish() {
  if (index_.position == 0) append_frame_header(pending_);
  append_index(pending_, Kind::end, index_);
  index_ = {};
  flush();
}

void FrameWriter::flush() {
  sink_(std::as_bytes(Bytes(pending_)));
  pending_.clear();
}

}  // namespace lanezip::lnz
