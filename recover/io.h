// The input and the output of a recovery, for either format.
#pragma once

#include "formats/stream.h"
#include "lanezip/recover.hpp"

namespace lanezip::recovery {

// How much a search takes at a time. A larger step makes fewer calls, and reads further ahead.
inline constexpr size_t kScanSize = 64 * kKiB;

// The part of the input that may still be needed. Offsets count from the start of the input.
class InputWindow {
 public:
  // It takes room for the longest payload, `lookahead` beyond it, and a quarter of that again.
  InputWindow(Source& source, size_t lookahead) : source_(source), lookahead_(lookahead) {}

  // Reads as far as needed, and is short only at the end of the input. The bytes have slack, and
  // are valid until the next call that reads.
  Bytes at(u64 offset, size_t size);
  // The same, of what has been read already. It is empty if `offset` was released.
  [[nodiscard]] Bytes held(u64 offset, size_t size) const;
  [[nodiscard]] u64 bytes_read() const { return first_ + size_; }
  [[nodiscard]] bool ends_by(u64 offset) { return at(offset, 1).empty(); }
  // Nothing before `offset` will be asked for again.
  void release(u64 offset) { needed_ = std::max(needed_, std::min(offset, bytes_read())); }

 private:
  void read_more(u64 until);

  Source& source_;
  size_t lookahead_;
  Buffer buffer_;
  u64 first_ = 0;
  u64 needed_ = 0;
  size_t size_ = 0;
  bool ended_ = false;
};

// Bounds work that goes over the same bytes again, so that no input takes quadratic time. Real
// damage stays far below it.
class WorkLimit {
 public:
  // Whether `cost` more can be spent by the time that the scan is at `offset`.
  bool spend(u64 cost, u64 offset) {
    if (spent_ + cost > kAtFirst + kPerByte * offset) return false;
    spent_ += cost;
    return true;
  }

 private:
  // In bytes checked again. Higher values tolerate denser damage, and let crafted input take
  // longer.
  static constexpr u64 kAtFirst = 64 * kMiB;
  static constexpr u64 kPerByte = 8;

  u64 spent_ = 0;
};

// Writes the output, and lists what is lost, approximate or a gap in it.
class OutputWriter {
 public:
  OutputWriter(const Sink& sink, const Resources& resources, u64 limit)
      : sink_(sink), resources_(resources), limit_(limit) {}

  [[nodiscard]] u64 size() const { return report_.size; }

  void write(Bytes bytes);
  void write_approximate(Bytes bytes);
  void lose(u64 size);
  // For a block that may well be intact, but needs a later release.
  void skip(u64 size, const Error& cause);
  void note_gap(u64 offset);
  void note_damage() { report_.damaged = true; }
  // Throws if data is missing and none was found.
  Recovery finish();

 private:
  void add_range(std::vector<Range>& ranges, u64 size);
  void write_zeros();
  void send(Bytes bytes);

  const Sink& sink_;
  const Resources& resources_;
  u64 limit_;
  u64 sent_ = 0;  // zeros wait for the first data, so that a failure writes nothing
  Recovery report_;
  std::optional<Error> first_skip_;
};

}  // namespace lanezip::recovery
