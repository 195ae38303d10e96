// Turns a column's streams back into cells, a few at a time, so that they stay in the first-level
// cache until their rows are written.
#pragma once

#include <memory>

#include "codecs/records/streams.h"

namespace lanezip::records {

inline constexpr size_t kCellBatch = 32;

// All of it throws ErrorCode::damaged.
class ColumnReader {
 public:
  virtual ~ColumnReader() = default;
  // The next cells, at most kCellBatch. They have slack, and last until the next call.
  virtual void read(std::span<Bytes> cells) = 0;
};

std::unique_ptr<ColumnReader> get_column(StreamReader& reader, size_t count, Form last_form);

// What put_codes() wrote.
class CodeReader {
 public:
  CodeReader(StreamReader& reader, size_t count)
      : entries_(reader.varint(lesser(count, kMostEntries))), width_(code_width(entries_)) {
    require_intact(entries_ != 0, "a dictionary is empty");
    if (entries_ > 1) next_ = reader.stream(width_ * count).data();
  }

  [[nodiscard]] size_t entries() const { return entries_; }

  size_t next() {
    if (next_ == nullptr) return 0;
    const size_t code = width_ == 1 ? next_[0] : 256 * next_[0] + next_[1];
    next_ += width_;
    const size_t entry = select(code == 0, used_, code - 1);
    used_ += code == 0 ? 1 : 0;
    require_intact(entry < entries_, "a code has no entry");
    return entry;
  }

 private:
  size_t entries_;
  size_t width_;
  const u8* next_ = nullptr;
  size_t used_ = 0;
};

}  // namespace lanezip::records
