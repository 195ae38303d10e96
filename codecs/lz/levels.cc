#include "codecs/lz/levels.h"

#include <algorithm>

#include "entropy/huffman.h"
#include "kernels/parse.h"
#include "kernels/sampling.h"

namespace lanezip::lz {
namespace {

// A block is also the window. One that outgrows the second-level cache slows both directions.
constexpr std::array<size_t, 9> kBlockMiB{1, 4, 4, 2, 4, 4, 8, 8, 16};

// With one candidate, the nearest, a short hash finds mostly short copies, which in DNA and digits
// cost more than their literals. The eight candidates of the indexed parse leave a choice. Each
// table leaves most of a second-level cache to the text.
constexpr std::array kSearches{
    Search{.hash_bytes = 7, .hash_bits = 15, .step = 3},
    Search{.hash_bytes = 6, .hash_bits = 17, .step = 2},
    Search{.hash_bytes = 5, .hash_bits = 16},
};

constexpr std::array<u32, 6> kLongEnough{32, 32, 64, 64, 128, 128};

u32 literal_cost(Bytes text) {
  std::array<u32, 256> counts{};
  for (size_t start = 0; start < text.size(); start += costed_stride(text.size())) {
    for (const u8 byte : text.subspan(start, lesser<size_t>(kCostedLine, text.size() - start))) {
      ++counts[byte];
    }
  }
  u32 total = 0;
  for (u32& count : counts) total += count = literal_weight(count);
  return literal_cost_of(entropy(counts), total);
}

}  // namespace

size_t block_size(Tuning tuning) {
  return kBlockMiB[tuning.level - 1] * kMiB;
}

Search search_for(size_t size, Tuning tuning) {
  Search search = kSearches[tuning.level - 1];
  if (search.skips()) {
    // In a short text distances are cheap, so shorter copies pay.
    if (size <= 16 * kKiB) search.hash_bytes = 6;
    return search;
  }
  // A short text does not pay to clear a large table.
  search.hash_bits = std::clamp(bit_count(size / kCandidates), 8U, search.hash_bits);
  return search;
}

Search search_for(Bytes text, Tuning tuning) {
  Search search = search_for(text.size(), tuning);
  if (!search.skips()) search.literal_cost = literal_cost(text);
  return search;
}

u32 long_enough(Tuning tuning) {
  return kLongEnough[tuning.level - kLastHashedLevel - 1];
}

}  // namespace lanezip::lz
