#include "codecs/records/column_reader.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/records/bases.h"
#include "codecs/records/counts.h"
#include "codecs/records/decimal.h"
#include "codecs/records/float_text.h"
#include "codecs/records/pattern.h"

namespace lanezip::records {
namespace {

constexpr const char* kWrongColumn = "a column has no valid description";
constexpr const char* kShortText = "a column's text ends too soon";

Form get_form(StreamReader& reader, Form most) {
  return static_cast<Form>(reader.varint(static_cast<size_t>(most)));
}

class TextReader final : public ColumnReader {
 public:
  TextReader(Form form, StreamReader& reader, size_t count) : has_sizes_(form != Form::lines) {
    if (has_sizes_) sizes_ = reader.integers(count);
    rest_ = form == Form::bases ? get_bases(reader) : reader.stream();
  }

  Bytes next() {
    size_t size = 0;
    if (has_sizes_) {
      size = static_cast<size_t>(sizes_[done_++]);
    } else {
      const void* const newline = std::memchr(rest_.data(), '\n', rest_.size());
      size = newline == nullptr ? ~size_t{0} : static_cast<const u8*>(newline) - rest_.data();
    }
    require_intact(size <= rest_.size(), kShortText);
    return std::exchange(rest_, rest_.subspan(size + (has_sizes_ ? 0 : 1))).first(size);
  }

  void read(std::span<Bytes> cells) override {
    for (Bytes& cell : cells) cell = next();
  }

  [[nodiscard]] const u8* position() const { return rest_.data(); }

 private:
  bool has_sizes_;
  Integers sizes_;
  size_t done_ = 0;
  Bytes rest_;
};

class DictionaryReader final : public ColumnReader {
 public:
  DictionaryReader(StreamReader& reader, size_t count) : codes_(reader, count) {
    TextReader entries(get_form(reader, Form::bases), reader, codes_.entries());
    text_ = entries.position();
    entries_ = reader.take_room(codes_.entries() * sizeof(Cell)).data();
    for (size_t i = 0; i < codes_.entries(); ++i) {
      const Bytes entry = entries.next();
      const auto begin = static_cast<u32>(entry.data() - text_);
      store(entries_ + i * sizeof(Cell), Cell{begin, static_cast<u32>(begin + entry.size())});
    }
  }

  void read(std::span<Bytes> cells) override {
    CodeReader codes = codes_;  // so that it stays in registers
    for (Bytes& cell : cells) {
      const auto entry = load<Cell>(entries_ + codes.next() * sizeof(Cell));
      cell = {text_ + entry.begin, entry.size()};
    }
    codes_ = codes;
  }

 private:
  CodeReader codes_;
  const u8* text_;
  u8* entries_;
};

// The streams that decimals, patterns and floats share, after their format.
class NumberReader : public ColumnReader {
 public:
  void read(std::span<Bytes> cells) final {
    // A whole batch, which the compiler makes into vectors. The stream has slack.
    std::array<i64, kCellBatch> values;
    const u8* const stored = values_.bytes.data() + done_ * values_.width;
    if (values_.width == sizeof(i64)) {
      std::memcpy(values.data(), stored, sizeof values);
    } else {
      for (size_t i = 0; i < kCellBatch; ++i) values[i] = load<i32>(stored + i * sizeof(i32));
    }
    const u8* const spellings = spellings_.empty() ? kUsual.data() : &spellings_[done_];
    spell(values.data(), spellings, cells);
    for (size_t i = 0; odd_ && i < cells.size(); ++i) {
      if (spellings[i] == 0) cells[i] = odd_->next();
    }
    done_ += cells.size();
  }

 protected:
  void get_streams(StreamReader& reader, size_t count, size_t spellings) {
    values_ = reader.integers(count);
    spellings_ = reader.stream();
    require_intact(spellings_.empty() ||
                       (spellings_.size() == count && std::ranges::max(spellings_) <= spellings),
                   kWrongColumn);
    if (const size_t odd = std::ranges::count(spellings_, 0); odd != 0) {
      odd_.emplace(get_form(reader, Form::bases), reader, odd);
    }
  }

  virtual void spell(const i64* values, const u8* spellings, std::span<Bytes> cells) = 0;

  std::array<u8, (kCellBatch + 1) * kDecimalSlot> slots_{};

 private:
  static constexpr auto kUsual = [] {
    std::array<u8, kCellBatch> ones{};
    ones.fill(1);
    return ones;
  }();

  Integers values_;
  Bytes spellings_;
  std::optional<TextReader> odd_;
  size_t done_ = 0;
};

class DecimalReader final : public NumberReader {
 public:
  DecimalReader(StreamReader& reader, size_t count)
      : point_(reader.bytes(1)[0]),
        decimals_(static_cast<u32>(reader.varint(kDigits - 1))),
        forms_(reader.varint(255) + 1) {
    require_intact(forms_.size() > 1, kWrongColumn);
    for (Spelling& own : std::span(forms_).subspan(1)) {
      own = load<Spelling>(reader.bytes(sizeof own).data());
      require_intact(own.decimals <= decimals_ && own.digits <= kDigits - decimals_ &&
                         own.sign <= Spelling::kMinus,
                     kWrongColumn);
    }
    get_streams(reader, count, forms_.size() - 1);
  }

 private:
  void spell(const i64* values, const u8* spellings, std::span<Bytes> cells) override {
    hot_loop(
        [&, point = point_, decimals = decimals_, forms = forms_.data(), slots = slots_.data()] {
          std::array<u64, kCellBatch> magnitudes;
          u64 greatest = 0;
          for (size_t i = 0; i < cells.size(); ++i) {
            magnitudes[i] = values[i] < 0 ? 0 - static_cast<u64>(values[i]) : values[i];
            greatest = std::max(greatest, magnitudes[i]);
          }
          require_intact(greatest < kDecimalLimit, "a number has too many digits");
          std::array<u8, (kCellBatch + 2) * kDigits> digits;
          write_digits_({magnitudes.data(), cells.size()}, digits.data());
          for (size_t i = 0; i < cells.size(); ++i) {
            cells[i] = spell_decimal(&digits[i * kDigits], values[i] < 0, forms[spellings[i]],
                                     point, decimals, slots + i * kDecimalSlot);
          }
        });
  }

  u8 point_;
  u32 decimals_;
  std::vector<Spelling> forms_;  // the first stands in for an odd cell
  decltype(TextKernels::write_digits) write_digits_ = text_kernels().write_digits;
};

Pattern get_pattern(StreamReader& reader) {
  Pattern pattern{reader.varint(kMostPatternSize)};
  std::ranges::copy(reader.bytes(pattern.size), pattern.least.begin());
  std::ranges::copy(reader.bytes(pattern.size), pattern.radix.begin());
  for (size_t i = 0; i < pattern.size; ++i) {
    require_intact(pattern.radix[i] >= 1 && pattern.radix[i] <= 10, kWrongColumn);
  }
  return pattern;
}

class PatternReader final : public NumberReader {
 public:
  PatternReader(const Pattern& pattern, StreamReader& reader, size_t count)
      : speller_(pattern), size_(pattern.size) {
    get_streams(reader, count, 1);
  }

 private:
  void spell(const i64* values, const u8*, std::span<Bytes> cells) override {
    for (size_t i = 0; i < cells.size(); ++i) {
      speller_.spell(values[i], &slots_[i * kDecimalSlot]);
      cells[i] = {&slots_[i * kDecimalSlot], size_};
    }
  }

  PatternSpeller speller_;
  size_t size_;
};

class FloatReader final : public NumberReader {
 public:
  FloatReader(StreamReader& reader, size_t count)
      : format_(load<FloatFormat>(reader.bytes(sizeof(FloatFormat)).data())) {
    require_intact(format_.is_valid(), kWrongColumn);
    get_streams(reader, count, 1);
  }

 private:
  void spell(const i64* values, const u8*, std::span<Bytes> cells) override {
    static_assert(kCellBatch <= kFloatBatch);
    spell_floats(values, format_, slots_.data(), cells);
  }

  FloatFormat format_;
};

class CountsReader final : public ColumnReader {
 public:
  CountsReader(StreamReader& reader, size_t count) : text_(get_counts(reader)) {
    require_intact(count == 1, kWrongColumn);
  }

  void read(std::span<Bytes> cells) override { std::ranges::fill(cells, text_); }

 private:
  Bytes text_;
};

}  // namespace

std::unique_ptr<ColumnReader> get_column(StreamReader& reader, size_t count, Form last_form) {
  switch (const Form form = get_form(reader, last_form)) {
    case Form::floats:
      return std::make_unique<FloatReader>(reader, count);
    case Form::counts:
      return std::make_unique<CountsReader>(reader, count);
    case Form::codes:
      return std::make_unique<DictionaryReader>(reader, count);
    case Form::decimal:
      return std::make_unique<DecimalReader>(reader, count);
    case Form::pattern:
      return std::make_unique<PatternReader>(get_pattern(reader), reader, count);
    default:
      return std::make_unique<TextReader>(form, reader, count);
  }
}

}  // namespace lanezip::records
