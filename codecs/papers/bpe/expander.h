// Expands sections from a table of strings, so that a packed byte costs one fixed-size copy.
#pragma once

#include "codecs/papers/bpe/pair_table.h"

namespace lanezip::bpe {

class Expander {
 public:
  Expander();

  // Writes at the start of `room`, which is followed by kSlack bytes, and returns the size. The
  // table and the packed bytes are untrusted.
  size_t expand(const PairTable& table, Bytes packed, MutableBytes room);

 private:
  static constexpr size_t kShort = 16;  // longer strings are copied from the output instead

  void build(const PairTable& table, u8 code, size_t limit, unsigned depth);
  void write_string(const PairTable& table, u8 code, u8* out);
  void make_literal(u8 byte);

  // Twice kShort, so that two fixed-size copies join two strings.
  alignas(64) std::array<std::array<u8, 2 * kShort>, 256> strings_{};
  std::array<u32, 256> lengths_{};        // 0 until a code is built
  std::array<const u8*, 256> written_{};  // where a long string is in the output, if it is yet
};

}  // namespace lanezip::bpe
