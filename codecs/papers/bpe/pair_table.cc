#include "codecs/papers/bpe/pair_table.h"

namespace lanezip::bpe {
namespace {

// A count byte below this announces entries, and any other skips bytes that stand for themselves.
constexpr size_t kLongestGroup = 128;

}  // namespace

PairTable::PairTable() {
  for (size_t byte = 0; byte < 256; ++byte) pairs_[byte].left = static_cast<u8>(byte);
}

void PairTable::clear() {
  for (const u8 code : codes()) pairs_[code].left = code;
  code_count_ = 0;
}

size_t PairTable::write(std::span<u8, kMaxWrittenSize> out) const {
  size_t size = 0;
  for (size_t byte = 0; byte < 256;) {
    size_t end = byte + 1;
    if (is_code(byte)) {
      // A lone literal costs a byte within the group, and two counts if it ends the group.
      while (end - byte < kLongestGroup && (is_code(end) || is_code(end + 1))) ++end;
      out[size++] = static_cast<u8>(end - byte - 1);
    } else {
      while (end - byte < kLongestGroup && end < 256 && !is_code(end)) ++end;
      out[size++] = static_cast<u8>(kLongestGroup + end - byte - 1);
      byte = end;
      end = lesser<size_t>(end + 1, 256);
    }
    for (; byte < end; ++byte) {
      out[size++] = pairs_[byte].left;
      if (is_code(byte)) out[size++] = pairs_[byte].right;
    }
  }
  return size;
}

Bytes PairTable::read(Bytes input) {
  size_t used = 0;
  const auto next = [&] {
    require_intact(used < input.size(), "a pair table is cut short");
    return input[used++];
  };
  clear();
  for (size_t byte = 0; byte < 256;) {
    size_t entries = size_t{next()} + 1;
    if (entries > kLongestGroup) {
      byte += entries - kLongestGroup;
      entries = byte == 256 ? 0 : 1;
    }
    const size_t end = byte + entries;
    require_intact(end <= 256, "a pair table has more than 256 entries");
    for (; byte < end; ++byte) {
      const u8 left = next();
      if (left != byte) define(static_cast<u8>(byte), {left, next()});
    }
  }
  return input.subspan(used);
}

}  // namespace lanezip::bpe
