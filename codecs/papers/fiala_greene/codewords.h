// The literal and copy codewords of Fiala and Greene. docs/formats/fiala-greene.md has the layouts.
#pragma once

#include <algorithm>

#include "entropy/bit_io.h"
#include "entropy/unary.h"

namespace lanezip::fiala_greene {

inline constexpr u32 kShortestMatch = 2;

inline void put(BitWriter& writer, Coded codeword) {
  writer.put(codeword.value, codeword.bits);
}

inline void put_bytes(BitWriter& writer, Bytes bytes) {
  for (size_t done = 0; done < bytes.size(); done += kMaxFieldBits / 8) {
    const auto bits =
        static_cast<unsigned>(lesser<size_t>(8 * (bytes.size() - done), kMaxFieldBits));
    writer.put(top_bits(peek_bits(&bytes[done], 0), bits), bits);
  }
}

// Reads without checks. A codeword is far shorter than the slack, so one check() for each will do.
class Cursor {
 public:
  explicit Cursor(Bytes payload) : bytes_(payload.data()), end_(payload.size() * 8) {}

  [[nodiscard]] u64 peek() const { return peek_bits(bytes_, position_); }

  u32 take(Coded decoded) {
    position_ += decoded.bits;
    return decoded.value;
  }

  u32 get(unsigned bits) { return take({static_cast<u32>(top_bits(peek(), bits)), bits}); }
  u32 get(const UnaryCode& code) { return take(code.decode(peek())); }
  u32 get_truncated(u32 count) { return take(decode_truncated(peek(), count)); }

  // May write into the slack.
  void get_bytes(u8* out, u32 count) {
    for (u32 done = 0; done < count; done += kMaxFieldBits / 8) {
      store(out + done, __builtin_bswap64(peek_bits(bytes_ + done, position_)));
    }
    position_ += size_t{8} * count;
  }

  void check() const { require_intact(position_ <= end_, "the codewords end too soon"); }

  void finish() const {
    const size_t rest = end_ - position_;
    require_intact(rest < 8 && top_bits(peek(), static_cast<unsigned>(rest)) == 0,
                   "the codewords go on after their block is full");
  }

 private:
  const u8* bytes_;
  size_t end_;
  size_t position_ = 0;
};

// Repeats `length` bytes from `distance` back, which may overlap. May write into the slack.
inline void copy_back(u8* out, size_t distance, size_t length) {
  constexpr size_t kWidth = 16;
  const u8* from = out - distance;
  const u8* const end = out + length;
  // Each step doubles a short period, until whole vectors no longer overlap.
  for (; distance < kWidth; distance *= 2) {
    std::memmove(out, from, kWidth);
    out += distance;
    if (out >= end) return;
  }
  do {
    std::memcpy(out, from, kWidth);
    out += kWidth;
    from += kWidth;
  } while (out < end);
}

struct WindowCopy {
  u32 length;
  u32 displacement;  // 1 is the newest place in the window
  u32 places;        // how many the window has had so far, which may be more than it holds
};

// What a decoder learns from the first fields of a codeword.
struct Head {
  bool is_literal;
  u32 length;
};

// In both formats, `after_literal` tells that the last codeword was a literal with room to spare.

// A1 and B1: whole bytes.
struct FixedFormat {
  static constexpr u32 kWindow = 4096;
  static constexpr u32 kLongestCopy = 16;
  static constexpr u32 kLongestLiteral = 16;
  static constexpr u32 kShortestAfterLiteral = 3;  // under the policy
  static constexpr bool kEnforcesPolicy = false;

  static constexpr Coded literal_head(u32 length) { return {length - 1, 8}; }
  static constexpr Coded copy_head(u32 length, bool) { return {length - 1, 4}; }
  static constexpr Coded displacement(u32 value, u32) { return {value - 1, 12}; }

  static Head get_head(Cursor& cursor, bool) {
    const u32 code = cursor.get(4);
    return code == 0 ? Head{true, cursor.get(4) + 1} : Head{false, code + 1};
  }

  static u32 get_displacement(Cursor& cursor, u32 places) {
    const u32 value = cursor.get(12) + 1;
    require_intact(value <= places, "a copy starts before its block");
    return value;
  }
};

// A2 and B2: unary codes.
struct UnaryFormat {
  static constexpr UnaryCode kCopyLengths{2, 1, 10};
  static constexpr UnaryCode kLiteralLengths{0, 1, 5};
  static constexpr UnaryCode kDisplacements{10, 2, 14};

  static constexpr u32 kWindow = 16384;
  static constexpr u32 kLongestCopy = kCopyLengths.size();
  static constexpr u32 kLongestLiteral = kLiteralLengths.size();
  static constexpr u32 kShortestAfterLiteral = 3;
  static constexpr bool kEnforcesPolicy = true;  // nothing else can follow a short literal

  static constexpr UnaryCode kFullWindow = kDisplacements.phased_in(kWindow);

  static constexpr Coded literal_head(u32 length) {
    const Coded code = kLiteralLengths.encode(length - 1);
    return {code.value, kCopyLengths.encode(0).bits + code.bits};
  }

  static constexpr Coded copy_head(u32 length, bool after_literal) {
    return kCopyLengths.encode(length - (after_literal ? kShortestAfterLiteral : 1));
  }

  static constexpr Coded displacement(u32 value, u32 places) {
    if (places >= kWindow) return kFullWindow.encode(value - 1);
    return kDisplacements.phased_in(places).encode(value - 1);
  }

  static Head get_head(Cursor& cursor, bool after_literal) {
    const u32 code = cursor.get(kCopyLengths);
    if (after_literal) return {false, code + kShortestAfterLiteral};
    return code == 0 ? Head{true, cursor.get(kLiteralLengths) + 1} : Head{false, code + 1};
  }

  static u32 get_displacement(Cursor& cursor, u32 places) {
    if (places >= kWindow) return cursor.get(kFullWindow) + 1;
    require_intact(places != 0, "a copy starts before its block");
    return cursor.get(kDisplacements.phased_in(places)) + 1;
  }
};

template <typename Format>
void put_literal(BitWriter& writer, Bytes bytes) {
  put(writer, Format::literal_head(static_cast<u32>(bytes.size())));
  put_bytes(writer, bytes);
}

template <typename Format>
void put_copy(BitWriter& writer, WindowCopy copy, bool after_literal) {
  const Coded head = Format::copy_head(copy.length, after_literal);
  writer.add(head.value, head.bits);
  put(writer, Format::displacement(copy.displacement, copy.places));
}

// The one-pass policy: when idle take any match, and inside a literal only one that pays for ending
// it. Returns the size of the payload, or 0 if it does not fit. At each place, `matcher` is asked
// to find() the length of the longest match, perhaps to write() it, and then to advance().
template <typename Format, typename Matcher>
size_t encode_greedily(Bytes block, MutableBytes payload, Matcher& matcher) {
  BitWriter writer(payload.data());
  u32 pending = 0;  // the bytes of the open literal
  for (u32 position = 0; position < block.size();) {
    const u32 length = matcher.find(position);
    const bool copies = length >= (pending != 0 ? Format::kShortestAfterLiteral : kShortestMatch);
    if (copies) {
      if (pending != 0) put_literal<Format>(writer, block.subspan(position - pending, pending));
      matcher.write(writer, position, pending != 0);
      pending = 0;
    }
    const u32 next = position + (copies ? length : 1);
    matcher.advance(position, next);
    position = next;
    if (!copies && (++pending == Format::kLongestLiteral || position == block.size())) {
      put_literal<Format>(writer, block.subspan(position - pending, pending));
      pending = 0;
    }
    if (writer.size() > payload.size()) return 0;
  }
  return writer.size();
}

// `places` tells the A methods from the B methods: it counts the places of the window, and turns a
// displacement into a distance in bytes.
template <typename Format, typename Places>
void decode_codewords(Bytes payload, MutableBytes block, Places places) {
  Cursor cursor(payload);
  bool after_literal = false;
  for (u32 position = 0; position < block.size();) {
    const auto [is_literal, length] = Format::get_head(cursor, after_literal);
    require_intact(length <= block.size() - position, "a codeword runs past its block");
    if (is_literal) {
      cursor.get_bytes(&block[position], length);
      for (u32 i = 0; i < length; ++i) places.add(position + i);
    } else {
      const u32 displacement = Format::get_displacement(cursor, places.count(position));
      copy_back(&block[position], places.distance(position, displacement), length);
      places.add(position);
    }
    cursor.check();
    after_literal = is_literal && length < Format::kLongestLiteral;
    position += length;
  }
  cursor.finish();
}

}  // namespace lanezip::fiala_greene
