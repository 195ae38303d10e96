// Large residuals come in bursts, so the sizes of a symbol's neighbours predict its own. Two steps
// turn the neighbours into a context:
//
//   neighbours' sizes --Neighbourhood--> level, 0 to 1,023 --Contexts--> context, 0 to 15
//
// The first is one of eight fixed weighted means. The second quantises the level at thresholds that
// are fitted to the series and stored. The encoder tries each mean on a sample, takes as many
// contexts as pay for their tables, and sorts the symbols by context with a counting sort. That is
// stable, so a decoder that walks in the same order finds each symbol next in its array.
// walk_strips() defines that order for both.
#include "codecs/numbers/contexts.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/hot_loop.h"
#include "codecs/numbers/estimate.h"
#include "entropy/ans/array.h"

namespace lanezip::numbers {
namespace {

// A shorter series is left to one table.
constexpr size_t kLeastSymbols = 2 * kKiB;
constexpr size_t kStrips = 4;
constexpr size_t kMostContexts = 16;
constexpr unsigned kLevelBits = 10;  // a size is at most 126, and a level is in eighths
constexpr size_t kLevels = 1 << kLevelBits;
// About what an array's table and states take.
constexpr size_t kBytesForArray = 200;

// A symbol's level is a weighted mean of sizes, in eighths: of a running mean of those before it,
// of the one above, and of the one after that. The weights are quarters.
struct Neighbourhood {
  u32 rate;  // the running mean moves 1 / 2^rate of the way to each size
  u32 above = 0;
  u32 above_right = 0;
};

// Part of the format. Those that need no row above come first.
constexpr std::array<Neighbourhood, 8> kNeighbourhoods{
    {{0}, {1}, {3}, {5}, {1, 1, 1}, {2, 1, 1}, {3, 2, 0}, {0, 4, 0}}};

// size_of_symbol() as a table. The fraction keeps a running mean from losing its small steps.
constexpr auto kSizes = [] {
  std::array<u16, 256> sizes{};  // in 64ths
  for (u32 bin = 0; bin < kCommonBin; ++bin) sizes[bin] = sizes[255 - bin] = 64 * bin;
  return sizes;
}();

// Calls visit(index, level) for each symbol in the order of coding: the first of each strip, the
// second of each, and so on, and then those left over. It returns the symbol, which must be in
// `symbols` by then. Each strip has its own mean, so the processor can overlap the four.
template <typename Visit>
void walk_strips(const u8* symbols, size_t count, size_t row, Neighbourhood near, Visit visit) {
  const size_t length = count / kStrips;
  const u32 left_weight = 4 - near.above - near.above_right;
  std::array<i32, kStrips> means{};
  const auto step = [&](size_t i, i32& mean, bool has_row_above) {
    // From 64ths to eighths is a division by 8, and by 4 more where the weights are quarters.
    const u32 level = has_row_above ? (left_weight * mean + near.above * kSizes[symbols[i - row]] +
                                       near.above_right * kSizes[symbols[i - row + 1]]) /
                                          32
                                    : static_cast<u32>(mean) / 8;
    mean += (kSizes[visit(i, level)] - mean) >> near.rate;
  };
  const auto run = [&](size_t from, size_t to, bool has_row_above) {
    for (size_t i = from; i < to; ++i) {
      LANEZIP_UNROLL(4)
      for (size_t strip = 0; strip < kStrips; ++strip) {
        step(strip * length + i, means[strip], has_row_above);
      }
    }
  };
  // The row above a strip's first is in the strip before, which is not yet known.
  const size_t first_row = row == 0 || left_weight == 4 ? length : std::min(row, length);
  run(0, first_row, false);
  run(first_row, length, true);
  for (size_t i = kStrips * length; i < count; ++i) step(i, means.back(), false);
}

// The context of each level.
struct Contexts {
  std::vector<u32> starts;  // the least level of each context after the first
  std::array<u8, kLevels> of{};

  explicit Contexts(std::vector<u32> least) : starts(std::move(least)) {
    for (size_t k = 0; k < starts.size(); ++k) std::fill(&of[starts[k]], of.end(), k + 1);
  }
  [[nodiscard]] size_t count() const { return starts.size() + 1; }
};

using LevelCounts = std::array<u32, kLevels>;

// Cuts the levels into at most `wanted` contexts. Equal shares of the symbols would lump all rare
// bursts together, and equal ranges would waste tables on them. Shares of the counts' square roots
// lie between.
Contexts share_levels(const LevelCounts& counts, size_t wanted) {
  std::array<u32, kLevels> roots;
  std::ranges::transform(counts, roots.begin(),
                         [](u32 count) { return static_cast<u32>(std::sqrt(count)); });
  const u32 total = std::accumulate(roots.begin(), roots.end(), 0U);
  std::vector<u32> starts;
  for (u32 level = 0, sum = 0; level + 1 < kLevels; ++level) {
    sum += roots[level];
    if (roots[level] != 0 && sum < total && sum * wanted >= total * (starts.size() + 1)) {
      starts.push_back(level + 1);
    }
  }
  return Contexts(std::move(starts));
}

// Counts the symbols at each level, and writes an entry for each in the order of coding:
//
//   17       8 7      0
//   |  level  | symbol |
LevelCounts find_levels(Bytes symbols, u32 row, Neighbourhood near, u32* levels) {
  LevelCounts counts{};
  hot_loop([&, levels]() mutable {
    walk_strips(symbols.data(), symbols.size(), row, near, [&](size_t i, u32 level) {
      ++counts[level];
      *levels++ = level << 8 | symbols[i];
      return symbols[i];
    });
  });
  return counts;
}

// The mean cost of a symbol, given its context. Tables are not counted. `levels` is scratch.
u64 cost_with(Bytes sample, u32 row, Neighbourhood near, size_t contexts, u32* levels) {
  const Contexts shared = share_levels(find_levels(sample, row, near, levels), contexts);
  std::vector<ans::Counts> counts(shared.count());
  for (const u32 entry : std::span(levels, sample.size())) {
    ++counts[shared.of[entry >> 8]][entry & 0xFF];
  }
  u64 cost = 0;
  for (const ans::Counts& own : counts) cost += sampled_entropy(own);
  return cost / sample.size();
}

struct ContextChoice {
  size_t neighbourhood = 0;
  size_t contexts = 1;
};

// Tries each neighbourhood on the middle of the series.
ContextChoice choose_contexts(Bytes symbols, u32 row, u32* levels) {
  constexpr size_t kTrialContexts = 6;
  // A 16th of the series, within limits, but two rows for each strip, whose first has none above.
  const size_t size = std::min(
      symbols.size(),
      std::max<size_t>(std::clamp(symbols.size() / 16, 2 * kKiB, 8 * kKiB), 2 * kStrips * row));
  const Bytes sample = symbols.subspan((symbols.size() - size) / 2, size);
  const u64 one_table_cost = cost_with(sample, 0, {}, 1, levels);
  u64 least = ~u64{0};
  ContextChoice choice;
  for (size_t k = 0; k < kNeighbourhoods.size(); ++k) {
    if (row == 0 && kNeighbourhoods[k].above != 0) break;
    const u64 cost = cost_with(sample, row, kNeighbourhoods[k], kTrialContexts, levels);
    if (cost < least) choice.neighbourhood = k;
    least = std::min(least, cost);
  }
  // Contexts take as long to decode as all else does. A short series, whose sample is a good part
  // of it, gets them only for an eighth of a bit a symbol.
  if (symbols.size() <= 32 * kKiB && least + kBitCost / 8 > one_table_cost) return {};
  // Say that unlimited contexts would gain G bytes. Quantising to n of them loses about G / n^2,
  // and their arrays take n * kBytesForArray. The sum is least where n^3 * kBytesForArray = 2 * G.
  // The sample may be more uniform than the whole, so a 128th of a bit is added to each symbol's
  // gain, and a long series always gets a few contexts.
  const u64 gain = (one_table_cost - std::min(one_table_cost, least) + kBitCost / 128) *
                   symbols.size() / kByteCost;
  while (choice.contexts < kMostContexts &&
         choice.contexts * choice.contexts * choice.contexts * kBytesForArray < 2 * gain) {
    ++choice.contexts;
  }
  return choice;
}

}  // namespace

size_t contexts_room(size_t count) {
  // A context's threshold and two sizes fit 8 bytes.
  return ans::array_room(count) + 8 * kMostContexts;
}

size_t contexts_memory(size_t count) {
  // The encoder's: 4 bytes for each entry of find_levels(), the sorted symbols, and their code.
  return 5 * count + ans::array_room(count) + 3 * Workspace::kOverhead;
}

size_t encode_with_contexts(Bytes symbols, u32 row, u8* out, Workspace& workspace) {
  if (symbols.size() < kLeastSymbols) return 0;
  const Workspace::Scope scope(workspace);
  const auto levels = workspace.take<u32>(symbols.size());
  const ContextChoice choice = choose_contexts(symbols, row, levels.data());
  if (choice.contexts == 1) return 0;
  const LevelCounts counts =
      find_levels(symbols, row, kNeighbourhoods[choice.neighbourhood], levels.data());
  const Contexts contexts = share_levels(counts, choice.contexts);

  // The counting sort. Each of `ends` starts at the beginning of its array.
  std::array<size_t, kMostContexts> sizes{};
  for (size_t level = 0; level < kLevels; ++level) sizes[contexts.of[level]] += counts[level];
  std::array<u8*, kMostContexts> ends{workspace.take<u8>(symbols.size()).data()};
  for (size_t k = 1; k < contexts.count(); ++k) ends[k] = ends[k - 1] + sizes[k - 1];
  for (const u32 entry : levels) *ends[contexts.of[entry >> 8]]++ = static_cast<u8>(entry);

  BitWriter writer(out);
  writer.put(choice.neighbourhood, 3);
  writer.put(contexts.starts.size(), 4);
  for (const u32 start : contexts.starts) writer.put(start, kLevelBits);
  u8* const coded = workspace.take<u8>(ans::array_room(symbols.size())).data();
  size_t total = 0;
  for (size_t k = 0; k < contexts.count(); ++k) {
    const size_t size = ans::encode_array({ends[k] - sizes[k], sizes[k]}, coded + total);
    writer.put(sizes[k], bit_count(symbols.size()));
    writer.put(size, bit_count(sizes[k]));
    total += size;
  }
  writer.put_bytes({coded, total});
  return writer.size();
}

void decode_with_contexts(Bytes coded, u32 row, MutableBytes symbols, Workspace& workspace) {
  constexpr const char* kWrong = "the contexts of a series do not add up";
  BitReader reader(coded);
  const Neighbourhood near = kNeighbourhoods[reader.get(3)];
  std::vector<u32> starts(reader.get(4));
  for (u32& start : starts) start = static_cast<u32>(reader.get(kLevelBits));
  require_intact(std::ranges::is_sorted(starts), kWrong);
  const Contexts contexts(std::move(starts));
  std::array<size_t, kMostContexts> sizes{};
  std::array<size_t, kMostContexts> coded_sizes{};
  for (size_t k = 0; k < contexts.count(); ++k) {
    sizes[k] = reader.get(bit_count(symbols.size()));
    coded_sizes[k] = reader.get(bit_count(sizes[k]));
  }
  require_intact(std::accumulate(sizes.begin(), sizes.end(), size_t{0}) == symbols.size(), kWrong);

  // Damaged data may ask one array for every symbol. With twice the room that stays in bounds, so
  // the loop needs no check: the cursors are compared with their ends afterwards.
  const Workspace::Scope scope(workspace);
  u8* next = workspace.take<u8>(2 * symbols.size()).data();
  std::array<const u8*, kMostContexts> cursors{};
  std::array<const u8*, kMostContexts> ends{};
  for (size_t k = 0; k < contexts.count(); ++k) {
    const Bytes array = ans::decode_array(reader.get_bytes(coded_sizes[k]), {next, sizes[k]});
    if (array.data() != next) std::ranges::copy(array, next);
    cursors[k] = next;
    ends[k] = next += sizes[k];
  }
  require_intact(reader.position() == 8 * coded.size(), kWrong);
  hot_loop([&, out = symbols.data()] {
    walk_strips(out, symbols.size(), row, near,
                [&](size_t i, u32 level) { return out[i] = *cursors[contexts.of[level]]++; });
  });
  require_intact(cursors == ends, kWrong);
}

}  // namespace lanezip::numbers
