#include "codecs/lz/probe.h"

#include "kernels/huffman.h"

namespace lanezip::lz {
namespace {

constexpr size_t kShortestBlock = 512 * kKiB;

// A sample of 8,192 random bytes or more falls short of 8 bits each by about 0.02.
bool has_even_bytes(Bytes block) {
  constexpr size_t kLine = 64;
  constexpr size_t kStride = 4 * kKiB - kLine;  // not in step with pages of data
  std::array<u32, 256> counts{};
  size_t total = 0;
  for (size_t start = 0; start + kLine <= block.size(); start += kStride, total += kLine) {
    for (size_t i = 0; i < kLine; ++i) ++counts[block[start + i]];
  }
  return entropy(counts) >= total * (8 * 256 - 8);
}

// The words that start with one chosen byte stand for all, since a repeat has them in both places.
bool has_repeats(Bytes block) {
  constexpr int kAnchor = 0xA7;
  constexpr unsigned kTableBits = 14;
  std::array<u32, size_t{1} << kTableBits> seen{};
  size_t anchors = 0;
  size_t repeats = 0;
  const u8* const end = block.data() + block.size() - sizeof(u64);
  for (const u8* at = block.data();
       (at = static_cast<const u8*>(std::memchr(at, kAnchor, end - at))) != nullptr; ++at) {
    const u64 hash = load<u64>(at) * 0x9E3779B97F4A7C15;
    u32& slot = seen[hash >> (64 - kTableBits)];
    const auto check = static_cast<u32>(hash >> 18);
    repeats += slot == check ? 1 : 0;
    slot = check;
    ++anchors;
  }
  return repeats > anchors / 256;
}

}  // namespace

bool looks_incompressible(Bytes block) {
  return block.size() >= kShortestBlock && has_even_bytes(block) && !has_repeats(block);
}

}  // namespace lanezip::lz
