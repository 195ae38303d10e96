// Cuts a text into rows, and finds the fields of each. What lies between them is punctuation.
//
// Any cut is lossless, so nothing here validates a syntax. It only has to put like values under one
// name, in time that is linear whatever the text.
#pragma once

#include "base/memory.h"
#include "codecs/records/syntax.h"
#include "codecs/records/text.h"

namespace lanezip::records {

struct Field {
  Cell cell;
  u32 name;  // fields of one name make a column
};

// The name of a row that is kept whole.
inline constexpr u32 kOddRow = 0x7FFFFFFF;
// Added to a name if the field repeats the last one of that name.
inline constexpr u32 kAgain = 0x80000000;

class Splitter {
 public:
  // The marks stay in the workspace.
  Splitter(Bytes text, const Syntax& syntax, Workspace& workspace);
  static size_t memory(size_t size) { return size / 8 + 16 + Workspace::kOverhead; }

  // Both return the end of the row at `begin`, which is before the end of the text. The first row
  // of a text may be the end of one, and so is kept whole.
  u32 split_first(u32 begin);
  u32 split(u32 begin);

  [[nodiscard]] std::span<const Field> fields() const { return {fields_.data(), count_}; }
  // Whether the fields have the names 0, 1, 2 and so on, from the start of the row, with only the
  // syntax's usual gap between them. Such rows differ only in their count of fields and their end.
  [[nodiscard]] bool is_plain() const { return is_plain_; }

 private:
  // The first marked byte from `at` on, or the end of the text.
  [[nodiscard]] u32 next_mark(u32 at) const;
  [[nodiscard]] u32 next_of(u8 byte, u32 at) const;
  // Without any carriage returns.
  [[nodiscard]] u32 before_line_end(u32 begin, u32 newline) const;
  [[nodiscard]] u32 after(u32 at) const { return lesser(at + 1, size_); }
  // Empty lines are part of the row before them, as punctuation.
  [[nodiscard]] u32 after_empty_lines(u32 newline) const;
  [[nodiscard]] u32 after_quoted(u32 quote) const;
  [[nodiscard]] u32 closing_quote(u32 quote) const;
  [[nodiscard]] u32 after_zeros(u32 begin) const;
  [[nodiscard]] bool is_first_key(u32 quote) const;
  void add(u32 begin, u32 end, u32 name) { fields_[count_++] = {{begin, end}, name}; }
  void add_words(u32 begin, u32 end);

  u32 take_plain_fields(u32 begin);
  u32 split_odd(u32 begin);
  u32 split_delimited(u32 begin);
  u32 split_fixed_width(u32 begin);
  u32 split_json(u32 begin);
  u32 split_fastq(u32 begin);
  u32 split_fasta(u32 begin);
  u32 split_matrix(u32 begin);

  const u8* text_;
  u32 size_;
  const Syntax& syntax_;
  u64* marks_;
  std::array<Field, kMostFields> fields_;
  size_t count_ = 0;
  bool is_plain_ = false;
};

}  // namespace lanezip::records
