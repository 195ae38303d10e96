// The pairs that a section's codes stand for, and their compact form. See docs/formats/bpe.md.
#pragma once

#include <array>

#include "kernels/backend.h"

namespace lanezip::bpe {

class PairTable {
 public:
  // No entry takes more than a count and a pair.
  static constexpr size_t kMaxWrittenSize = size_t{3} * 256;

  // Every byte stands for itself.
  PairTable();

  // A code is never the left of its own pair.
  void define(u8 code, BytePair pair) {
    pairs_[code] = pair;
    codes_[code_count_++] = code;
  }
  void clear();

  [[nodiscard]] BytePair pair(u8 code) const { return pairs_[code]; }
  // The bytes that stand for pairs, in the order of their definition.
  [[nodiscard]] Bytes codes() const { return {codes_.data(), code_count_}; }

  // Returns the size written.
  size_t write(std::span<u8, kMaxWrittenSize> out) const;
  // Replaces the table with the one that starts `input`, and returns what follows it.
  Bytes read(Bytes input);

 private:
  [[nodiscard]] bool is_code(size_t byte) const { return byte < 256 && pairs_[byte].left != byte; }

  std::array<BytePair, 256> pairs_{};
  std::array<u8, 256> codes_{};
  size_t code_count_ = 0;
};

}  // namespace lanezip::bpe
