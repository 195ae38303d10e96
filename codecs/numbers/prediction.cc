#include "codecs/numbers/prediction.h"

#include <algorithm>

#include "codecs/numbers/rows.h"

namespace lanezip::numbers {
namespace {

constexpr u32 kMostOrder = 3;
constexpr size_t kLongestRow = 32 * kKiB;
// Each further pass must gain a 32nd of a bit.
constexpr u64 kPriceOfPass = 8;

void subtract_sample(Sample& words, const Sample& others, unsigned bits) {
  for (size_t i = 0; i < words.size(); ++i) {
    words[i] = wrapped(static_cast<u64>(words[i]) - others[i], bits);
  }
}

// The differences within each run, of all but its first few values, whatever the order.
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

struct Ordered {
  u32 order = 0;
  u64 cost = ~u32{0};
};

// The cost falls with the order and then rises, so the search stops at the first rise.
Ordered best_order(const Sample& values, size_t length, u32 first, unsigned bits) {
  Ordered best;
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

// The best without rows.
Fit fit_line(const Column& column, const Sample& values, size_t length, size_t records) {
  const Field& field = column.field;
  const unsigned bits = word_bits(field);
  const auto fit = [&](u32 order, const Sample& residuals, Bins bins) {
    return Fit{{.predictor = {order}, .bins = bins},
               cost_in(residuals, bins, bits) + kPriceOfPass * order};
  };
  const Sample alone = differences(values, length, 0, bits);
  Fit best = fit(0, alone, fit_bins(alone, bits, records));
  if (field.is_float() && field.map <= Map::truncated) {
    const Fit floats = fit(0, alone, fit_float_bins(alone));
    if (floats.cost < best.cost) best = floats;
  }
  const Ordered ordered = best_order(values, length, 1, bits);
  if (ordered.cost > best.cost + 256) return best;
  const Sample residuals = differences(values, length, ordered.order, bits);
  const Fit predicted = fit(ordered.order, residuals, fit_bins(residuals, bits, records));
  return predicted.cost < best.cost ? predicted : best;
}

// Short runs from the part of the window that has `reach` records before it.
Picks runs_after(const Picks& window, size_t reach) {
  constexpr size_t kLength = 35;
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
    const u64 line = rough_cost(residuals(runs, {line_order_}), bits_);
    costs.window = line - std::min(gain, line);
    return costs;
  }

 private:
  // Sets both series, without rows.
  u64 fit(Column& column, const Sample& keys) {
    const size_t length = sample_.spread.length;
    const Mapped mapped = map_sample(column, keys);
    const Fit values = fit_line(column, mapped.values, length, sample_.records);
    column.values = values.series;
    if (mapped.corrections.empty()) return values.cost;
    const Column words{{.width = column.field.width, .type = Type::signed_integer}};
    const Fit corrections = fit_line(words, mapped.corrections, length, sample_.records);
    column.corrections = corrections.series;
    return values.cost + corrections.cost;
  }

  u64 try_ranks(const Sample& keys, u64 cost) {
    // A dictionary from a sample lacks the rare keys, so it must be small enough to have few.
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
    const u64 stored = (rough_cost(gaps, 64) + 512) * ranked.dictionary.size() / sample_.records;
    const u64 missing = sample_.whole ? 0 : cost_of_missing(ranked.dictionary, keys.size());
    const u64 own = fit(ranked, keys) + stored + missing;
    if (own + own / 32 + 16 >= cost) return cost;
    column_ = std::move(ranked);
    return own;
  }

  // A key that the dictionary lacks takes a correction of about its own size. Keys that only repeat
  // their neighbours make a sample seem to have few, so the dictionary is also tried on the window.
  [[nodiscard]] u64 cost_of_missing(std::span<const u64> dictionary, size_t sampled) const {
    const u64 guess = 64 * bits_ * dictionary.size() / sampled;
    if (sample_.window.starts.empty()) return guess;
    const Sample unseen = runs_after(sample_.window, 0).keys(column_.field, offset_);
    const size_t absent = std::ranges::count_if(unseen, [&](i64 key) {
      return !std::ranges::binary_search(dictionary, key, {}, as_signed<u64>);
    });
    return 2 * absent > unseen.size() ? 192 * bits_ * absent / unseen.size() : guess;
  }

  [[nodiscard]] Sample values_above(const Picks& runs, size_t records) const {
    return map_sample(column_, runs.keys(column_.field, offset_ - records * runs.stride)).values;
  }

  // With the differences between rows taken, and no others.
  [[nodiscard]] Sample row_differences(const Picks& runs, Predictor predictor) const {
    std::vector<Sample> rows;
    for (size_t up = 0; up <= predictor.row_order; ++up) {
      rows.push_back(values_above(runs, up * predictor.row));
    }
    for (size_t left = predictor.row_order; left != 0; --left) {
      for (size_t up = 0; up < left; ++up) subtract_sample(rows[up], rows[up + 1], bits_);
    }
    return std::move(rows[0]);
  }

  [[nodiscard]] Sample residuals(const Picks& runs, Predictor predictor) const {
    return differences(row_differences(runs, predictor), runs.length, predictor.order, bits_);
  }

  [[nodiscard]] std::vector<RowCandidate> candidates() const {
    const Picks& window = sample_.window;
    const size_t spare = std::min<size_t>(window.length / 4, sample_.whole ? 8192 : 1024);
    const size_t longest = std::min({window.length - spare, sample_.records / 3, kLongestRow});
    if (longest < 16) return {};
    const size_t length = longest + spare;
    const size_t start = window.starts[0] + (window.length - length) / 2 * window.stride;
    return likely_rows(column_, {window.block, window.stride, length, {start}}, offset_, longest);
  }

  // Returns the gain.
  u64 try_rows(const Sample& keys) {
    const Series line = column_.values;
    line_order_ = line.predictor.order;
    Predictor best = line.predictor;
    u64 gain = 0;
    for (const auto [row, stands_out] : candidates()) {
      // For the contexts, if for nothing else.
      if (stands_out && sample_.whole && best.row == 0) best.row = row;
      for (u32 row_order = 1; row_order <= 2; ++row_order) {
        const Picks runs = runs_after(sample_.window, size_t{row_order} * row);
        if (runs.starts.empty()) break;
        const u64 before = line.predictor.order == 0
                               ? cost_in(residuals(runs, {}), line.bins, bits_)
                               : rough_cost(residuals(runs, line.predictor), bits_) +
                                     kPriceOfPass * line.predictor.order;
        const Sample rest = row_differences(runs, {0, row_order, row});
        Ordered after = best_order(rest, runs.length, std::min(line_order_, 1U), bits_);
        // A window may be unlike the rest, where to leave out the left neighbour could cost dearly.
        const u64 alone =
            rough_cost(differences(rest, runs.length, 0, bits_), bits_) + (sample_.whole ? 0 : 160);
        if (alone < after.cost) after = {0, alone};
        const u64 cost = after.cost + kPriceOfPass * row_order;
        // The first rows of a segment have none above, and cost at least what they did.
        const size_t reach =
            std::min(size_t{row_order} * row * (after.order == 0 ? 2 : 1), sample_.records);
        const u64 own =
            (before - std::min(before, cost)) * (sample_.records - reach) / sample_.records;
        // A row that hardly stands out may gain on a sample by chance.
        if (own <= (stands_out ? before / 128 : before / 32 + 16) + (sample_.whole ? 0 : 16)) break;
        if (own <= gain) continue;
        gain = own;
        best = {after.order, row_order, row};
      }
    }
    column_.values.predictor = best;
    if (best.row_order == 0) return 0;
    Sample sample = residuals(runs_after(sample_.window, size_t{best.row_order} * best.row), best);
    if (!sample_.whole && line.predictor.order != 0) {
      // The window may be calmer than the rest, which the bins must reach too.
      const Sample others = differences(map_sample(column_, keys).values, sample_.spread.length,
                                        line.predictor.order, bits_);
      for (size_t i = 0; i < others.size(); i += 4) sample.push_back(others[i]);
    }
    column_.values.bins = fit_bins(sample, bits_, sample_.records);
    return gain;
  }

  Column& column_;
  const ArraySample& sample_;
  size_t offset_;
  unsigned bits_;
  u32 line_order_ = 1;
};

}  // namespace

Costs choose_prediction(Column& column, const ArraySample& sample, size_t offset, bool seek_rows) {
  return ColumnPlanner(column, sample, offset).run(seek_rows);
}

}  // namespace lanezip::numbers
