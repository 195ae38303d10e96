#include "codecs/stages/probe.h"

#include <utility>

#include "entropy/huffman.h"

namespace lanezip {
namespace {

class Probe {
 public:
  explicit Probe(Bytes block) : block_(block) {}

  void forget_words() {
    seen_.fill(0);
    words = repeats = 0;
  }

  void add_triples(u32 stretch) {
    const u8* const start = &block_[stretch * (block_.size() / kProbedStretches)];
    for (size_t i = 0; i < kProbedStretch; ++i) add(load<u64>(start + i) & low_bits(24));
  }

  void add_anchored(u8 anchor) {
    const u8* const end = block_.data() + block_.size() - sizeof(u64);
    for (const u8* at = block_.data();
         (at = static_cast<const u8*>(std::memchr(at, anchor, end - at))) != nullptr; ++at) {
      add(load<u64>(at));
    }
  }

  // Returns how many.
  u32 count_bytes(u32 stride) {
    counts.fill(0);
    u32 total = 0;
    for (size_t start = 0; start + kProbedLine <= block_.size(); start += stride) {
      for (const u8 byte : block_.subspan(start, kProbedLine)) ++counts[byte];
      total += kProbedLine;
    }
    return total;
  }

  [[nodiscard]] u64 entropy_of_bytes() const { return entropy(counts); }

  std::array<u32, 256> counts{};
  u32 words = 0;
  u32 repeats = 0;

 private:
  void add(u64 word) {
    const WordHash hash(word);
    repeats += std::exchange(seen_[hash.slot], hash.check) == hash.check ? 1 : 0;
    ++words;
  }

  Bytes block_;
  std::array<u32, size_t{1} << kWordTableBits> seen_;
};

}  // namespace

bool is_noise(Bytes block) {
  if (block.size() < kShortestProbed) return false;
  Probe probe(block);
  const u32 anchor = anchor_of_noise(probe);
  if (anchor == kNoAnchor) return false;
  probe.forget_words();
  probe.add_anchored(static_cast<u8>(anchor));
  return has_few_repeats(probe);
}

}  // namespace lanezip
