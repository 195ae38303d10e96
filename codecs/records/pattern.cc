// An example, for times of day that run from 09:00:00 to 17:59:59:
//
//   least   0   0   :   0   0   :   0   0
//   radix   2  10   1   6  10   1   6  10
//
// A place that never varies has radix 1, and adds nothing to the number. "09:00:59" is 32,459 and
// "09:01:00" is 32,460. Where a radix is larger than the true one, as for hours or the days of a
// month, the numbers only skip some values.
#include "codecs/records/pattern.h"

#include <algorithm>
#include <utility>

#include "codecs/records/syntax.h"

namespace lanezip::records {
namespace {

// Whether they have one length, and differ only in digits.
bool same_shape(const u8* text, Cell a, Cell b) {
  return std::equal(text + a.begin, text + a.end, text + b.begin, text + b.end,
                    [](u8 x, u8 y) { return x == y || (is_digit(x) && is_digit(y)); });
}

}  // namespace

std::optional<Pattern> find_pattern(const u8* text, std::span<const Cell> cells) {
  constexpr size_t kSample = 32;
  const Cell model = cells[cells.size() / 2];
  if (cells.size() < kSample || model.size() > kMostPatternSize || model.size() < 5) return {};
  // The middle cell gives the shape, which 7 in 8 of an even sample must share.
  size_t alike = 0;
  for (size_t i = 0; i < kSample; ++i)
    alike += same_shape(text, model, cells[i * cells.size() / kSample]);
  if (8 * alike < 7 * kSample) return {};

  // The range of each place comes from all cells of that shape, so that every one of them fits.
  Pattern pattern{model.size()};
  std::copy_n(text + model.begin, model.size(), pattern.least.begin());
  auto greatest = pattern.least;
  for (const Cell cell : cells) {
    if (!same_shape(text, model, cell)) continue;
    for (size_t i = 0; i < pattern.size; ++i) {
      pattern.least[i] = std::min(pattern.least[i], text[cell.begin + i]);
      greatest[i] = std::max(greatest[i], text[cell.begin + i]);
    }
  }
  u64 values = 1;
  for (size_t i = 0; i < pattern.size; ++i) {
    pattern.radix[i] = greatest[i] - pattern.least[i] + 1;
    if (values > (u64{1} << 63) / pattern.radix[i]) return {};
    values *= pattern.radix[i];
  }
  return values > 1 ? pattern : std::optional<Pattern>();
}

void read_patterned(const u8* text, std::span<const Cell> cells, const Pattern& pattern,
                    i64* values, u8* spellings) {
  u64 last = 0;
  for (const Cell cell : cells) {
    bool fits = cell.size() == pattern.size;
    u64 value = 0;
    for (size_t i = 0; fits && i < pattern.size; ++i) {
      const auto digit = static_cast<u8>(text[cell.begin + i] - pattern.least[i]);
      fits = digit < pattern.radix[i];
      value = value * pattern.radix[i] + digit;
    }
    // A cell that does not fit repeats the value before, which keeps the differences small.
    last = fits ? value : last;
    *values++ = static_cast<i64>(last);
    *spellings++ = fits ? 1 : 0;
  }
}

PatternSpeller::PatternSpeller(const Pattern& pattern) : pattern_(pattern), text_(pattern.least) {
  for (size_t place = pattern.size; place-- != 0;) {
    if (pattern.radix[place] > 1) places_.push_back(static_cast<u8>(place));
  }
}

// Divides out the places from the last to the first. For every i, text_ spells quotients_[i] in
// places_[i] and all places to its left. So once a quotient is the same as last time, the rest of
// the text is already right.
void PatternSpeller::spell(u64 value, u8* out) {
  for (size_t i = 0; i < places_.size() && value != quotients_[i]; ++i) {
    const u8 radix = pattern_.radix[places_[i]];
    // Division by a constant compiles to a multiplication, and these two are the radixes of clocks.
    const u64 quotient = radix == 10 ? value / 10 : radix == 6 ? value / 6 : value / radix;
    text_[places_[i]] = static_cast<u8>(pattern_.least[places_[i]] + (value - quotient * radix));
    quotients_[i] = std::exchange(value, quotient);
  }
  std::memcpy(out, text_.data(), text_.size());
}

}  // namespace lanezip::records
