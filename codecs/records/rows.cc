#include "codecs/records/rows.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/lz/wide_copy.h"
#include "codecs/records/column_reader.h"

namespace lanezip::records {
namespace {

constexpr const char* kWrongRows = "the rows of a table do not fit its block";

struct Cursor {
  std::array<Bytes, kCellBatch> cells{};
  size_t next = kCellBatch;  // the cell before it was the last
  size_t left = 0;           // in the reader
  std::unique_ptr<ColumnReader> reader;

  [[gnu::noinline]] void refill() {
    const size_t count = std::min(left, kCellBatch);
    left -= count;
    next = kCellBatch - count;
    reader->read(std::span(cells).subspan(next));
  }
};

// Some punctuation, and then a cell. The last of a template has no cursor.
struct Step {
  Bytes gap;
  Cursor* cursor = nullptr;
  size_t advance = 0;  // 0 to take the last cell again
};

// Where each template starts in `steps`.
std::vector<size_t> read_templates(Bytes stored, std::span<Cursor> cursors,
                                   std::vector<Step>& steps) {
  std::vector<size_t> starts;
  for (ByteReader reader(stored); !reader.empty();) {
    starts.push_back(steps.size());
    do {
      Step& step = steps.emplace_back(Step{reader.bytes(reader.varint(stored.size()))});
      if (const size_t item = reader.varint(2 * cursors.size()); item != 0) {
        step = {step.gap, &cursors[(item - 1) / 2], item % 2};
      }
    } while (steps.back().cursor != nullptr);
  }
  return starts;
}

// Tells each column how many cells it has.
void count_cells(CodeReader codes, size_t rows, std::span<const size_t> starts,
                 std::span<const Step> steps, size_t most) {
  std::vector<size_t> uses(starts.size());
  if (starts.size() == 1) uses[0] = std::exchange(rows, 0);
  while (rows-- != 0) ++uses[codes.next()];
  size_t total = 0;
  for (size_t i = 0; i < starts.size(); ++i) {
    for (const Step* step = &steps[starts[i]]; step->cursor != nullptr; ++step) {
      step->cursor->left += uses[i] * step->advance;
      total += uses[i];
    }
  }
  require_intact(total <= most, kWrongRows);
}

inline u8* append_wide(u8* out, Bytes bytes) {
  lz::copy_apart(out, bytes.data(), bytes.size());
  return out + bytes.size();
}

[[gnu::noinline]] u8* append_exactly(u8* out, const u8* end, Bytes gap, Bytes cell) {
  require_intact(gap.size() + cell.size() <= static_cast<size_t>(end - out), kWrongRows);
  return std::ranges::copy(cell, std::ranges::copy(gap, out).out).out;
}

// Copies whole vectors while there is room for them.
inline u8* append(u8* out, const u8* end, Bytes gap, Bytes cell) {
  if (static_cast<size_t>(end - out) < gap.size() + cell.size() + 2 * lz::kWide) [[unlikely]] {
    return append_exactly(out, end, gap, cell);
  }
  if ((gap.size() | cell.size()) >= lz::kWide) [[unlikely]]
    return append_wide(append_wide(out, gap), cell);
  lz::copy_wide(out, gap.data());
  lz::copy_wide(out + gap.size(), cell.data());
  return out + gap.size() + cell.size();
}

}  // namespace

void write_rows(StreamReader& reader, MutableBytes block, Form last_form) {
  const size_t rows = reader.varint(block.size());
  std::vector<Cursor> cursors(reader.varint(std::min(block.size(), kMostColumns)));
  const Bytes stored = reader.stream();
  require_intact(stored.size() <= kMostTemplateBytes, "the templates of a table are too large");
  std::vector<Step> steps;
  const std::vector<size_t> starts = read_templates(stored, cursors, steps);
  const CodeReader templates(reader, rows);
  require_intact(templates.entries() == starts.size(), kWrongRows);
  count_cells(templates, rows, starts, steps, block.size());
  for (Cursor& cursor : cursors) {
    cursor.reader = get_column(reader, cursor.left, last_form);
    cursor.cells.back() = stored.first(0);
  }
  require_intact(reader.empty(), "there is more coded data than its block needs");

  u8* const end = block.data() + block.size();
  const u8* const reached = hot_loop([&, codes = templates, out = block.data()]() mutable {
    for (size_t row = 0; row < rows; ++row) {
      const Step* step = &steps[starts[codes.next()]];
      for (; step->cursor != nullptr; ++step) {
        Cursor& cursor = *step->cursor;
        if (cursor.next + step->advance > kCellBatch) [[unlikely]]
          cursor.refill();
        const Bytes cell = cursor.cells[(cursor.next += step->advance) - 1];
        out = append(out, end, step->gap, cell);
      }
      out = append(out, end, step->gap, step->gap.first(0));
    }
    return out;
  });
  require_intact(reached == end, kWrongRows);
}

}  // namespace lanezip::records
