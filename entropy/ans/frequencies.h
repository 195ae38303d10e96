// How many of the 4,096 slots each symbol owns, and the compact form in which that is stored.
//
// A frequency near f is known only to about the square root of f, and coding with one that is off
// by so much costs next to nothing. So a stored frequency keeps only the upper half of its bits.
// The commonest symbol is not stored at all, and takes the slots that are left.
//
// The CPU and the GPU share all this, each with its own reader and writer of bits.
#pragma once

#include <algorithm>
#include <array>

#include "entropy/ans/state.h"
#include "entropy/bit_io.h"
#include "entropy/logarithm.h"

namespace lanezip::ans {

using Counts = std::array<u32, 256>;

// The symbols that occur, in rising order. A short array has few, and loops over this list take no
// branch for the others, which would be mispredicted.
class Alphabet {
 public:
  template <typename Count>
  LANEZIP_PORTABLE explicit Alphabet(const std::array<Count, 256>& counts) {
    for (u32 symbol = 0; symbol < 256; ++symbol) {
      symbols_[size_] = static_cast<u8>(symbol);
      size_ += counts[symbol] != 0 ? 1 : 0;
    }
  }

  [[nodiscard]] LANEZIP_PORTABLE const u8* begin() const { return symbols_; }
  [[nodiscard]] LANEZIP_PORTABLE const u8* end() const { return symbols_ + size_; }

 private:
  u8 symbols_[256];
  size_t size_ = 0;
};

struct Frequencies {
  std::array<u16, 256> of{};
  u8 commonest = 0;
  u8 shift = 0;  // every other frequency is a multiple of 2^shift
};

inline constexpr size_t kMostTableBytes = 1024;

// The stored bits after the leading one, for a number of this many bits.
LANEZIP_PORTABLE constexpr unsigned kept_bits(unsigned length) {
  return length / 2;
}

LANEZIP_PORTABLE constexpr unsigned dropped_bits(unsigned length) {
  return length == 0 ? 0 : length - 1 - kept_bits(length);
}

// Elias's gamma code, for a number from 1 on.
template <typename Writer>
LANEZIP_PORTABLE void put_gamma(Writer& writer, u32 number) {
  writer.put(number, 2 * bit_count(number) - 1);
}

// 0 if it has more than 9 bits.
template <typename Reader>
LANEZIP_PORTABLE u32 get_gamma(Reader& reader) {
  const unsigned zeros = 64 - bit_count(reader.peek());
  return zeros <= 8 ? static_cast<u32>(reader.get(2 * zeros + 1)) : 0;
}

// Shares `slots` out among the symbols, and returns how many all but the commonest have taken.
LANEZIP_PORTABLE u32 share_out(const Counts& counts, const Alphabet& alphabet, u64 total, u32 slots,
                               Frequencies& frequencies) {
  // Rare symbols must have a slot each, which the others pay for.
  u64 rest = total;
  u32 left = slots;
  for (const u8 symbol : alphabet) {
    const u32 is_rare = u64{counts[symbol]} * slots < total ? 1 : 0;
    rest -= u64{is_rare} * counts[symbol];
    left -= is_rare;
  }
  const u64 scale = (u64{left} << 32) / std::max<u64>(rest, 1);
  u32 taken = 0;
  i32 owed = 0;  // in 1/256 slots: what rounding has cost so far, so that it does not add up
  for (const u8 symbol : alphabet) {
    if (symbol == frequencies.commonest) continue;
    const auto exact = std::max(static_cast<i32>(counts[symbol] * scale >> 24), 256);
    const i32 step = 256 << dropped_bits(bit_count(exact / 256));
    const i32 nudge = std::clamp(owed / 4, -step / 4, step / 4);
    const i32 rounded = std::max((exact + nudge + step / 2) & -step, 256);
    owed += exact - rounded;
    frequencies.of[symbol] = static_cast<u16>(rounded / 256 << frequencies.shift);
    taken += frequencies.of[symbol];
  }
  return taken;
}

// At least two symbols occur.
LANEZIP_PORTABLE Frequencies choose_frequencies(const Counts& counts, const Alphabet& alphabet) {
  Frequencies frequencies;
  u64 total = 0;
  u64 most = 0;  // the count over the symbol's complement, so that the first wins a tie
  for (const u8 symbol : alphabet) {
    total += counts[symbol];
    most = std::max(most, u64{counts[symbol]} << 8 | (255U - symbol));
  }
  frequencies.commonest = static_cast<u8>(~most);
  // A short array has no use for more slots than it has symbols.
  frequencies.shift =
      static_cast<u8>(kPrecision - std::clamp(bit_count(total), 5U, unsigned{kPrecision}));
  u32 slots = kSlots >> frequencies.shift;
  u32 taken = share_out(counts, alphabet, total, slots, frequencies);
  // Where all are about as common, rounding up can leave the commonest nothing.
  while (taken >= kSlots)
    taken = share_out(counts, alphabet, total, slots -= slots / 32 + 1, frequencies);
  frequencies.of[frequencies.commonest] = static_cast<u16>(kSlots - taken);
  return frequencies;
}

// What the symbols take when so coded, in bytes, a little over.
LANEZIP_PORTABLE size_t coded_size(const Counts& counts, const Alphabet& alphabet,
                                   const Frequencies& frequencies) {
  u64 bits = 0;  // in 256ths
  for (const u8 symbol : alphabet) {
    bits += u64{counts[symbol]} * (256 * kPrecision - scaled_log2(frequencies.of[symbol]));
  }
  return divide_up(bits, 8 * 256);
}

// Each symbol has the length of its frequency, as a change from the one before, and then the kept
// bits. A length of 0 is followed by how many symbols in a row have none.
template <typename Writer>
LANEZIP_PORTABLE void write_frequencies(const Alphabet& alphabet, const Frequencies& frequencies,
                                        Writer& writer) {
  writer.put(frequencies.shift, 3);
  writer.put(frequencies.commonest, 8);
  // Changes of 0, +1, -1, +2 and so on become 1, 2, 3, 4.
  const auto folded = [](u32 from, u32 to) {
    const auto change = static_cast<i32>(from - to);
    return (static_cast<u32>(change) << 1 ^ static_cast<u32>(change >> 31)) + 1;
  };
  u32 before = 0;
  u32 next = 0;  // the first symbol that is not yet written
  const auto put_absent_until = [&](u32 end) {
    if (end == next) return;
    put_gamma(writer, folded(before, 0));
    put_gamma(writer, end - next);
    before = 0;
  };
  for (const u8 symbol : alphabet) {
    if (symbol == frequencies.commonest) continue;
    put_absent_until(symbol);
    const u32 value = frequencies.of[symbol] >> frequencies.shift;
    const u32 length = bit_count(value);
    const u32 change = folded(before, length);
    const unsigned kept = kept_bits(length);
    writer.put(change << kept | (value >> dropped_bits(length) & low_bits(kept)),
               2 * bit_count(change) - 1 + kept);
    before = length;
    next = symbol + 1U;
  }
  put_absent_until(256);
}

// Returns whether they add up. `frequencies` starts empty.
template <typename Reader>
LANEZIP_PORTABLE bool try_read_frequencies(Reader& reader, Frequencies& frequencies) {
  frequencies.shift = static_cast<u8>(reader.get(3));
  frequencies.commonest = static_cast<u8>(reader.get(8));
  u32 length = 0;
  u32 taken = 0;
  size_t symbol = 0;
  while (symbol < frequencies.of.size()) {
    const u32 change = get_gamma(reader);
    length += change % 2 == 0 ? change / 2 : 0 - change / 2;
    if (change == 0 || length > kPrecision - frequencies.shift) return false;
    if (length == 0) {
      const u32 absent = get_gamma(reader);
      if (absent == 0) return false;
      symbol += absent;
      continue;
    }
    const u64 top = u64{1} << kept_bits(length) | reader.get(kept_bits(length));
    frequencies.of[symbol] = static_cast<u16>(top << dropped_bits(length) << frequencies.shift);
    taken += frequencies.of[symbol++];
  }
  if (symbol != frequencies.of.size() || frequencies.of[frequencies.commonest] != 0) return false;
  frequencies.of[frequencies.commonest] = static_cast<u16>(kSlots - taken);
  return taken != 0 && taken < kSlots;
}

// Throws ErrorCode::damaged.
Frequencies read_frequencies(BitReader& reader);

}  // namespace lanezip::ans
