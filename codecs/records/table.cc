#include "codecs/records/table.h"

#include <algorithm>
#include <unordered_map>

#include "codecs/records/format.h"

namespace lanezip::records {
namespace {

// Joined fields take no room in the payload, but do here: 2 MiB at most.
constexpr size_t kMostGaps = 64 * kKiB;

// The fields and punctuation of the row in which a template first occurred.
struct Template {
  struct Gap {
    u32 name;    // of the field after it
    Cell bytes;  // in that row
    u64 mask;    // of the first 8 of those
    u64 start;
  };
  // Fields from `first` to `last` make one cell.
  struct Item {
    u32 first;
    u32 last;
    u32 column;
  };

  std::vector<Gap> gaps;  // the last has no field after it
  std::vector<Item> items;
  size_t uses = 0;
};

class TableBuilder {
 public:
  TableBuilder(Bytes text, const Joins& joins) : text_(text.data()), joins_(joins) {}

  // Returns the number of the row's template. If there can be no more, the row becomes one field.
  size_t template_of(Cell row, std::span<const Field>& fields, bool is_plain) {
    const bool was_plain = std::exchange(last_is_plain_, is_plain);
    if (is_plain && was_plain && ends_alike(templates_[last_], row, fields)) return last_;
    if (last_ < templates_.size() && matches(templates_[last_], row, fields)) return last_;
    const u64 hash = hash_of_row(row, fields);
    const auto known = by_hash_.find(hash);
    if (known != by_hash_.end() && matches(templates_[known->second], row, fields)) {
      return last_ = known->second;
    }
    const bool is_whole = fields.data() == &whole_;
    if (!is_whole && (known != by_hash_.end() || !has_room_for(row, fields))) {
      whole_ = {row, kOddRow};
      return template_of(row, fields = {&whole_, 1}, false);
    }
    add_template(row, fields);
    return last_ = by_hash_[hash] = templates_.size() - 1;
  }

  std::vector<Template>& templates() { return templates_; }
  [[nodiscard]] size_t columns() const { return columns_.size(); }
  std::vector<u8> take_stored() { return std::move(stored_); }

 private:
  // Calls visit(name, gap) for each gap while that returns true.
  template <typename Visit>
  static bool each_gap(Cell row, std::span<const Field> fields, Visit visit) {
    for (const Field& field : fields) {
      if (!visit(field.name, Cell{std::exchange(row.begin, field.cell.end), field.cell.begin}))
        return false;
    }
    return visit(0, row);
  }

  [[nodiscard]] bool ends_alike(const Template& known, Cell row,
                                std::span<const Field> fields) const {
    const Cell end{fields.back().cell.end, row.end};
    const Cell known_end = known.gaps.back().bytes;
    return known.gaps.size() == fields.size() + 1 && end.size() == known_end.size() &&
           same_text(text_ + end.begin, text_ + known_end.begin, end.size());
  }

  [[nodiscard]] bool matches(const Template& known, Cell row, std::span<const Field> fields) const {
    const Template::Gap* own = known.gaps.data();
    return known.gaps.size() == fields.size() + 1 && each_gap(row, fields, [&](u32 name, Cell gap) {
             const auto [known_name, bytes, mask, start] = *own++;
             const u64 differences = (name ^ known_name) | (gap.size() ^ bytes.size()) |
                                     ((load<u64>(text_ + gap.begin) & mask) ^ start);
             return differences == 0 &&
                    (gap.size() <= 8 ||
                     same_text(text_ + gap.begin + 8, text_ + bytes.begin + 8, gap.size() - 8));
           });
  }

  [[nodiscard]] u64 hash_of_row(Cell row, std::span<const Field> fields) const {
    u64 hash = 0;
    each_gap(row, fields, [&](u32 name, Cell gap) {
      hash = (std::rotl(hash, 29) + name) * 0x9E3779B97F4A7C15 +
             hash_of_text(text_ + gap.begin, gap.size());
      return true;
    });
    return hash;
  }

  // Always leaves room for the template of a whole row, and its column.
  [[nodiscard]] bool has_room_for(Cell row, std::span<const Field> fields) const {
    size_t bytes = row.size() + 64;
    size_t columns = columns_.size() + 1;
    for (const Field& field : fields) {
      bytes += 8 - size_t{field.cell.size()};
      columns += columns_.contains(field.name) ? 0 : 1;
    }
    return stored_.size() + bytes <= kMostTemplateBytes && columns <= kMostColumns &&
           templates_.size() + 2 <= kMostEntries && gaps_ + fields.size() <= kMostGaps;
  }

  void store_gap(Cell gap) {
    put_varint(stored_, gap.size());
    stored_.insert(stored_.end(), text_ + gap.begin, text_ + gap.end);
  }

  void add_template(Cell row, std::span<const Field> fields) {
    Template& own = templates_.emplace_back();
    each_gap(row, fields, [&](u32 name, Cell gap) {
      const u64 mask = gap.size() < 8 ? low_bits(8 * gap.size()) : ~u64{0};
      ++gaps_;
      own.gaps.push_back({name, gap, mask, load<u64>(text_ + gap.begin) & mask});
      return true;
    });
    for (u32 first = 0; first < fields.size();) {
      u32 again = fields[first].name & kAgain;
      u32 last = first;
      while (last + 1 < fields.size() &&
             joins_.contains({fields[last].name ^ again, fields[last + 1].name ^ again})) {
        ++last;
      }
      // A cell can be taken again only if it has just these fields, and no more were joined to it.
      const u32 name = fields[first].name ^ again;
      const bool is_same_cell =
          again != 0 && std::ranges::any_of(own.items, [&](Template::Item item) {
            return fields[item.first].name == name && item.last - item.first == last - first;
          });
      const u32 column =
          columns_.try_emplace(is_same_cell ? name : name | again, columns_.size()).first->second;
      if (!is_same_cell) again = 0;
      if (again == 0) own.items.push_back({first, last, column});
      store_gap(own.gaps[first].bytes);
      put_varint(stored_, 2 * column + (again != 0 ? 2 : 1));
      first = last + 1;
    }
    store_gap(own.gaps.back().bytes);
    put_varint(stored_, 0);
  }

  const u8* text_;
  const Joins& joins_;
  std::vector<Template> templates_;
  std::vector<u8> stored_;
  std::unordered_map<u64, size_t> by_hash_;
  std::unordered_map<u32, u32> columns_;  // by the name of their first field
  size_t gaps_ = 0;                       // in all templates
  size_t last_ = 0;
  bool last_is_plain_ = false;
  Field whole_{};
};

}  // namespace

size_t table_memory(size_t size, size_t most) {
  return most * (sizeof(u16) + 2 * sizeof(Cell)) + 3 * Workspace::kOverhead +
         Splitter::memory(size);
}

std::optional<Table> build_table(Bytes text, const Syntax& syntax, const Joins& joins, size_t most,
                                 Workspace& workspace) {
  Table table{.templates = {}, .rows = workspace.take<u16>(most), .columns = {}};
  Cell* by_column = workspace.take<Cell>(most).data();
  const Workspace::Scope scope(workspace);
  Cell* const by_row = workspace.take<Cell>(most).data();
  Splitter splitter(text, syntax, workspace);
  TableBuilder builder(text, joins);
  size_t rows = 0;
  size_t cells = 0;
  for (u32 begin = 0; begin < text.size();) {
    const u32 end = begin == 0 ? splitter.split_first(0) : splitter.split(begin);
    std::span<const Field> fields = splitter.fields();
    const size_t number =
        builder.template_of({std::exchange(begin, end), end}, fields, splitter.is_plain());
    Template& own = builder.templates()[number];
    if (rows == most || cells + own.items.size() > most) return {};
    ++own.uses;
    table.rows[rows++] = static_cast<u16>(number);
    for (const Template::Item item : own.items) {
      by_row[cells++] = {fields[item.first].cell.begin, fields[item.last].cell.end};
    }
  }
  table.rows = table.rows.first(rows);

  // A counting sort by column.
  std::vector<size_t> counts(builder.columns());
  for (const Template& own : builder.templates()) {
    for (const Template::Item item : own.items) counts[item.column] += own.uses;
  }
  std::vector<Cell*> ends;
  for (const size_t count : counts) {
    table.columns.emplace_back(by_column, count);
    ends.push_back(std::exchange(by_column, by_column + count));
  }
  const Cell* next = by_row;
  for (const u16 number : table.rows) {
    for (const Template::Item item : builder.templates()[number].items)
      *ends[item.column]++ = *next++;
  }
  table.fields =
      std::ranges::max_element(builder.templates(), {}, &Template::uses)->gaps.size() - 1;
  table.template_count = builder.templates().size();
  table.templates = builder.take_stored();
  return table;
}

}  // namespace lanezip::records
