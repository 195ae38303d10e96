#include "codecs/numbers/regions.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace lanezip::numbers {
namespace {

// The spots that propose a layout, and how often the period is checked without a reason.
constexpr size_t kSpotsAhead = 3;
constexpr size_t kCellsBetweenChecks = 8;
// A layout takes about a microsecond for each 8 bytes that it is found from. Data that changes all
// the time, such as a program, gets only one for so many cells, and a few to start with.
constexpr size_t kCellsForLayout = 6;
constexpr size_t kFirstLayouts = 3;
// So many spots show a period.
constexpr size_t kGroup = 4;

// How many of the pieces should go to the left, given what each gains by that.
template <typename Gain>
size_t best_prefix(size_t count, Gain gain_of) {
  size_t best = 0;
  i64 most = 0;
  i64 sum = 0;
  for (size_t i = 0; i < count; ++i) {
    sum += gain_of(i);
    if (sum < most) continue;
    most = sum;
    best = i + 1;
  }
  return best;
}

// The mean square of the steps between neighbours, without the `ignored` largest.
i64 noise_in(std::span<const i64> costs, size_t ignored) {
  std::vector<i64> squares;
  for (size_t i = 1; i < costs.size(); ++i)
    squares.push_back((costs[i] - costs[i - 1]) * (costs[i] - costs[i - 1]));
  const auto end = squares.end() - static_cast<std::ptrdiff_t>(ignored);
  std::ranges::nth_element(squares, end);
  return std::accumulate(squares.begin(), end, i64{0}) / (end - squares.begin());
}

class RegionFinder {
 public:
  explicit RegionFinder(const Survey& survey) : survey_(survey), costs_(survey.cells()) {}

  std::vector<Region> run() {
    for (size_t cell = 0; cell < survey_.cells(); ++cell) visit(cell);
    close(survey_.cells(), {});
    if (survey_.thorough()) trim_start();
    std::erase_if(regions_, [](const Region& region) { return region.layout.empty(); });
    return std::move(regions_);
  }

 private:
  [[nodiscard]] i64 cost(const Layout& layout, Stretch range) const {
    return static_cast<i64>(layout.cost(survey_.block(), {&range, 1}));
  }

  void visit(size_t cell) {
    ++credit_;
    const i64 own = costs_[cell] = cost(layout_, survey_.spot(cell));
    // A constant stretch fits any layout, and says nothing.
    if (!layout_.empty() && static_cast<u64>(own) * layout_.record_size <=
                                kLeastRoughness * (layout_.columns.size() + 1))
      return;
    const bool surprising = std::abs(own - usual_) > usual_ / 6 + 32;
    const size_t patience = layout_.empty() || !settled_ ? kSpotsAhead : kCellsBetweenChecks;
    if (cell == 0 || surprising || cell >= checked_ + patience) reconsider(cell, surprising);
    usual_ = surprising ? costs_[cell] : (3 * usual_ + costs_[cell]) / 4;
  }

  void reconsider(size_t cell, bool surprising) {
    std::vector<Stretch> ahead;
    for (size_t i = cell; i < std::min(cell + kSpotsAhead, survey_.cells()); ++i) {
      ahead.push_back(survey_.spot(i));
    }
    // Text needs no layout, so one spot tells. The others may lie in the next array already.
    if (survey_.thorough() && !layout_.empty() && looks_like_text(survey_.bytes(ahead[0])))
      ahead.resize(1);
    const size_t period = find_period(survey_.block(), ahead);
    Layout proposal;
    if (period != 0 && (surprising || period != period_ || !settled_ || layout_.empty())) {
      const size_t price = kCellsForLayout * (1 + period / 16);
      if (credit_ < price) return;
      credit_ -= price;
      proposal = find_layout(survey_.block(), ahead, period);
    }
    settled_ = std::exchange(period_, period) == period;
    const u64 now = layout_.cost(survey_.block(), ahead);
    const u64 then = proposal.cost(survey_.block(), ahead);
    // A layout is fitted to these very spots, so it must gain clearly. Bytes have no true cost.
    if (layout_.empty() ? !proposal.empty() : then + then / 12 + 24 < now) change(cell, proposal);
    checked_ = cell;
  }

  // The change may have begun any time since the last check.
  void change(size_t cell, const Layout& next) {
    const size_t from = std::max(first_, std::min(checked_, cell));
    const size_t end = std::min(cell + kSpotsAhead - 1, survey_.cells() - 1);
    const size_t cut =
        from + best_prefix(std::max(end, from) - from, [&](size_t i) {
          const Stretch spot = survey_.spot(from + i);
          return cost(next, spot) - cost(layout_, spot) - (layout_.empty() ? 256 : 1);
        });
    for (size_t i = cell + 1; i < cut; ++i) costs_[i] = cost(layout_, survey_.spot(i));
    if (cut > first_) close(cut, next);
    layout_ = next;
    settled_ = false;
    for (size_t i = cut; i <= cell; ++i) costs_[i] = cost(layout_, survey_.spot(i));
  }

  // Where a cut near the start of this cell is best, given what a piece gains by going to the left.
  template <typename Gain>
  [[nodiscard]] size_t place_cut(size_t cell, size_t record_size, Gain gain_of) const {
    if (!survey_.thorough() || cell == survey_.cells()) return survey_.cell_start(cell);
    const size_t step = std::max<size_t>(128, 4 * record_size);
    const size_t from = std::max(begin_, survey_.spot(cell - 1).begin);
    const size_t count = (std::max(survey_.spot(cell).end, from) - from) / step;
    return from + step * best_prefix(count, [&](size_t i) {
                    return gain_of(Stretch{from + i * step, from + (i + 1) * step});
                  });
  }

  void add_region(size_t end) {
    if (end > begin_) regions_.push_back({{begin_, end}, layout_});
    begin_ = std::max(begin_, end);
  }

  void close(size_t cell, const Layout& next) {
    if (!layout_.empty()) cut_at_shifts(first_, cell, 0);
    add_region(place_cut(cell, std::max(layout_.record_size, next.record_size),
                         [&](Stretch piece) { return cost(next, piece) - cost(layout_, piece); }));
    first_ = cell;
  }

  // Binary segmentation: finds the cut that explains most of the variance in roughness.
  void cut_at_shifts(size_t first, size_t end, int depth) {
    const size_t least = survey_.thorough() ? 4 : 3;
    if (end - first < 2 * least || depth == 6) return;
    const auto count = static_cast<i64>(end - first);
    const auto own = std::span(costs_).subspan(first, end - first);
    const i64 total = std::accumulate(own.begin(), own.end(), i64{0});
    size_t cut = 0;
    std::array<i64, 2> means{};
    i64 explained = 0;
    i64 sum = 0;
    for (size_t i = 1; i + least <= own.size(); ++i) {
      sum += own[i - 1];
      const auto before = static_cast<i64>(i);
      const i64 shift = sum / before - (total - sum) / (count - before);
      if (i < least || shift * shift * (before * (count - before) / count) <= explained) continue;
      explained = shift * shift * (before * (count - before) / count);
      means = {sum / before, (total - sum) / (count - before)};
      cut = first + i;
    }
    // Two steps may be the ends of a short array within a long one. Cuts at whole cells would be
    // too coarse for that.
    const i64 noise = noise_in(own, survey_.thorough() ? 2 : 0);
    // A drift, as from pole to equator, also explains much. Only a step shows in the spots beside.
    const auto near = [&](size_t from) {
      return std::accumulate(&costs_[from], &costs_[from] + least, i64{0}) /
             static_cast<i64>(least);
    };
    const auto bit = static_cast<i64>(256 * layout_.columns.size() / layout_.record_size);
    if (explained <= 16 * noise || std::abs(near(cut - least) - near(cut)) < 3 * bit / 2) {
      return;
    }
    cut_at_shifts(first, cut, depth + 1);
    add_region(place_cut(cut, layout_.record_size, [&](Stretch piece) {
      const i64 rough = cost(layout_, piece);
      return std::abs(rough - means[1]) - std::abs(rough - means[0]);
    }));
    cut_at_shifts(cut, end, depth + 1);
  }

  // A header of text may end before the first spot.
  void trim_start() {
    constexpr size_t kStep = 32;
    Stretch& first = regions_.front().range;
    size_t end = 0;
    while (end + 2 * kStep < first.end &&
           looks_like_text(survey_.bytes({end + kStep, end + 2 * kStep}))) {
      end += kStep;
    }
    if (end == 0 || regions_.front().layout.empty()) return;
    first.begin = end + kStep;
    regions_.insert(regions_.begin(), Region{{0, end + kStep}});
  }

  const Survey& survey_;
  std::vector<i64> costs_;  // of each spot, under the layout of its region
  std::vector<Region> regions_;
  size_t credit_ = kFirstLayouts * kCellsForLayout * 2;

  // The open region.
  Layout layout_;
  size_t begin_ = 0;
  size_t first_ = 0;      // its first cell
  size_t checked_ = 0;    // the last cell at which it was confirmed
  size_t period_ = 0;     // as found there
  bool settled_ = false;  // if not, its layout may have come from spots on both sides of a change
  i64 usual_ = 0;         // its recent roughness
};

}  // namespace

// Programs and text have periods here and there, but seldom the same one twice in a row.
bool may_hold_arrays(const Survey& survey) {
  const std::vector<Stretch> spots = survey.spots({0, survey.block().size()}, 16 * kGroup);
  size_t agreeing = 0;
  size_t before = 0;
  for (size_t first = 0; first + kGroup <= spots.size(); first += kGroup) {
    const size_t period = find_period(survey.block(), std::span(spots).subspan(first, kGroup));
    agreeing += period != 0 && before != 0 && (period % before == 0 || before % period == 0);
    before = period;
  }
  // Two pairs of the 16 groups, which an array of a sixth of the block is likely to hold. The fast
  // levels ask for three, since a false alarm costs them more.
  return agreeing + (survey.thorough() ? 1 : 0) > spots.size() / (8 * kGroup);
}

std::vector<Region> find_regions(const Survey& survey) {
  return RegionFinder(survey).run();
}

std::vector<Region> find_uniform_region(const Survey& survey) {
  const Stretch all{0, survey.block().size()};
  const std::vector<Stretch> spots = survey.spots(all, 8 * kGroup);
  std::vector<size_t> periods;
  for (size_t first = 0; first + kGroup <= spots.size(); first += kGroup) {
    periods.push_back(
        find_period(survey.block(), std::span(spots).subspan(first, kGroup), Evidence::strong));
  }
  // Half the groups must show the period, and by chance some more show a multiple of it.
  const auto holds = [&](size_t period) {
    const auto agrees = [&](size_t own) { return own != 0 && own % period == 0; };
    return period != 0 &&
           2 * static_cast<size_t>(std::ranges::count(periods, period)) >= periods.size() &&
           4 * static_cast<size_t>(std::ranges::count_if(periods, agrees)) >= 3 * periods.size();
  };
  std::ranges::sort(periods, std::greater());
  const auto longest = std::ranges::find_if(periods, holds);
  if (longest == periods.end()) return {};
  const size_t period = *longest;
  // Short records have few readings to try, so they can afford more spots.
  const size_t count = period <= 4 ? 2 * kGroup : kGroup;
  Layout layout = find_layout(survey.block(), survey.spots(all, count), period);
  if (layout.empty()) return {};
  return {{all, std::move(layout)}};
}

Region revised(const Survey& survey, Region region) {
  if (region.is_hinted) return region;
  const std::vector<Stretch> spots = survey.spots(region.range, survey.thorough() ? 6 : 10);
  if (spots.size() <= 3) return region;
  const size_t period = find_period(survey.block(), spots);
  Layout layout =
      find_layout(survey.block(), spots, period != 0 ? period : region.layout.record_size);
  if (!layout.empty()) region.layout = std::move(layout);
  return region;
}

size_t size_of(std::span<const Region> regions) {
  size_t total = 0;
  for (const Region& region : regions) total += region.range.size();
  return total;
}

}  // namespace lanezip::numbers
