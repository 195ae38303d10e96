// Puts finished blocks into a .lnz frame, with its indexes.
#pragma once

#include "formats/lnz_records.h"
#include "lanezip/lanezip.hpp"

namespace lanezip::lnz {

// Nothing is written until the first block is ready.
class FrameWriter {
 public:
  explicit FrameWriter(Sink sink) : sink_(std::move(sink)) {}

  // Fills in the header's tag and position. The whole payload must follow, in any number of pieces.
  void write_header(BlockHeader header);
  void write_payload(Bytes piece) { sink_(std::as_bytes(piece)); }
  // Ends the frame. The next block starts another.
  void finish();

 private:
  void flush();

  Sink sink_;
  Index index_;
  std::vector<u8> pending_;
};

}  // namespace lanezip::lnz
