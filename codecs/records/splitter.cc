#include "codecs/records/splitter.h"

#include <algorithm>

#include "codecs/records/matrix.h"

namespace lanezip::records {
namespace {

// The names of a sequence's fields. Those below are the words of its title.
enum : u32 { kMostWords = 24, kTitle = kMostWords, kBases, kSecondTitle, kQualities };
// Those of a matrix. The first number of a list is often unlike the rest, as x is unlike y.
enum : u32 { kEntry, kFirstEntry, kLabel, kProse, kZeros };
// A line of a matrix is cut into rows of so many fields, so any length takes few templates.
constexpr size_t kEntriesInRow = 64;
// Further elements of a JSON array stay together in one field.
constexpr u32 kMostElements = 8;

std::array<u8, 3> marked_bytes(const Syntax& syntax) {
  const u8 end = syntax.line_end;
  if (syntax.kind == Kind::delimited) return {end, '"', syntax.delimiter};
  if (syntax.kind == Kind::json_lines || syntax.kind == Kind::json_objects) return {end, '"', '\\'};
  return {end, end, syntax.kind == Kind::matrix ? syntax.delimiter : end};
}

bool is_word_byte(u8 byte) {
  return is_digit(byte) || static_cast<u8>((byte | 32) - 'a') < 26;
}

bool is_json_punctuation(u8 byte) {
  return byte <= ' ' || byte == ',' || byte == ':' || (byte | 32) == '{' || (byte | 32) == '}';
}

u32 name_of_key(const u8* key, u32 size, u32 parent) {
  const u64 head = load<u64>(key) & low_bits(8 * lesser(size, 7U));
  const u64 tail = size < 8 ? 0 : load<u64>(key + size - 8);
  return static_cast<u32>(
      ((head + parent) * 0x9E3779B97F4A7C15 + tail + size) * 0x9E3779B97F4A7C15 >> 34);
}

}  // namespace

Splitter::Splitter(Bytes text, const Syntax& syntax, Workspace& workspace)
    : text_(text.data()),
      size_(static_cast<u32>(text.size())),
      syntax_(syntax),
      marks_(workspace.take<u64>(text.size() / 64 + 1).data()) {
  marks_[size_ / 64] = 0;
  text_kernels().mark(text, marked_bytes(syntax), marks_);
  marks_[size_ / 64] |= u64{1} << size_ % 64;
}

inline u32 Splitter::next_mark(u32 at) const {
  u64 word = marks_[at / 64] >> at % 64;
  while (word == 0) {
    at = (at | 63) + 1;
    word = marks_[at / 64];
  }
  return at + std::countr_zero(word);
}

inline u32 Splitter::next_of(u8 byte, u32 at) const {
  while ((at = next_mark(at)) != size_ && text_[at] != byte) ++at;
  return at;
}

inline u32 Splitter::before_line_end(u32 begin, u32 newline) const {
  while (newline > begin && text_[newline - 1] == '\r') --newline;
  return newline;
}

// So few that the rows keep to a few templates.
inline u32 Splitter::after_empty_lines(u32 newline) const {
  constexpr u32 kMostBytes = 6;
  u32 end = after(newline);
  const u32 limit = lesser(end + kMostBytes, size_);
  while (end != limit && (text_[end] == '\n' || text_[end] == '\r')) ++end;
  return end;
}

u32 Splitter::split_first(u32 begin) {
  count_ = 0;
  is_plain_ = false;
  if (syntax_.kind == Kind::fasta) return split_fasta(begin);
  if (syntax_.kind == Kind::matrix) return split_matrix(begin);
  u32 end = begin;
  if (syntax_.kind == Kind::json_objects) {
    do {
      end = next_of('"', end + 1);
    } while (end != size_ && !is_first_key(end));
  } else {
    end = after(next_of(syntax_.line_end, begin));
  }
  add(begin, end, kOddRow);
  return end;
}

u32 Splitter::split(u32 begin) {
  count_ = 0;
  is_plain_ = false;
  switch (syntax_.kind) {
    case Kind::fixed_width:
      return split_fixed_width(begin);
    case Kind::json_lines:
    case Kind::json_objects:
      return split_json(begin);
    case Kind::fastq:
      return split_fastq(begin);
    case Kind::fasta:
      return split_fasta(begin);
    case Kind::matrix:
      return split_matrix(begin);
    default:
      return split_delimited(begin);
  }
}

u32 Splitter::split_odd(u32 begin) {
  const u32 newline = next_of(syntax_.line_end, begin);
  add(begin, newline, kOddRow);
  return after(newline);
}

// Two quotes in a row stand for one. A quote that never closes is an ordinary byte.
u32 Splitter::after_quoted(u32 quote) const {
  u32 end = quote;
  while (end != size_ && text_[end] == '"') {
    const u32 closing = next_of('"', end + 1);
    if (closing == size_) return end + 1;
    end = closing + 1;
  }
  // If no separator follows, the first quote probably closed a field that the block's edge cut.
  const bool separated = end == size_ || text_[end] == syntax_.delimiter || text_[end] < ' ';
  return separated ? end : quote + 1;
}

// Takes the fields before the first that has a quote or ends the row, straight from the marks.
u32 Splitter::take_plain_fields(u32 begin) {
  const u8* const text = text_;
  const u8 delimiter = syntax_.delimiter;
  const size_t most = syntax_.fields - 1;
  u32 name = 0;
  u32 base = begin / 64 * 64;
  for (u64 word = marks_[base / 64] >> begin % 64 << begin % 64; name != most; word &= word - 1) {
    while (word == 0) word = marks_[(base += 64) / 64];
    const u32 end = base + std::countr_zero(word);
    if (end == size_ || text[end] != delimiter) break;
    fields_[name] = {{std::exchange(begin, end + 1), end}, name};
    ++name;
  }
  count_ = name;
  return begin;
}

u32 Splitter::split_delimited(u32 begin) {
  const u8 delimiter = syntax_.delimiter;
  if (delimiter != ' ') begin = take_plain_fields(begin);
  is_plain_ = true;
  for (auto name = static_cast<u32>(count_);; ++name) {
    u32 end = begin;
    while (delimiter == ' ' && end != size_ && text_[end] == ' ') ++end;
    const bool opens = end != size_ && text_[end] == '"';
    if (opens) end = after_quoted(end);
    const u32 closed = end;
    if (name + 1 == syntax_.fields) {
      end = next_of(syntax_.line_end, end);
    } else {
      while ((end = next_mark(end)) != size_ && text_[end] == '"') ++end;
    }
    const bool is_last = end == size_ || text_[end] == syntax_.line_end;
    const u32 value_end = is_last ? before_line_end(begin, end) : end;
    const u32 quotes =
        opens && syntax_.quoted[name] && closed == value_end && closed - begin >= 2 ? 1 : 0;
    is_plain_ &= quotes == 0;
    add(begin + quotes, value_end - quotes, name);
    if (is_last) return after_empty_lines(end);
    begin = end + 1;
  }
}

u32 Splitter::split_fixed_width(u32 begin) {
  const u32 newline = next_mark(begin);
  if (before_line_end(begin, newline) - begin != syntax_.ends.back()) return split_odd(begin);
  is_plain_ = true;
  u32 start = 0;
  for (const u32 end : syntax_.ends) {
    add(begin + std::exchange(start, end), begin + end, static_cast<u32>(count_));
  }
  return after_empty_lines(newline);
}

// Or the end of the line, if the string is not closed there.
inline u32 Splitter::closing_quote(u32 quote) const {
  u32 at = next_mark(quote + 1);
  while (at != size_ && text_[at] == '\\') at = next_mark(lesser(at + 2, size_));
  return at;
}

bool Splitter::is_first_key(u32 quote) const {
  const std::string& key = syntax_.first_key;
  return key.size() <= size_ - quote && std::memcmp(text_ + quote, key.data(), key.size()) == 0;
}

// A value is named by its key and the key of its object, and by how many came before it in an
// array.
u32 Splitter::split_json(u32 begin) {
  const bool by_lines = syntax_.kind == Kind::json_lines;
  u32 key = 0;
  u32 parent = 0;
  u32 element = 0;
  const auto add_value = [&](u32 from, u32 to) {
    if (element == kMostElements) {
      fields_[count_ - 1].cell.end = to;
    } else {
      add(from, to, key + element++);
    }
  };
  u32 at = begin;
  while (at != size_ && count_ != kMostFields) {
    const u8 byte = text_[at];
    if (byte == '"') {
      if (!by_lines && at != begin && is_first_key(at)) break;
      const u32 end = closing_quote(at);
      const bool closed = end != size_ && text_[end] == '"';
      if (closed && end + 2 < size_ &&
          (text_[end + 1] == ':' || (text_[end + 1] == ' ' && text_[end + 2] == ':'))) {
        key = name_of_key(text_ + at + 1, end - at - 1, parent);
        element = 0;
      } else {
        add_value(at + 1, end);
      }
      at = closed ? end + 1 : end;
    } else if (is_json_punctuation(byte)) {
      ++at;
      if (byte == syntax_.line_end && by_lines) return after_empty_lines(at - 1);
      if (byte == '{' || byte == '}') parent = byte == '{' && parent == 0 ? key : 0;
    } else {
      const u32 from = at++;
      while (at != size_ && !is_json_punctuation(text_[at])) ++at;
      add_value(from, at);
    }
  }
  return at;
}

// A title such as "run.17 lane:3:1021" is counters and constants between punctuation.
void Splitter::add_words(u32 begin, u32 end) {
  for (u32 name = 0; begin != end; ++name) {
    u32 stop = name + 1 == kMostWords ? end : begin;
    while (stop != end && is_word_byte(text_[stop])) ++stop;
    add(begin, stop, name);
    begin = lesser(stop + 1, end);
  }
}

u32 Splitter::split_fastq(u32 begin) {
  std::array<Cell, 4> lines;
  u32 end = begin;
  for (Cell& line : lines) {
    const u32 newline = next_mark(end);
    line = {end, before_line_end(end, newline)};
    end = after(newline);
  }
  const auto [title, bases, second, qualities] = lines;
  if (text_[begin] != '@' || second.size() == 0 || text_[second.begin] != '+')
    return split_odd(begin);
  add_words(begin + 1, title.end);
  const size_t words = count_;
  add(bases.begin, bases.end, kBases);
  if (second.size() == title.size() &&
      std::equal(text_ + begin + 1, text_ + title.end, text_ + second.begin + 1)) {
    for (const Field& word : fields().first(words)) {
      const u32 shift = second.begin - begin;
      add(word.cell.begin + shift, word.cell.end + shift, word.name | kAgain);
    }
  } else if (second.size() > 1) {
    add(second.begin + 1, second.end, kSecondTitle);
  }
  add(qualities.begin, qualities.end, kQualities);
  return end;
}

// Each line of a sequence is a row, so their column is the sequence without its wrapping.
u32 Splitter::split_fasta(u32 begin) {
  const u32 newline = next_mark(begin);
  const bool is_title = text_[begin] == '>';
  add(is_title ? begin + 1 : begin, before_line_end(begin, newline), is_title ? kTitle : kBases);
  return after(newline);
}

// A run of zeros has the period of one zero, so each byte is compared with the one a period back.
u32 Splitter::after_zeros(u32 begin) const {
  const std::string& zero = syntax_.zero;
  const auto step = static_cast<u32>(zero.size());
  if (step > size_ - begin || std::memcmp(text_ + begin, zero.data(), step) != 0) return begin;
  u32 end = begin + step;
  while (size_ - end >= 8 && load<u64>(text_ + end) == load<u64>(text_ + end - step)) end += 8;
  while (end != size_ && text_[end] == text_[end - step]) ++end;
  return end - (end - begin) % step;
}

// Fields that are no numbers, such as a header or the keys of an object, run together and end the
// row. A short one among numbers is a missing value, and keeps its place. Where most are zeros,
// each other number follows a run of them, which may be empty.
u32 Splitter::split_matrix(u32 begin) {
  const u8 delimiter = syntax_.delimiter;
  bool starts_line = begin == 0 || text_[begin - 1] == syntax_.line_end;
  for (bool in_prose = false; count_ < kEntriesInRow; starts_line = false) {
    if (!syntax_.zero.empty() && !starts_line && !in_prose) {
      const u32 first = std::exchange(begin, after_zeros(begin));
      add(first, begin, kZeros);
    }
    u32 end = begin;
    while (delimiter == ' ' && end != size_ && text_[end] == ' ') ++end;
    end = next_mark(end);
    const Cell cell = without_brackets(text_, {begin, end}, delimiter);
    const bool is_number = cell.size() != 0 && is_digit(text_[cell.end - 1]) &&
                           text_[cell.begin] <= '9' && text_[cell.begin] != '"';
    if (in_prose) {
      if (is_number) break;
      fields_[count_ - 1].cell.end = cell.end;
    } else if (starts_line) {
      add(cell.begin, cell.end, kLabel);
    } else if (is_number || cell.size() <= kLongestMissingValue) {
      add(cell.begin, cell.end, text_[cell.begin - 1] == '[' ? kFirstEntry : kEntry);
    } else {
      add(cell.begin, cell.end, kProse);
      in_prose = true;
    }
    begin = after(end);
    if (end == size_ || text_[end] != delimiter) break;
  }
  return begin;
}

}  // namespace lanezip::records
