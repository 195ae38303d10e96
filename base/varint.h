// Numbers in bytes of 7 bits, the lowest first, with the top bit set if more follow (LEB128).
#pragma once

#include <iterator>
#include <vector>

#include "base/bytes.h"

namespace lanezip {

// Returns where it ends.
template <typename Out>
Out store_varint(Out out, u64 number) {
  for (; number >= 0x80; number >>= 7) *out++ = static_cast<u8>(number | 0x80);
  *out++ = static_cast<u8>(number);
  return out;
}

inline void put_varint(std::vector<u8>& out, u64 number) {
  store_varint(std::back_inserter(out), number);
}

constexpr size_t varint_size(u64 number) {
  return divide_up(bit_count(number | 1), 7);
}

// Checks every read, and throws ErrorCode::damaged.
class ByteReader {
 public:
  explicit ByteReader(Bytes bytes, const char* overrun = "the coded data ends too soon")
      : rest_(bytes), overrun_(overrun) {}

  Bytes bytes(size_t count) {
    require_intact(count <= rest_.size(), overrun_);
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  // Of up to 9 bytes, or fewer.
  u64 varint_within(size_t most_bytes) {
    u64 number = 0;
    for (size_t i = 0; i < most_bytes; ++i) {
      const u8 byte = bytes(1)[0];
      number |= u64{byte & 0x7FU} << 7 * i;
      if (byte < 0x80) return number;
    }
    throw Error(ErrorCode::damaged, "a number is too long");
  }

  // As payloads have them: in up to 5 bytes.
  size_t varint(size_t most) {
    const u64 number = varint_within(5);
    require_intact(number <= most, "a payload holds too large a number");
    return number;
  }

  [[nodiscard]] size_t left() const { return rest_.size(); }
  [[nodiscard]] bool empty() const { return rest_.empty(); }

 private:
  Bytes rest_;
  const char* overrun_;
};

}  // namespace lanezip
