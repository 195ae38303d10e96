// The cheapest codewords for a block, given the longest match at every position: a backward pass
// finds the cost of finishing from each position, and a forward pass follows its choices.
//
// A copy may be any prefix of its match. Lengths fall into a few bands of equal cost, and the best
// place to land within a band is one range query, so long matches cost no more time than short
// ones.
#pragma once

#include <array>

#include "base/memory.h"
#include "codecs/papers/fiala_greene/codewords.h"
#include "kernels/matches.h"

namespace lanezip::fiala_greene {

// A number of bits over the low bits of a position, so that a minimum also tells where it is.
using Price = u64;
inline constexpr unsigned kPositionBits = 16;
inline constexpr Price kUnreachable = Price{1} << 60;

constexpr Price price_of(u64 bits) {
  return bits << kPositionBits;
}

// Minima over the last kReach positions pushed, which descend: a sparse table in a ring.
template <u32 kReach>
class RangeMinimum {
  static constexpr unsigned kLevels = bit_count(kReach);
  using Row = std::array<Price, kLevels>;  // over 1, 2, 4, ... positions

  static size_t row_count(size_t size) { return std::bit_ceil(lesser<size_t>(size, kReach)); }

 public:
  RangeMinimum(size_t size, Workspace& workspace) : rows_(workspace.take<Row>(row_count(size))) {
    for (Row& minima : rows_) minima.fill(kUnreachable);
  }

  static size_t memory(size_t size) { return row_count(size) * sizeof(Row) + Workspace::kOverhead; }

  void push(u32 position, Price price) {
    Row& minima = row(position);
    minima[0] = price + (position & low_bits(kPositionBits));
    for (unsigned level = 0; level + 1 < kLevels; ++level) {
      minima[level + 1] = lesser(minima[level], row(position + (1U << level))[level]);
    }
  }

  [[nodiscard]] Price least(u32 first, u32 last) const {
    const unsigned level = bit_count(last - first + 1) - 1;
    return lesser(row(first)[level], row(last + 1 - (1U << level))[level]);
  }

 private:
  [[nodiscard]] Row& row(u32 position) const { return rows_[position & (rows_.size() - 1)]; }

  std::span<Row> rows_;
};

// The lengths from `first` to `last`, grouped by the size of their codeword.
class Bands {
 public:
  template <typename HeadOf>
  constexpr Bands(u32 first, u32 last, HeadOf head_of) {
    for (u32 length = first; length <= last; ++length) {
      const Price price = price_of(head_of(length).bits);
      if (count_ == 0 || price != bands_[count_ - 1].price) bands_[count_++] = {length, 0, price};
      bands_[count_ - 1].last = length;
    }
  }

  // The best codeword of up to `longest` bytes at `position`, with all that follows it.
  template <typename Minima>
  [[nodiscard]] Price cheapest(const Minima& landings, u32 position, u32 longest) const {
    Price best = kUnreachable;
    for (size_t i = 0; i < count_ && bands_[i].first <= longest; ++i) {
      const auto& [first, last, price] = bands_[i];
      best =
          lesser(best, price + landings.least(position + first, position + lesser(last, longest)));
    }
    return best;
  }

 private:
  struct Band {
    u32 first;
    u32 last;
    Price price;
  };

  std::array<Band, 10> bands_{};
  size_t count_ = 0;
};

template <typename Format>
class OptimalParse {
 public:
  OptimalParse(std::span<const Match> matches, Workspace& workspace)
      : matches_(matches), choices_(workspace.take<Choice>(matches.size())) {
    choose(workspace);
  }

  static size_t memory(size_t size) {
    return size * sizeof(Choice) + Workspace::kOverhead + IdleMinima::memory(size) +
           LiteralMinima::memory(size);
  }

  // Returns the size of the payload, or 0 if it does not fit.
  [[nodiscard]] size_t write(Bytes block, MutableBytes payload) const {
    BitWriter writer(payload.data());
    bool after_literal = false;
    for (u32 position = 0; position < block.size();) {
      const Choice choice = choices_[position];
      const bool is_literal = !after_literal && choice.is_literal;
      const u32 length = after_literal ? choice.length_after_literal : choice.length;
      if (is_literal) {
        put_literal<Format>(writer, block.subspan(position, length));
      } else {
        put_copy<Format>(writer, {length, matches_[position].distance, position}, after_literal);
      }
      if (writer.size() > payload.size()) return 0;
      after_literal = Format::kEnforcesPolicy && is_literal && length < kFullLiteral;
      position += length;
    }
    return writer.size();
  }

 private:
  struct Choice {
    u16 length : 15;
    u16 is_literal : 1;
    u16 length_after_literal;  // always of a copy
  };

  static constexpr u32 kFullLiteral = Format::kLongestLiteral;
  using IdleMinima = RangeMinimum<Format::kLongestCopy>;
  using LiteralMinima = RangeMinimum<kFullLiteral>;

  static constexpr Bands kShortLiterals{1, kFullLiteral - 1, Format::literal_head};
  static constexpr Bands kCopies{kShortestMatch, Format::kLongestCopy,
                                 [](u32 length) { return Format::copy_head(length, false); }};
  static constexpr Bands kCopiesAfterLiteral{
      Format::kShortestAfterLiteral, Format::kLongestCopy,
      [](u32 length) { return Format::copy_head(length, true); }};

  static constexpr Price price_of_bytes(u64 count) { return price_of(8 * count); }
  static constexpr Price without_position(Price price) { return price & ~low_bits(kPositionBits); }

  void choose(Workspace& workspace) {
    constexpr Price kFullLiteralPrice =
        price_of(Format::literal_head(kFullLiteral).bits) + price_of_bytes(kFullLiteral);
    const auto size = static_cast<u32>(matches_.size());
    // The price of the rest of the block. After a short literal it includes that of all the bytes
    // before, so that literals of different lengths compare fairly.
    IdleMinima idle(size, workspace);
    LiteralMinima after_literal(size, workspace);
    idle.push(size, 0);
    after_literal.push(size, price_of_bytes(size));

    for (u32 position = size; position-- > 0;) {
      const u32 rest = size - position;
      Price literal =
          kShortLiterals.cheapest(after_literal, position, rest) - price_of_bytes(position);
      if (rest >= kFullLiteral) {
        const u32 end = position + kFullLiteral;
        literal = lesser(literal, kFullLiteralPrice + idle.least(end, end));
      }

      const auto [length, distance] = matches_[position];
      const Price where = length == 0 ? 0 : price_of(Format::displacement(distance, position).bits);
      const Price copy = where + kCopies.cheapest(idle, position, length);
      const Price best = lesser(copy, literal);
      const Price best_after_literal =
          Format::kEnforcesPolicy ? where + kCopiesAfterLiteral.cheapest(idle, position, length)
                                  : best;

      Choice& choice = choices_[position];
      choice.length = static_cast<u16>(best - position);
      choice.is_literal = literal < copy;
      choice.length_after_literal = static_cast<u16>(best_after_literal - position);
      idle.push(position, without_position(best));
      after_literal.push(position, without_position(best_after_literal) + price_of_bytes(position));
    }
  }

  std::span<const Match> matches_;
  std::span<Choice> choices_;
};

}  // namespace lanezip::fiala_greene
