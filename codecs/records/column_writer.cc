#include "codecs/records/column_writer.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/records/bases.h"
#include "codecs/records/counts.h"
#include "codecs/records/decimal.h"
#include "codecs/records/float_column.h"
#include "codecs/records/pattern.h"
#include "codecs/records/table.h"

namespace lanezip::records {
namespace {

// The first cell of each value, or none if there are too many. It gives up early on a column whose
// values hardly recur.
std::vector<Cell> find_entries(const u8* text, std::span<const Cell> cells, size_t most,
                               u16* codes) {
  const unsigned bits = bit_count(most) + 1;
  std::vector<u16> slots(size_t{1} << bits);  // 1 + an entry
  std::vector<Cell> entries;
  const auto same = [&](Cell a, Cell b) {
    return a.size() == b.size() && same_text(text + a.begin, text + b.begin, a.size());
  };
  // Most cells are short, and most of those are found here with one comparison. A key is the cell's
  // bytes over its size, and no key has all bits set.
  struct Recent {
    u64 key = ~u64{0};
    u16 code = 0;
  };
  std::array<Recent, 256> recent;
  size_t probes = 0;
  for (size_t i = 0; i < cells.size(); ++i) {
    prefetch_ahead(text, cells, i);
    const u32 size = cells[i].size();
    const u64 key =
        (load<u64>(text + cells[i].begin) & low_bits(8 * lesser(size, 7U))) << 8 | lesser(size, 8U);
    Recent& known = recent[key * 0x9E3779B97F4A7C15 >> 56];
    if (known.key == key) {
      codes[i] = known.code;
      continue;
    }
    size_t slot = hash_of_text(text + cells[i].begin, cells[i].size()) >> (64 - bits);
    for (; slots[slot] != 0 && !same(entries[slots[slot] - 1], cells[i]); ++probes) {
      slot = (slot + 1) & (slots.size() - 1);
    }
    if (slots[slot] == 0) {
      if (entries.size() == most || entries.size() > 1024 + i * 3 / 4) return {};
      entries.push_back(cells[i]);
      slots[slot] = static_cast<u16>(entries.size());
    }
    if (probes > 8 * cells.size()) return {};  // only values that are made to collide do so
    codes[i] = slots[slot] - 1;
    if (size < 8) known = {key, codes[i]};
  }
  return entries;
}

class ColumnWriter {
 public:
  ColumnWriter(Bytes text, StreamWriter& writer)
      : text_(text.data()), size_(text.size()), writer_(writer), workspace_(writer.workspace()) {}

  // Returns whether the cells became floats.
  bool put(std::span<Cell> cells, size_t most_floats) {
    std::optional<DecimalFormat> decimal = find_decimal_format(text_, cells);
    if (cells.size() <= most_floats) {
      if (const std::optional<FloatFormat> format =
              find_float_format(text_, cells, decimal, writer_.is_hurried()))
        return put_floats_or_codes(cells, *format);
    }
    put_without_floats(cells, decimal);
    return false;
  }

 private:
  void put_without_floats(std::span<Cell> cells, std::optional<DecimalFormat>& format) {
    if (format) {
      return put_numbers_or_codes(cells, [&](i64* values, u8* spellings) {
        read_decimals(text_, cells, *format, values, spellings);
        put_format(*format);
        writer_.put_integers({values, cells.size()});
      });
    }
    if (const std::optional<Pattern> pattern = find_pattern(text_, cells)) {
      return put_numbers_or_codes(cells, [&](i64* values, u8* spellings) {
        read_patterned(text_, cells, *pattern, values, spellings);
        put_format(*pattern);
        writer_.put_integers({values, cells.size()});
      });
    }
    if (!try_codes(cells, cells.size() * 2 / 5)) put_text(cells);
  }

  // A float takes several bytes each time that it recurs, and a code two at most.
  bool put_floats_or_codes(std::span<Cell> cells, const FloatFormat& format) {
    const StreamWriter::State start = writer_.state();
    const bool has_codes = try_codes(cells, cells.size() * 2 / 5);
    const StreamWriter::State middle = writer_.state();
    if (has_codes && writer_.is_hurried()) return false;
    put_numbers(cells, [&](i64* values, u8* spellings) {
      read_floats(text_, cells, format, values, spellings);
      put_form(Form::floats);
      writer_.put_bytes(std::bit_cast<std::array<u8, sizeof format>>(format));
      writer_.put_floats({values, cells.size()}, !has_codes);
    });
    if (!has_codes) return true;
    writer_.keep_smaller(start, middle);
    return writer_.state().size != middle.size;
  }

  void put_form(Form form) { writer_.put_varint(static_cast<u8>(form)); }

  void put_format(const DecimalFormat& format) {
    put_form(Form::decimal);
    writer_.put_bytes({&format.point, 1});
    writer_.put_varint(format.decimals);
    writer_.put_varint(format.spellings.size());
    for (const Spelling spelling : format.spellings) {
      writer_.put_bytes(std::bit_cast<std::array<u8, sizeof spelling>>(spelling));
    }
  }

  void put_format(const Pattern& pattern) {
    put_form(Form::pattern);
    writer_.put_varint(pattern.size);
    writer_.put_bytes({pattern.least.data(), pattern.size});
    writer_.put_bytes({pattern.radix.data(), pattern.size});
  }

  // `read` fills the values and spellings, and writes the format and the values.
  template <typename Read>
  void put_numbers(std::span<Cell> cells, Read read) {
    size_t odd = 0;
    {
      const Workspace::Scope scope(workspace_);
      const auto values = workspace_.take<i64>(cells.size());
      const MutableBytes spellings = workspace_.take<u8>(cells.size());
      read(values.data(), spellings.data());
      if (std::ranges::all_of(spellings, [](u8 spelling) { return spelling == 1; })) {
        return writer_.put_stream({}, Content::symbols);
      }
      writer_.put_stream(spellings, Content::symbols);
      for (size_t i = 0; i < cells.size(); ++i) {
        if (spellings[i] == 0) cells[odd++] = cells[i];
      }
    }
    if (odd != 0) put_text(cells.first(odd));
  }

  // Numbers that name things, such as a year or a postcode, repeat in ways that differences miss.
  // Codes go first, as they leave the cells as they are.
  template <typename Read>
  void put_numbers_or_codes(std::span<Cell> cells, Read read) {
    const StreamWriter::State start = writer_.state();
    if (!try_codes(cells, std::min<size_t>(cells.size() / 16, 255))) {
      return put_numbers(cells, read);
    }
    const StreamWriter::State middle = writer_.state();
    if (writer_.is_hurried() || middle.size - start.size < cells.size() / 32) return;
    put_numbers(cells, read);
    writer_.keep_smaller(start, middle);
  }

  bool try_codes(std::span<const Cell> cells, size_t most) {
    std::vector<Cell> entries;
    {
      const Workspace::Scope scope(workspace_);
      const auto codes = workspace_.take<u16>(cells.size());
      entries = hot_loop(
          [&] { return find_entries(text_, cells, std::min(most, kMostEntries), codes.data()); });
      if (entries.empty()) return false;
      put_form(Form::codes);
      put_codes(codes, entries.size(), writer_);
    }
    writer_.spend(entries.size() * sizeof(Cell));
    put_text(entries);
    return true;
  }

  // With a newline after each if `as_lines`.
  MutableBytes gather(std::span<const Cell> cells, size_t total, bool as_lines) {
    const MutableBytes all = workspace_.take<u8>(total + (as_lines ? cells.size() : 0));
    u8* next = all.data();
    for (size_t i = 0; i < cells.size(); ++i) {
      prefetch_ahead(text_, cells, i);
      const Cell cell = cells[i];
      for (size_t done = 0; done < cell.size(); done += 32) {
        std::memcpy(next + done, text_ + cell.begin + done, 32);
      }
      next += cell.size();
      *next = '\n';
      next += as_lines ? 1 : 0;
    }
    return all;
  }

  void put_text(std::span<const Cell> cells) {
    const Workspace::Scope scope(workspace_);
    size_t total = 0;
    size_t changes = 0;
    for (size_t i = 0; i < cells.size(); ++i) {
      total += cells[i].size();
      changes += i != 0 && cells[i].size() != cells[i - 1].size() ? 1 : 0;
    }
    const bool even = cells.size() >= 256 && changes < cells.size() / 16 && total != 0;
    const bool bases = total >= kKiB && hold_bases(cells);
    if (!even && !bases && total + cells.size() <= size_) {
      const Workspace::Scope lines_scope(workspace_);
      const Bytes lines = gather(cells, total, true);
      if (static_cast<size_t>(std::ranges::count(lines, '\n')) == cells.size()) {
        put_form(Form::lines);
        return writer_.put_stream(lines,
                                  total > 32 * cells.size() ? Content::symbols : Content::text);
      }
    }
    put_form(bases ? Form::bases : Form::sized);
    put_sizes(cells);
    const MutableBytes all = gather(cells, total, false);
    if (bases) return put_bases(all, writer_);
    const u32 row = cells[cells.size() / 2].size();
    writer_.put_stream(all, Content::symbols, even && row >= 2 && row < kMiB ? row : 0);
  }

  void put_sizes(std::span<const Cell> cells) {
    const Workspace::Scope scope(workspace_);
    const auto sizes = workspace_.take<u32>(cells.size());
    std::ranges::transform(cells, sizes.begin(), &Cell::size);
    writer_.put_stream({reinterpret_cast<const u8*>(sizes.data()), sizes.size_bytes()},
                       Content::integers);
  }

  [[nodiscard]] bool hold_bases(std::span<const Cell> cells) const {
    constexpr size_t kSample = 16;
    size_t count = 0;
    for (size_t i = 0; i < kSample; ++i) {
      const Cell cell = cells[(2 * i + 1) * cells.size() / (2 * kSample)];
      count += cell.size() >= 16 && are_bases({text_ + cell.begin, lesser(cell.size(), 256U)});
    }
    return count >= kSample - 2;
  }

  const u8* text_;
  size_t size_;
  StreamWriter& writer_;
  Workspace& workspace_;
};

}  // namespace

bool put_column(Bytes text, std::span<Cell> cells, size_t most_floats, StreamWriter& writer) {
  return ColumnWriter(text, writer).put(cells, most_floats);
}

void put_column_of_counts(Bytes text, u8 delimiter, StreamWriter& writer) {
  writer.put_varint(static_cast<u8>(Form::counts));
  put_counts(text, delimiter, writer);
}

size_t put_column_memory(size_t size, size_t cells, size_t writer_memory) {
  return std::max(9 * cells + writer_memory, size + put_bases_memory(size, writer_memory)) +
         3 * Workspace::kOverhead;
}

void put_codes(std::span<const u16> codes, size_t entries, StreamWriter& writer) {
  writer.put_varint(entries);
  if (entries == 1) return;
  const Workspace::Scope scope(writer.workspace());
  const size_t width = code_width(entries);
  const MutableBytes bytes = writer.workspace().take<u8>(width * codes.size());
  u32 used = 0;
  for (size_t i = 0; i < codes.size(); ++i) {
    const u32 code = codes[i] == used ? 0 : codes[i] + 1;
    used += code == 0 ? 1 : 0;
    bytes[width * i] = static_cast<u8>(code >> 8);
    bytes[width * i + width - 1] = static_cast<u8>(code);
  }
  writer.put_stream(bytes, width == 1 ? Content::symbols : Content::text);
}

}  // namespace lanezip::records
