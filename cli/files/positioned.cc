#include "cli/files/positioned.h"

#include <unistd.h>

#include "cli/failure.h"

namespace lanezip::cli {

// The library's workers have ended by now, and the failure that matters is already on its way.
PositionedWriter::~PositionedWriter() {
  if (!finished_ && !end_here()) output_.set_failed();
}

void PositionedWriter::write_at(std::uint64_t offset, std::span<const std::byte> bytes) {
  if (!holes_) return output_.write_at(start_ + offset, bytes);
  for (const Extent& extent : data_extents(start_ + offset, bytes)) {
    output_.write_at(extent.offset, extent.bytes);
  }
}

void PositionedWriter::reached(std::uint64_t size) {
  size_ = size;
  advanced_();
}

std::uint64_t PositionedWriter::finish() {
  if (!end_here()) throw_errno(output_.name(), "cannot write");
  finished_ = true;
  return size_;
}

// Setting the length also makes a hole at the end.
bool PositionedWriter::end_here() const {
  const int file = output_.descriptor();
  return ::ftruncate(file, start_ + size_) == 0 && ::lseek(file, start_ + size_, SEEK_SET) >= 0;
}

}  // namespace lanezip::cli
