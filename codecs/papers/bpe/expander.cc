#include "codecs/papers/bpe/expander.h"

namespace lanezip::bpe {
namespace {

constexpr const char* kPastTheBlock = "byte pairs expand past the end of the block";

}  // namespace

Expander::Expander() {
  for (size_t byte = 0; byte < 256; ++byte) make_literal(static_cast<u8>(byte));
}

inline void Expander::make_literal(u8 byte) {
  strings_[byte][0] = byte;
  lengths_[byte] = 1;
}

void Expander::build(const PairTable& table, u8 code, size_t limit, unsigned depth) {
  require_intact(depth < 256, "a pair table has a cycle");  // no other chain is that long
  const auto [left, right] = table.pair(code);
  if (lengths_[left] == 0) build(table, left, limit, depth + 1);
  if (lengths_[right] == 0) build(table, right, limit, depth + 1);
  const size_t split = lengths_[left];
  const size_t length = split + lengths_[right];
  require_intact(length <= limit, kPastTheBlock);
  lengths_[code] = static_cast<u32>(length);
  written_[code] = nullptr;
  std::memcpy(strings_[code].data(), strings_[left].data(), kShort);
  std::memcpy(strings_[code].data() + lesser(split, kShort), strings_[right].data(), kShort);
}

void Expander::write_string(const PairTable& table, u8 code, u8* out) {
  if (lengths_[code] <= kShort) {
    std::memcpy(out, strings_[code].data(), kShort);
  } else if (written_[code] != nullptr) {
    std::memcpy(out, written_[code], lengths_[code]);
  } else {
    const auto [left, right] = table.pair(code);
    write_string(table, left, out);
    write_string(table, right, out + lengths_[left]);
    written_[code] = out;
  }
}

size_t Expander::expand(const PairTable& table, Bytes packed, MutableBytes room) {
  const Bytes codes = table.codes();
  for (const u8 code : codes) lengths_[code] = 0;
  // The packer hands out codes from 255 down, so in this order its tables need no recursion.
  for (size_t i = codes.size(); i-- > 0;) {
    if (lengths_[codes[i]] == 0) build(table, codes[i], room.size(), 0);
  }

  size_t size = 0;
  LANEZIP_UNROLL(4)
  for (const u8 byte : packed) {
    const size_t length = lengths_[byte];
    require_intact(size + length <= room.size(), kPastTheBlock);
    if (length <= kShort) [[likely]] {
      std::memcpy(room.data() + size, strings_[byte].data(), kShort);
    } else {
      write_string(table, byte, room.data() + size);
    }
    size += length;
  }

  for (const u8 code : codes) make_literal(code);
  return size;
}

}  // namespace lanezip::bpe
