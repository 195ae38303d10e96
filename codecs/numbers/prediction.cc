// A greedy search over the predictors of one column. Each step keeps what the one before chose,
// unless it finds something cheaper on the sample:
//
//   1. The order of differences between neighbours, and the bins, for the values and for their
//      corrections. Order 1 predicts the value before, 2 a line through two, 3 a parabola.
//   2. Ranks in a dictionary in place of the map, if the keys are few and far apart.
//   3. Differences between rows, at the lengths that rows.h proposes. With order 1 both ways this
//      predicts left + above - above left: the Lorenzo predictor (Ibarria and others).
//
// Steps 1 and 2 are priced on the spread, whose short runs stand for the whole array. Step 3 needs
// the values a row above, which only the window has. So it prices the same runs of the window with
// rows and without, and takes the difference off the spread's cost.
//
// The cheapest of several choices on a sample looks better than it is. So each must win by a
// margin, which is wider where the window is only a part of the array.
#include "codecs/numbers/prediction.h"

#include <algorithm>

#include "codecs/numbers/rows.h"

namespace lanezip::numbers {
namespace {

constexpr u32 kMostOrder = 3;
constexpr size_t kLongestRow = 32 * kKiB;
// Each pass of differences takes time, so it must gain this much.
constexpr u64 kPriceOfPass = kBitCost / 32;
// A window may be unlike the rest, where to leave out the left neighbour could cost dearly.
constexpr u64 kPriceOfRowsAlone = 5 * kBitCost / 8;
// What ranks or rows must gain besides, where the evidence for them may be chance.
constexpr u64 kChanceMargin = kBitCost / 16;

void subtract_sample(Sample& words, const Sample& others, unsigned bits) {
  for (size_t i = 0; i < words.size(); ++i) {
    words[i] = wrapped(static_cast<u64>(words[i]) - others[i], bits);
  }
}

// The differences of this order within each run of `length`. A run's first `order` would reach into
// the run before. All orders drop kMostOrder if they can, so that they are priced on the same
// values.
Sample differences(Sample values, size_t length, u32 order, unsigned bits) {
  for (u32 pass = 0; pass < order; ++pass) {
    for (size_t i = values.size(); i-- > 1;) {
      values[i] = wrapped(static_cast<u64>(values[i]) - values[i - 1], bits);
    }
  }
  const size_t skipped = length > kMostOrder ? kMostOrder : order;
  size_t kept = 0;
  for (size_t first = 0; first < values.size(); first += length) {
    for (size_t i = first + skipped; i < first + length; ++i) values[kept++] = values[i];
  }
  values.resize(kept);
  return values;
}

struct PricedOrder {
  u32 order = 0;
  u64 cost = ~u32{0};
};

// The cost falls with the order and then rises, so the search stops at the first rise.
PricedOrder best_order(const Sample& values, size_t length, u32 first, unsigned bits) {
  PricedOrder best;
  for (u32 order = first; order <= kMostOrder && order < length; ++order) {
    const u64 cost =
        rough_cost(differences(values, length, order, bits), bits) + kPriceOfPass * order;
    if (cost >= best.cost) break;
    best = {order, cost};
  }
  return best;
}

struct Fit {
  Series series;
  u64 cost;
};

// The cheapest of: no prediction, no prediction with bins for floats, and the best order of
// differences.
Fit fit_without_rows(const Column& column, const Sample& values, size_t length, size_t records) {
  const Field& field = column.field;
  const unsigned bits = word_bits(field);
  const auto fit = [&](u32 order, const Sample& residuals, Bins bins) {
    return Fit{{.predictor = {order}, .bins = bins},
               cost_in(residuals, bins, bits) + kPriceOfPass * order};
  };
  const Sample unpredicted = differences(values, length, 0, bits);
  Fit best = fit(0, unpredicted, fit_bins(unpredicted, bits, records));
  if (field.is_float() && field.map <= Map::truncated) {
    const Fit floats = fit(0, unpredicted, fit_float_bins(unpredicted));
    if (floats.cost < best.cost) best = floats;
  }
  const PricedOrder priced = best_order(values, length, 1, bits);
  // Fitted bins are unlikely to make up a whole bit on the rough cost.
  if (priced.cost > best.cost + kBitCost) return best;
  const Sample residuals = differences(values, length, priced.order, bits);
  const Fit predicted = fit(priced.order, residuals, fit_bins(residuals, bits, records));
  return predicted.cost < best.cost ? predicted : best;
}

// Up to 32 short runs, evenly spread over the part of the window that has `reach` records before
// it. None if that part is too short.
Picks runs_after(const Picks& window, size_t reach) {
  constexpr size_t kLength = 32 + kMostOrder;  // differences() leaves 32
  Picks runs{window.block, window.stride, kLength};
  if (window.length < reach + 2 * kLength) return runs;
  const size_t room = window.length - reach - kLength;
  const size_t count = std::min<size_t>(room / kLength + 1, 32);
  for (size_t i = 0; i < count; ++i) {
    runs.starts.push_back(window.starts[0] +
                          (reach + room * (2 * i + 1) / (2 * count)) * window.stride);
  }
  return runs;
}

class ColumnPlanner {
 public:
  ColumnPlanner(Column& column, const ArraySample& sample, size_t offset)
      : column_(column), sample_(sample), offset_(offset), bits_(word_bits(column.field)) {}

  Costs run(bool seek_rows) {
    const Sample keys = sample_.spread.keys(column_.field, offset_);
    Costs costs{fit(column_, keys)};
    if (might_rank(column_, keys)) costs.spread = try_ranks(keys, costs.spread);
    if (sample_.window.starts.empty()) return costs;
    const u64 gain = seek_rows ? try_rows(keys) : 0;
    costs.spread -= std::min(gain, costs.spread);
    if (sample_.whole) return costs;
    const Picks runs = runs_after(sample_.window, 0);
    const u64 window_cost = rough_cost(residuals(runs, {order_without_rows_}), bits_);
    costs.window = window_cost - std::min(gain, window_cost);
    return costs;
  }

 private:
  // Sets both series, without rows.
  u64 fit(Column& column, const Sample& keys) {
    const size_t length = sample_.spread.length;
    const Mapped mapped = map_sample(column, keys);
    const Fit values = fit_without_rows(column, mapped.values, length, sample_.records);
    column.values = values.series;
    if (mapped.corrections.empty()) return values.cost;
    const Column words{{.width = column.field.width, .type = Type::signed_integer}};
    const Fit corrections = fit_without_rows(words, mapped.corrections, length, sample_.records);
    column.corrections = corrections.series;
    return values.cost + corrections.cost;
  }

  // Changes the column to ranks if they beat `cost`. Returns the cost of what it then has.
  u64 try_ranks(const Sample& keys, u64 cost) {
    // A dictionary from a sample lacks the rare keys, so it must be small enough to have few. In
    // any case an entry must serve four records, and a field gets a share of kMostEntries by its
    // width.
    const Picks& source = sample_.whole ? sample_.window : sample_.spread;
    const size_t most = std::min(
        sample_.records / 4,
        sample_.whole ? kMostEntries * column_.field.width / source.stride : source.size() / 4);
    const Field& field = column_.field;
    Column ranked{{field.width, field.big_endian, field.type, Map::rank},
                  dictionary_of(field, source, offset_, most)};
    if (ranked.dictionary.size() < 2) return cost;
    const Sample gaps = differences({ranked.dictionary.begin(), ranked.dictionary.end()},
                                    ranked.dictionary.size(), 1, 64);
    // An entry is priced at its gap and two bits more, shared among the segment's records.
    const u64 dictionary_cost =
        (rough_cost(gaps, 64) + 2 * kBitCost) * ranked.dictionary.size() / sample_.records;
    const u64 missing = sample_.whole ? 0 : cost_of_missing(ranked.dictionary, keys.size());
    const u64 ranked_cost = fit(ranked, keys) + dictionary_cost + missing;
    if (ranked_cost + ranked_cost / 32 + kChanceMargin >= cost) return cost;
    column_ = std::move(ranked);
    return ranked_cost;
  }

  // A key that the dictionary lacks takes a correction of about its own size. Keys that only repeat
  // their neighbours make a sample seem to have few, so the dictionary is also tried on the window.
  [[nodiscard]] u64 cost_of_missing(std::span<const u64> dictionary, size_t sampled) const {
    // The more distinct keys a sample has, the more it has missed. The guess is a quarter of a word
    // for each. If most of the window is absent, each absent key is charged three quarters.
    const u64 guess = kBitCost / 4 * bits_ * dictionary.size() / sampled;
    if (sample_.window.starts.empty()) return guess;
    const Sample unseen = runs_after(sample_.window, 0).keys(column_.field, offset_);
    const size_t absent = std::ranges::count_if(unseen, [&](i64 key) {
      return !std::ranges::binary_search(dictionary, key, {}, as_signed<u64>);
    });
    return 2 * absent > unseen.size() ? 3 * kBitCost / 4 * bits_ * absent / unseen.size() : guess;
  }

  // The values so many records before those of the runs. The offset wraps, as Picks::keys() allows.
  [[nodiscard]] Sample values_above(const Picks& runs, size_t records) const {
    return map_sample(column_, runs.keys(column_.field, offset_ - records * runs.stride)).values;
  }

  // With the differences between rows taken, and no others.
  [[nodiscard]] Sample row_differences(const Picks& runs, Predictor predictor) const {
    std::vector<Sample> rows;
    for (size_t up = 0; up <= predictor.row_order; ++up) {
      rows.push_back(values_above(runs, up * predictor.row));
    }
    // After each pass, rows[up] has differences of one order more, and one row fewer is of use.
    for (size_t left = predictor.row_order; left != 0; --left) {
      for (size_t up = 0; up < left; ++up) subtract_sample(rows[up], rows[up + 1], bits_);
    }
    return std::move(rows[0]);
  }

  [[nodiscard]] Sample residuals(const Picks& runs, Predictor predictor) const {
    return differences(row_differences(runs, predictor), runs.length, predictor.order, bits_);
  }

  // Searches the middle of the window. Even at the longest lag, `overlap` records are left to
  // compare. A segment must hold three rows.
  [[nodiscard]] std::vector<RowCandidate> candidates() const {
    if (sample_.row != 0) {
      const bool fits =
          sample_.row >= 2 && sample_.row <= std::min(sample_.records / 2, kLongestRow);
      return std::vector<RowCandidate>(fits ? 1 : 0, {sample_.row, true});
    }
    const Picks& window = sample_.window;
    const size_t overlap = std::min<size_t>(window.length / 4, sample_.whole ? 8192 : 1024);
    const size_t longest = std::min({window.length - overlap, sample_.records / 3, kLongestRow});
    if (longest < 16) return {};
    const size_t length = longest + overlap;
    const size_t start = window.starts[0] + (window.length - length) / 2 * window.stride;
    return likely_rows(column_, {window.block, window.stride, length, {start}}, offset_, longest);
  }

  // Tries each candidate with one and two passes between rows, and sets the predictor and bins of
  // the best. Returns its gain for each value, or 0.
  u64 try_rows(const Sample& keys) {
    const Series without_rows = column_.values;
    order_without_rows_ = without_rows.predictor.order;
    Predictor best = without_rows.predictor;
    u64 gain = 0;
    for (const auto [row, stands_out] : candidates()) {
      // Even if no differences gain, the coders can take their contexts from the row above.
      if (stands_out && sample_.whole && best.row == 0) best.row = row;
      for (u32 row_order = 1; row_order <= 2; ++row_order) {
        const Picks runs = runs_after(sample_.window, size_t{row_order} * row);
        if (runs.starts.empty()) break;
        const u64 before = without_rows.predictor.order == 0
                               ? cost_in(residuals(runs, {}), without_rows.bins, bits_)
                               : rough_cost(residuals(runs, without_rows.predictor), bits_) +
                                     kPriceOfPass * without_rows.predictor.order;
        const Sample rest = row_differences(runs, {0, row_order, row});
        PricedOrder after = best_order(rest, runs.length, std::min(order_without_rows_, 1U), bits_);
        const u64 rows_alone = rough_cost(differences(rest, runs.length, 0, bits_), bits_) +
                               (sample_.whole ? 0 : kPriceOfRowsAlone);
        if (rows_alone < after.cost) after = {0, rows_alone};
        const u64 cost = after.cost + kPriceOfPass * row_order;
        // The first rows of a segment have none above, and cost at least what they did. If no
        // neighbour predicts them either they cost more, and so count twice.
        const size_t first_rows =
            std::min(size_t{row_order} * row * (after.order == 0 ? 2 : 1), sample_.records);
        const u64 row_gain =
            (before - std::min(before, cost)) * (sample_.records - first_rows) / sample_.records;
        // A row must gain a 128th of the cost. One that hardly stands out may gain on a sample by
        // chance, and needs a 32nd.
        const u64 margin = stands_out ? before / 128 : before / 32 + kChanceMargin;
        if (row_gain <= margin + (sample_.whole ? 0 : kChanceMargin)) break;
        if (row_gain <= gain) continue;
        gain = row_gain;
        best = {after.order, row_order, row};
      }
    }
    column_.values.predictor = best;
    if (best.row_order == 0) return 0;
    Sample sample = residuals(runs_after(sample_.window, size_t{best.row_order} * best.row), best);
    if (!sample_.whole && without_rows.predictor.order != 0) {
      // The window may be calmer than the rest, which the bins must reach too. So a quarter of the
      // spread's residuals join the sample.
      const Sample others = differences(map_sample(column_, keys).values, sample_.spread.length,
                                        without_rows.predictor.order, bits_);
      for (size_t i = 0; i < others.size(); i += 4) sample.push_back(others[i]);
    }
    column_.values.bins = fit_bins(sample, bits_, sample_.records);
    return gain;
  }

  Column& column_;
  const ArraySample& sample_;
  size_t offset_;
  unsigned bits_;
  u32 order_without_rows_ = 1;
};

}  // namespace

Costs choose_prediction(Column& column, const ArraySample& sample, size_t offset, bool seek_rows) {
  return ColumnPlanner(column, sample, offset).run(seek_rows);
}

}  // namespace lanezip::numbers
