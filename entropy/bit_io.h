// Bit streams, most significant bit first. Neither side has a branch: both move whole 64-bit words
// and lean on the slack after their array, and the caller checks the position now and then.
#pragma once

#include <utility>

#include "base/bytes.h"

namespace lanezip {

// The most bits that one call moves: a word, less the bits of a byte already used.
inline constexpr unsigned kMaxFieldBits = 56;

// At least kMaxFieldBits bits from `position` on, at the top of the word. A position is all the
// state that a stream needs, so a decoder can keep several streams in registers.
inline u64 peek_bits(const u8* bytes, size_t position) {
  return __builtin_bswap64(load<u64>(bytes + position / 8)) << position % 8;
}

// The top `count` bits of a word; `count` may be 0.
constexpr u64 top_bits(u64 word, unsigned count) {
  return word >> 1 >> (63 - count);
}

// The caller makes sure that the bits fit.
class BitWriter {
 public:
  explicit BitWriter(u8* start) : start_(start), next_(start) {}

  // `value` has no bit set beyond the low `count`.
  void put(u64 value, unsigned count) {
    add(value, count);
    flush();
  }

  // Like put(), for up to kMaxFieldBits in all between calls of flush().
  void add(u64 value, unsigned count) {
    pending_ = pending_ << count | value;
    pending_count_ += count;
  }

  void flush() {
    // With no bits pending this stores stale ones, past the end of the stream.
    store(next_, __builtin_bswap64(pending_ << (-pending_count_ & 63)));
    next_ += pending_count_ / 8;
    pending_count_ %= 8;
  }

  // Pads to a whole byte first.
  void put_bytes(Bytes bytes) {
    put(0, -pending_count_ % 8);
    std::memcpy(next_, bytes.data(), bytes.size());
    next_ += bytes.size();
  }

  // Copies the first `count` bits of another stream.
  void append(const u8* bytes, size_t count) {
    size_t done = 0;
    for (; done + kMaxFieldBits <= count; done += kMaxFieldBits) {
      put(top_bits(peek_bits(bytes, done), kMaxFieldBits), kMaxFieldBits);
    }
    const auto rest = static_cast<unsigned>(count - done);
    put(top_bits(peek_bits(bytes, done), rest), rest);
  }

  [[nodiscard]] size_t position() const { return (next_ - start_) * size_t{8} + pending_count_; }
  // The last byte is padded with zeros.
  [[nodiscard]] size_t size() const { return divide_up(position(), 8); }

 private:
  u8* start_;
  u8* next_;
  u64 pending_ = 0;
  unsigned pending_count_ = 0;
};

// Damage, unless the caller has more input to offer.
struct Overrun : Error {
  Overrun() : Error(ErrorCode::damaged, "the coded data ends too soon") {}
};

// For headers and tables: checks every read.
class BitReader {
 public:
  explicit BitReader(Bytes bytes, size_t position = 0) : bytes_(bytes), position_(position) {}

  [[nodiscard]] u64 peek() const { return peek_bits(bytes_.data(), position_); }

  void skip(size_t count) {
    position_ += count;
    if (position_ > bytes_.size() * 8) throw Overrun();
  }

  u64 get(unsigned count) {
    const u64 value = top_bits(peek(), count);
    skip(count);
    return value;
  }

  // Skips to a whole byte first.
  Bytes get_bytes(size_t count) {
    skip(-position_ % 8 + 8 * count);
    return bytes_.subspan(position_ / 8 - count, count);
  }

  [[nodiscard]] size_t position() const { return position_; }
  [[nodiscard]] Bytes bytes() const { return bytes_; }

 private:
  Bytes bytes_;
  size_t position_;
};

}  // namespace lanezip
