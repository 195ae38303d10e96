// The arrays of a `records` payload, each with the coder that suits it.
#pragma once

#include "codecs/codec.h"
#include "codecs/records/format.h"

namespace lanezip::records {

// What a stream holds, which tells the coders that are worth trying.
enum class Content : u8 {
  text,
  symbols,
  smooth_bytes,  // numbers, each close to the one before
  sorted,        // text that needs a sort at any level, as `lz` would not find its repeats
  packed_bases,
  integers,
  long_integers,
  floats,
  long_floats
};

// What an encoder may spend on a block.
struct Limits {
  size_t cells;
  size_t stream;    // in bytes. With a longer one the block is not coded
  size_t thorough;  // a longer piece of a stream is coded as at -1, which takes little memory
};

class StreamWriter {
 public:
  StreamWriter(MutableBytes payload, size_t block_size, Limits limits, Tuning tuning,
               const Backend& backend, Workspace& workspace);
  static size_t memory(Limits limits, Tuning tuning, const Backend& backend);
  // The memory for `size` bytes of Content::sorted. Take the greater of this and memory().
  static size_t sorting_memory(size_t size, const Backend& backend);

  void put_varint(size_t number);
  void put_bytes(Bytes bytes);
  // The bytes need slack. With a `row`, each symbol may resemble the one so far before it.
  void put_stream(Bytes bytes, Content content, u32 row = 0);
  // With `tries_text` it is coded as Content::text too, and the smaller stays.
  void put_smaller_of(Bytes bytes, Content content, bool tries_text);
  // Of 4 bytes each if they all fit. They are overwritten.
  void put_integers(std::span<i64> integers);
  // The same for the bits of floats. `numbers` is told their type, so it finds the float32 in a
  // float64, and the hundredths in 12.33999999999999986. With `seeks_repeats`, the byte method is
  // tried too on values that often recur.
  void put_floats(std::span<i64> values, bool seeks_repeats);
  // From now on, integers are whole rows of a matrix. If many of those recur, the byte method is
  // tried too.
  void expect_repeated_rows() { has_rows_ = true; }
  // Fast levels give short streams to `lz` without a trial. All of a wide table's streams are
  // short, so this turns the trial on.
  void expect_short_columns() { has_short_columns_ = true; }

  // Takes this much of the decoder's memory.
  void spend(size_t bytes) { state_.decoded += bytes; }

  void give_up() { spend(most_stream_bytes(block_size_) + 1); }

  // For trying one thing and then another.
  struct State {
    size_t size = 0;  // more than there is room for, once something did not fit
    size_t decoded = 0;
  };
  [[nodiscard]] State state() const { return state_; }
  // Of what was written from `start` to `middle`, and what was written since.
  void keep_smaller(State start, State middle);

  // 0 if it did not fit, or is beyond a decoder's limit.
  [[nodiscard]] size_t size() const;

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  // Up to -2 nothing is coded in two ways to see which is smaller, other than a small sample.
  [[nodiscard]] bool is_hurried() const { return tuning_.level <= 2; }

 private:
  void put_piece(Bytes piece, Content content, u32 row);
  [[nodiscard]] MutableBytes room_for(Bytes piece) const;
  void put_coded(u8 coder, Bytes coded);
  void put_symbols(Bytes piece, u32 row, int level);
  void put_nested(Bytes piece, int level);
  bool prefers_symbols(Bytes piece, u32 row, int level);

  MutableBytes payload_;
  size_t block_size_;
  Limits limits_;
  Tuning tuning_;
  const Backend& backend_;
  Workspace& workspace_;
  State state_;
  bool has_rows_ = false;
  bool has_short_columns_ = false;
};

struct Integers {
  Bytes bytes;
  size_t width = 4;

  [[nodiscard]] i64 operator[](size_t i) const {
    return width == 4 ? load<i32>(&bytes[4 * i]) : load<i64>(&bytes[8 * i]);
  }
};

// Throws ErrorCode::damaged.
class StreamReader : public ByteReader {
 public:
  // The streams stay in the workspace, each followed by readable bytes.
  StreamReader(Bytes payload, size_t block_size, const Backend& backend, Workspace& workspace);
  static size_t memory(size_t block_size, const Backend& backend);

  Bytes stream();
  Bytes stream(size_t size);
  Integers integers(size_t count);
  MutableBytes take_room(size_t size);

  [[nodiscard]] size_t block_size() const { return block_size_; }
  [[nodiscard]] Workspace& workspace() const { return workspace_; }

 private:
  size_t block_size_;
  MutableBytes room_;
  const Backend& backend_;
  Workspace& workspace_;
};

}  // namespace lanezip::records
