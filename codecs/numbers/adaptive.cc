// adaptive.h has the idea. For each symbol, the model works out four contexts, and walks the tree
// from its root to the symbol's leaf. At each node:
//
//   odds  = the node's own + the four contexts' terms for this node
//   p     = 1 / (1 + 2^-odds), by table: the probability of a 1 for the arithmetic coder
//   term += step * (bit - p), for each of the four
//
// The last line is stochastic gradient descent on the length of the code. Terms start at 0, so the
// model starts as good as the stored frequencies. The terms of one context value lie side by side,
// so a symbol finds four arrays once, and each decision only indexes them.
//
// Encoder and decoder share model_symbols(), which uses only integers, so they cannot drift apart.
// The constants of the model are part of the format (docs/formats/numbers.md, coder 3).
#include "codecs/numbers/adaptive.h"

#include <algorithm>
#include <array>
#include <vector>

#include "base/hot_loop.h"
#include "base/per_process.h"
#include "codecs/numbers/contexts.h"
#include "codecs/numbers/estimate.h"
#include "entropy/ans/frequencies.h"
#include "entropy/arithmetic.h"
#include "entropy/logarithm.h"

namespace lanezip::numbers {
namespace {

// Log-odds are in 256ths of a bit, and a sum is held within 12 bits either way.
constexpr i32 kMostOdds = 12 * kBitCost - 1;

// The logistic function: for each log-odds, the least probability whose own log-odds reach them.
using Probabilities = std::array<u16, 2 * kMostOdds + 1>;

Probabilities find_probabilities() {
  Probabilities table{};
  u32 chance_of_one = 1;
  for (i32 odds = -kMostOdds; odds <= kMostOdds; ++odds) {
    while (static_cast<i32>(scaled_log2(chance_of_one) - scaled_log2(kCertain - chance_of_one)) <
           odds)
      ++chance_of_one;
    table[odds + kMostOdds] = static_cast<u16>(chance_of_one);
  }
  return table;
}

[[gnu::noinline]] const Probabilities& probabilities() {
  static constinit Lazy<Probabilities> table;
  return table.get(find_probabilities);
}

// What one value of a context has learnt about one node. The log-odds are signed, and wrap.
//
//   31                                8 7            0
//   | log-odds, in 4,096ths of a bit   | uses, to 255 |
using Term = u32;

// The learning rate: a term's step, in 4,096ths of a bit, for an error of 1. It falls about as 1 /
// uses, like the weight of a new item in a mean, from 690 to 81. It then stays there, so that a
// term can follow data that drifts.
constexpr auto kSteps = [] {
  std::array<i32, 256> steps{};
  for (i32 uses = 0; uses < 256; ++uses) steps[uses] = 24 + 16000 / (uses + 24);
  return steps;
}();

struct TreeNode {
  u32 first_right;              // the rank of the first symbol that a 1 leads to
  i32 odds;                     // of a 1
  std::array<u32, 2> children;  // a node, or kLeaf + a rank
};
constexpr u32 kLeaf = 256;

// The symbols that occur are ranked as signed bytes, which is the order of their residuals. Each
// node cuts its range where the frequencies on the two sides are most nearly equal. That is
// Shannon-Fano splitting, over an order in which each decision compares the residual with a
// threshold.
struct Tree {
  explicit Tree(const ans::Frequencies& frequencies) {
    for (u32 symbol = 128; symbol < 128 + 256; ++symbol) {
      if (frequencies.of[symbol % 256] == 0) continue;
      ranks[symbol % 256] = static_cast<u8>(symbols.size());
      symbols.push_back(static_cast<u8>(symbol));
      sums.push_back(sums.back() + frequencies.of[symbol % 256]);
    }
    add_node(0, static_cast<u32>(symbols.size()));
  }

  // Adds the subtree for the ranks [first, end). Returns its root, in the form of a child.
  u32 add_node(u32 first, u32 end) {
    if (end - first == 1) return kLeaf + first;
    u32 cut = first + 1;
    // The symbol at the cut goes left if its middle is left of the range's middle.
    while (cut + 1 < end && sums[cut] + sums[cut + 1] < sums[first] + sums[end]) ++cut;
    const auto node = static_cast<u32>(nodes.size());
    const u32 odds = scaled_log2(sums[end] - sums[cut]) - scaled_log2(sums[cut] - sums[first]);
    nodes.push_back({cut, static_cast<i32>(odds), {}});
    const std::array children{add_node(first, cut), add_node(cut, end)};
    nodes[node].children = children;
    return node;
  }

  std::array<u8, 256> ranks{};  // by symbol
  std::vector<u8> symbols;      // by rank
  std::vector<u32> sums{0};     // by rank: the total frequency of all lower ranks
  std::vector<TreeNode> nodes;  // the root first
};

// Each context has this many values, and each value a term for every node.
constexpr size_t kContextValues = 256;
constexpr size_t kContextCount = 4;
static_assert(kContextCount * kContextValues * 255 * sizeof(Term) + kKiB <= kAdaptiveMemory);

// Quantises a running mean of sizes, which is in 64ths of a bin: to quarters of a bin below 8 bins,
// and to whole bins from there. The 24 makes the two scales meet at 32.
u32 context_of_mean(u32 mean) {
  return mean < 512 ? mean / 16 : 24 + mean / 64;
}

// decide(index, node, probability) codes one decision and returns it. found(index, symbol) is
// called after each symbol, and must leave it in `symbols`, where the next row reads it.
template <typename Decide, typename Found>
void model_symbols(const u8* symbols, size_t count, size_t row, const Tree& tree,
                   Workspace& workspace, Decide decide, Found found) {
  const Workspace::Scope scope(workspace);
  const size_t nodes = tree.nodes.size();
  const auto terms = workspace.take<Term>(kContextCount * kContextValues * nodes);
  std::ranges::fill(terms, 0);
  const Probabilities& probability_of = probabilities();
  // Moving averages of the sizes, in 64ths, over about the last 2 symbols and the last 16.
  i32 quick = 0;
  i32 slow = 0;
  u8 last = 0;
  u8 before_last = 0;
  for (size_t i = 0; i < count; ++i) {
    const bool has_row_above = row != 0 && i >= row;
    const u8 other = has_row_above ? symbols[i - row] : before_last;
    // Half is the recent mean, and half the mean size of the symbols above and above right.
    const u32 near =
        has_row_above
            ? (quick + 32 * (size_of_symbol(other) + size_of_symbol(symbols[i - row + 1]))) / 2
            : quick;
    // With few symbols, the last context can afford to tell pairs apart. The hash is free of
    // collisions for up to 15 ranks.
    const u32 pair = nodes < 32 ? (tree.ranks[other] + 17U * tree.ranks[last]) % 256 : other;
    const std::array<u32, kContextCount> contexts{context_of_mean(near), context_of_mean(slow),
                                                  last, pair};
    std::array<Term*, kContextCount> active_terms;
    for (size_t k = 0; k < kContextCount; ++k) {
      active_terms[k] = &terms[(k * kContextValues + contexts[k]) * nodes];
    }
    u32 node = 0;
    do {
      i32 sum = 0;
      // The shift drops the 8 bits of uses, and 4 more to turn 4,096ths into 256ths.
      for (const Term* term : active_terms) sum += as_signed(term[node]) >> 12;
      const u32 chance_of_one =
          probability_of[std::clamp(tree.nodes[node].odds + sum, -kMostOdds, kMostOdds) +
                         kMostOdds];
      const bool bit = decide(i, tree.nodes[node], chance_of_one);
      const auto error = static_cast<i32>((bit ? kCertain : 0) - chance_of_one);
      for (Term* term : active_terms) {
        // The error is in 65,536ths, so the product is rounded by 16 bits. One addition then
        // updates both parts of the term.
        const u32 uses = term[node] & 0xFF;
        term[node] +=
            (static_cast<u32>((error * kSteps[uses] + 0x8000) >> 16) << 8) + (uses < 255 ? 1 : 0);
      }
      node = tree.nodes[node].children[bit ? 1 : 0];
    } while (node < kLeaf);
    before_last = std::exchange(last, tree.symbols[node - kLeaf]);
    found(i, last);
    const auto size = static_cast<i32>(64 * size_of_symbol(last));
    quick += (size - quick) >> 1;
    slow += (size - slow) >> 4;
  }
}

}  // namespace

size_t encode_adaptively(Bytes symbols, u32 row, MutableBytes out, Workspace& workspace) {
  ans::Counts counts{};
  for (const u8 symbol : symbols) ++counts[symbol];
  // A tree needs two symbols.
  if (symbols.size() < kLeastAdaptive || counts[symbols[0]] == symbols.size()) return 0;
  const ans::Alphabet alphabet(counts);
  const ans::Frequencies frequencies = ans::choose_frequencies(counts, alphabet);
  std::array<u8, ans::kMostTableBytes> table;
  BitWriter writer(table.data());
  ans::write_frequencies(alphabet, frequencies, writer);
  if (writer.size() >= out.size()) return 0;
  std::memcpy(out.data(), table.data(), writer.size());
  const Tree tree(frequencies);
  const size_t size = hot_loop([&] {
    ArithmeticEncoder encoder(out.subspan(writer.size()));
    model_symbols(
        symbols.data(), symbols.size(), row, tree, workspace,
        [&](size_t i, const TreeNode& node, u32 chance_of_one) {
          const bool bit = tree.ranks[symbols[i]] >= node.first_right;
          encoder.encode_bit(bit, chance_of_one);
          return bit;
        },
        [](size_t, u8) {});
    return encoder.finish();
  });
  return size == 0 ? 0 : writer.size() + size;
}

void decode_adaptively(Bytes coded, u32 row, MutableBytes symbols, Workspace& workspace) {
  require_intact(symbols.size() >= kLeastAdaptive, "a series is too short for its coder");
  BitReader reader(coded);
  const Tree tree(ans::read_frequencies(reader));
  hot_loop([&] {
    ArithmeticDecoder decoder(coded.subspan(divide_up(reader.position(), 8)));
    model_symbols(
        symbols.data(), symbols.size(), row, tree, workspace,
        [&](size_t, const TreeNode&, u32 chance_of_one) {
          return decoder.decode_bit(chance_of_one);
        },
        [&](size_t i, u8 symbol) { symbols[i] = symbol; });
    decoder.finish();
  });
}

}  // namespace lanezip::numbers
