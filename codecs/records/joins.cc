// The test is for an approximate functional dependency, by counting distinct values in a sample of
// rows. If one field determines another, the pairs are no more varied than that field alone. If
// they are independent, the pairs number up to the product of the two counts.
//
// A value is kept only as a hash, so the value of a pair is a hash of two hashes. One greedy pass
// goes from left to right: each field joins the group before it, or starts a new one. Only the
// commonest kind of row is judged, where a kind is a sequence of fields' names.
#include "codecs/records/joins.h"

#include <algorithm>
#include <map>

namespace lanezip::records {
namespace {

// The sample is rows from so many places, since a sorted table differs from end to end.
constexpr size_t kPlaces = 16;
constexpr size_t kRowsAtEach = 40;

// One field of the sampled rows, or several that are joined.
struct Values {
  std::vector<u64> hashes;  // one for each row
  size_t numeric = 0;       // the rows in which it looks like a number
  size_t distinct = 0;

  // By linear probing, in a table at most half full. 0 marks a free slot, so a hash is stored with
  // its low bit set. The slot comes from high bits, which a product mixes best.
  void count_distinct() {
    std::vector<u64> seen(std::bit_ceil(2 * hashes.size()));
    distinct = 0;
    for (size_t i = 0; i < hashes.size(); ++i) {
      if (i != 0 && hashes[i] == hashes[i - 1]) continue;
      size_t slot = hashes[i] >> 40;
      while (seen[slot &= seen.size() - 1] != 0 && seen[slot] != (hashes[i] | 1)) ++slot;
      distinct += std::exchange(seen[slot], hashes[i] | 1) == 0 ? 1 : 0;
    }
  }

  // Mostly numbers, and more than one distinct value in four rows. Such a column is better left to
  // `numbers`.
  [[nodiscard]] bool is_measurement() const {
    return 2 * numeric > hashes.size() && 4 * distinct > hashes.size();
  }
};

Values joined(const Values& left, const Values& right) {
  Values both{left.hashes};
  for (size_t i = 0; i < both.hashes.size(); ++i) {
    // The rotation tells (a, b) from (b, a). The multiplier is 2^64 / the golden ratio.
    both.hashes[i] = (std::rotl(both.hashes[i], 27) + right.hashes[i]) * 0x9E3779B97F4A7C15;
  }
  both.count_distinct();
  return both;
}

bool belong_together(const Values& left, const Values& right, const Values& both) {
  const size_t rows = both.hashes.size();
  // A value that hardly recurs seems to predict anything. So pairs must occur twice on average.
  if (2 * both.distinct > rows || left.is_measurement() || right.is_measurement()) return false;
  const auto [fewer, more] = std::minmax(left.distinct, right.distinct);
  // An exact dependency gives `more` pairs. Exceptions may add a third of the smaller count.
  return both.distinct <= more + fewer / 3;
}

using Names = std::vector<u32>;

// The values of each field, for each sequence of names that a sampled row has.
std::map<Names, std::vector<Values>> sample_rows(Bytes text, const Syntax& syntax,
                                                 Workspace& workspace) {
  std::map<Names, std::vector<Values>> kinds;
  const size_t size = std::min(text.size() / kPlaces, std::max(text.size() / 256, 8 * kKiB));
  Names names;
  for (size_t place = 0; place < kPlaces && size != 0; ++place) {
    const Workspace::Scope scope(workspace);
    const Bytes part = text.subspan(text.size() / kPlaces * place, size);
    Splitter splitter(part, syntax, workspace);
    // A part may start and end within a row, so its first and last are not used.
    u32 at = splitter.split_first(0);
    for (size_t row = 0; row < kRowsAtEach && at < size && (at = splitter.split(at)) < size;
         ++row) {
      names.clear();
      for (const Field& field : splitter.fields()) {
        if ((field.name & kAgain) == 0) names.push_back(field.name);
      }
      std::vector<Values>& kind = kinds[names];
      kind.resize(names.size());
      auto values = kind.begin();
      for (const auto [cell, name] : splitter.fields()) {
        if ((name & kAgain) != 0) continue;
        values->hashes.push_back(hash_of_text(&part[cell.begin], cell.size()));
        // A number ends in a digit, and starts with one, a sign or a point: none is above '9'.
        values++->numeric +=
            cell.size() != 0 && is_digit(part[cell.end - 1]) && part[cell.begin] <= '9';
      }
    }
  }
  return kinds;
}

}  // namespace

Joins find_joins(Bytes text, const Syntax& syntax, Workspace& workspace) {
  if (syntax.kind == Kind::matrix || syntax.kind == Kind::counts) return {};
  auto kinds = sample_rows(text, syntax, workspace);
  const auto rows_of = [](const auto& kind) {
    return kind.second.empty() ? 0 : kind.second[0].hashes.size();
  };
  const auto commonest = std::ranges::max_element(kinds, {}, rows_of);
  Joins joins;
  if (commonest == kinds.end() || rows_of(*commonest) < 32) return joins;
  auto& [names, fields] = *commonest;
  for (Values& field : fields) field.count_distinct();
  Values group = fields[0];
  for (size_t i = 1; i < fields.size(); ++i) {
    Values both = joined(group, fields[i]);
    const bool together = belong_together(group, fields[i], both);
    if (together) joins.emplace(names[i - 1], names[i]);
    group = together ? std::move(both) : fields[i];
  }
  return joins;
}

}  // namespace lanezip::records
