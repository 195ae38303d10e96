// The steps from bytes to a layout:
//
//   1. find_period() takes an autocorrelation: for each lag, it counts the bytes that are like the
//      one so far before. The period is the shortest lag with about the highest peak.
//   2. best_reading() tries each byte order, type and map for one offset and width. Its measure is
//      roughness (maps.h): about the bits in the differences between one record and the next.
//   3. best_tiling() covers the record with such readings, at the least total roughness. That is a
//      shortest path, with offsets for nodes and readings for edges. The period does not tell where
//      a record starts, so the offsets form a ring, which is cut at each of the first eight.
//   4. find_layout() prefers a plain array to a record of like fields, and settles the byte order
//      of floats, which roughness may not tell.
//
// A wrong answer costs only size, since any bytes can be read as any fields.
#include "codecs/numbers/layout.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/hot_loop.h"

namespace lanezip::numbers {
namespace {

constexpr size_t kLongestPeriod = 64;
constexpr size_t kWidestField = 8;
// A guess at what the byte method pays for a byte of text. Other bytes are taken not to shrink.
constexpr u64 kTextCost = 3 * kBitCost;

// A point for bytes that differ only in their sign and low two bits, and another if they are equal.
// Ignoring those bits lets the top bytes of floats match when their signs differ or their exponents
// nearly agree. The sum has 16 bits, for more lanes in a vector, so `count` must be below 2^15.
u32 likeness(const u8* __restrict a, const u8* __restrict b, size_t count) {
  u16 points = 0;
  for (size_t i = 0; i < count; ++i) {
    points += static_cast<u8>((((a[i] ^ b[i]) & 0x7C) == 0) + (a[i] == b[i]));
  }
  return points;
}

// The share, in eighths, of the floats other than 0 that lie between about 2^-reach and 2^reach.
// Real quantities mostly do, and integers read as floats do not. Infinities and NaNs count neither
// way: they may be fill values, but small negative integers look like them too.
size_t ordinary_eighths(const Sample& keys, unsigned mantissa_bits, u64 bias, u64 reach) {
  size_t ordinary = 0;
  size_t others = 0;
  for (const i64 key : keys) {
    const u64 exponent = magnitude_of(key) >> mantissa_bits;
    if (magnitude_of(key) == 0 || exponent == 2 * bias + 1) continue;
    // |exponent - bias| <= reach, in one unsigned comparison.
    ++(exponent + reach - bias <= 2 * reach ? ordinary : others);
  }
  return 8 * ordinary / std::max<size_t>(ordinary + others, 1);
}

// Whether these may be IEEE half-precision floats. Integers of either sign would be halves that are
// tiny, huge or NaN, so under a quarter may be such.
bool are_halves(const Sample& keys) {
  const auto is_extreme = [](i64 key) {
    // 0x7000 is 8,192, and 0x0400 is the least normal half. The - 1 wraps, to let 0 pass.
    return magnitude_of(key) >= 0x7000 || magnitude_of(key) - 1 < 0x0400;
  };
  return 4 * static_cast<size_t>(std::ranges::count_if(keys, is_extreme)) < keys.size();
}

// The index of coincidence, not normalised: the pairs of values that agree in bits 5 to 12 from the
// top, plus the pairs that agree in those bits' step from the value before. Half of the bits lie
// below the top byte, and are noise in the wrong byte order.
u64 coincidences(const Layout& layout, Bytes block, std::span<const Stretch> spots) {
  const Field& field = layout.columns[0].field;
  std::array<u16, 256> tops{};
  std::array<u16, 256> steps{};
  u64 count = 0;
  u64 before = 0;
  for (const i64 key : layout.picks(block, spots).keys(field, 0)) {
    const u64 top = magnitude_of(key) >> (8 * field.width - 12);
    count += tops[top % 256]++ + steps[(top - std::exchange(before, top)) % 256]++;
  }
  return count;
}

// Where floats jump by many powers of two, roughness sees only their top byte. The other byte order
// around that byte then does as well, until the bits below it are counted.
Layout settle_byte_order(Layout layout, Bytes block, std::span<const Stretch> spots) {
  if (layout.columns.size() != 1 || layout.columns[0].field.map != Map::plain ||
      !layout.columns[0].field.is_float()) {
    return layout;
  }
  Layout mirror = layout;
  Field& field = mirror.columns[0].field;
  // The same top byte, with the lower bytes on its other side.
  mirror.origin += field.big_endian ? 1 : field.width - 1;
  field.big_endian = !field.big_endian;
  // The mirror must win by a 16th, since roughness chose the other.
  return 16 * coincidences(mirror, block, spots) > 17 * coincidences(layout, block, spots) ? mirror
                                                                                           : layout;
}

// Where nearly all bytes are 0, all lags look alike. But the others keep to their places: if one
// place in eight has over four times as many as another, the period is taken to be 8. The added 8
// keeps a few stray bytes from deciding.
size_t sparse_period(Bytes block, std::span<const Stretch> spots) {
  std::array<u32, kWidestField> counts{};
  for (const Stretch spot : spots) {
    for (size_t at = spot.begin; at < spot.end; ++at) counts[at % kWidestField] += block[at] != 0;
  }
  return std::ranges::max(counts) > 8 + 4 * std::ranges::min(counts) ? kWidestField : 0;
}

struct Reading {
  Column column{};
  u64 cost = ~u32{0};  // above any real cost, yet safe to add
};

// The best way to read a field of this width at one offset of the records.
Reading best_reading(const Picks& picks, size_t offset, u8 width) {
  Reading best;
  const auto consider = [&](Field field, const Sample& keys, u64 penalty) {
    Column column{field};
    const u64 cost = choose_map(column, keys, picks.length) + penalty;
    if (cost < best.cost) best = {std::move(column), cost};
  };
  for (const bool big_endian : {false, true}) {
    if (big_endian && width == 1) break;
    // The penalties are under a 16th of a bit, so they only break ties, toward what is usual:
    // floats, then signed integers, then unsigned; and next little-endian, and aligned.
    const u64 unusual = (big_endian ? 2 : 0) + ((picks.starts[0] + offset) % width != 0 ? 1 : 0);
    Field field{width, big_endian, Type::signed_integer};
    Sample keys = picks.keys(field, offset);
    const bool has_signs = std::ranges::any_of(keys, [](i64 key) { return key < 0; });
    consider(field, keys, unusual + 8);
    if (width <= 2 && has_signs) {
      field.type = Type::unsigned_integer;
      consider(field, picks.keys(field, offset), unusual + 12);
    }
    if (width == 1) continue;
    field.type = Type::floating;
    // A float's key differs from an integer's only if it is negative.
    if (has_signs) keys = picks.keys(field, offset);
    // The arguments are each format's mantissa bits and bias, and the exponents that are plausible.
    if (width == 2 && ordinary_eighths(keys, 7, 127, 24) >= 7) field.type = Type::bfloat;
    // Without signs, 16 bits are the same as integers, and far more often are.
    const bool may_be_float = width == 8 ? ordinary_eighths(keys, 52, 1023, 200) >= 4
                              : width == 4
                                  ? ordinary_eighths(keys, 23, 127, 56) >= 4
                                  : field.type == Type::bfloat || (has_signs && are_halves(keys));
    if (may_be_float) consider(field, keys, unusual + (width == 2 && !has_signs ? 6 : 0));
  }
  return best;
}

struct Tiling {
  Layout layout{};
  u64 cost = ~u64{0};  // for each 8 bytes, so that sizes compare with little rounding
};

Tiling best_tiling(Bytes block, std::span<const Stretch> spots, size_t size) {
  // Fields may run past the end of a record as it is cut here, into the next.
  std::vector<Stretch> ranges(spots.begin(), spots.end());
  for (Stretch& range : ranges) range.end -= std::min(range.size(), kWidestField - 1);
  const Picks picks = Picks::of(block, ranges, size, 0);
  if (picks.length < 2) return {};
  std::vector<std::array<Reading, 4>> readings(size);  // by offset and the log of the width
  for (size_t offset = 0; offset < size; ++offset) {
    for (unsigned k = 0; k < 4 && size_t{1} << k <= size; ++k) {
      readings[offset][k] = best_reading(picks, offset, static_cast<u8>(1 << k));
    }
  }
  Tiling best;
  // Some field starts within any eight bytes.
  for (size_t origin = 0; origin < std::min(size, kWidestField); ++origin) {
    // cost_from[at] is the least cost of the bytes from `at` to the record's end, and choice[at]
    // the first field of that tiling. Of equal costs, the wider field wins.
    std::vector<u64> cost_from(size + 1, 0);
    std::vector<const Reading*> choice(size);
    for (size_t at = size; at-- != 0;) {
      cost_from[at] = ~u64{0};
      for (unsigned k = 0; k < 4 && at + (1 << k) <= size; ++k) {
        const Reading& reading = readings[(origin + at) % size][k];
        if (reading.cost + cost_from[at + (1 << k)] > cost_from[at]) continue;
        cost_from[at] = reading.cost + cost_from[at + (1 << k)];
        choice[at] = &reading;
      }
    }
    if (cost_from[0] >= best.cost) continue;
    best = {{.record_size = size, .origin = origin}, cost_from[0]};
    for (size_t at = 0; at < size; at += choice[at]->column.field.width) {
      best.layout.columns.push_back(choice[at]->column);
    }
  }
  best.cost = 8 * best.cost / size;
  return best;
}

}  // namespace

u64 Layout::cost(Bytes block, std::span<const Stretch> ranges) const {
  u64 total = 0;
  if (empty()) {
    for (const Stretch range : ranges) {
      total += looks_like_text(block.subspan(range.begin, range.size())) ? kTextCost : kByteCost;
    }
    return total / ranges.size();
  }
  const Picks sample = picks(block, ranges);
  size_t offset = 0;
  for (const Column& column : columns) {
    total += roughness(column, sample.keys(column.field, offset), sample.length);
    offset += column.field.width;
  }
  return total / record_size;
}

size_t find_period(Bytes block, std::span<const Stretch> spots, Evidence evidence) {
  if (spots.empty()) return 0;
  // A spot must hold eight records.
  const size_t longest = std::min(kLongestPeriod, spots[0].size() / 8);
  if (longest < kWidestField) return 0;
  std::array<u32, kLongestPeriod + 2> points{};
  size_t compared = 0;
  for (const Stretch spot : spots) {
    if (looks_like_text(block.subspan(spot.begin, spot.size()))) continue;
    const u8* const bytes = &block[spot.begin + longest];
    const size_t count = spot.size() - longest;
    hot_loop([&] {
      for (size_t lag = 1; lag <= longest; ++lag)
        points[lag] += likeness(bytes, bytes - lag, count);
    });
    compared += count;
  }
  // Runs of equal bytes raise all short lags, so a period is judged against its neighbours.
  const auto peak = [&](size_t lag) {
    return i64{points[lag]} - std::max(points[lag - 1], points[lag + 1]);
  };
  i64 best = 0;
  for (size_t lag = 2; lag <= longest; ++lag) best = std::max(best, peak(lag));
  // In doubles only one byte in eight is alike, and may be so only half of the time. That is a
  // point for every 16 bytes. A peak must have half of that, and 8 more against chance in a small
  // sample.
  if (best <= static_cast<i64>(compared / 32 + 8)) {
    // More than one point a byte, of a possible two, may mean that most bytes are 0.
    return compared != 0 && points[kWidestField] > compared ? sparse_period(block, spots) : 0;
  }
  // Multiples of a period score as well as itself, but for chance. So the shortest lag within a
  // sixth of the best is taken.
  size_t period = 2;
  while (peak(period) < best - best / 6) ++period;
  // In an array, the top byte of one value in four at least is like that of the value before.
  const bool is_strong = 4 * best * static_cast<i64>(period) >= static_cast<i64>(compared);
  return is_strong || evidence == Evidence::any ? period : 0;
}

Layout find_layout(Bytes block, std::span<const Stretch> spots, size_t period) {
  Tiling best = best_tiling(block, spots, period);
  // Fields of one width may be just a plain array, whose single series has less overhead. The width
  // that covers most bytes is tried as the period, and may be rougher by a 24th.
  std::array<size_t, kWidestField + 1> bytes_in{};
  for (const Column& column : best.layout.columns)
    bytes_in[column.field.width] += column.field.width;
  const auto width =
      static_cast<size_t>(std::max_element(&bytes_in[2], bytes_in.end()) - &bytes_in[0]);
  if (width < period && period % width == 0) {
    Tiling plain = best_tiling(block, spots, width);
    if (plain.cost <= best.cost + best.cost / 24) best = std::move(plain);
  }
  return settle_byte_order(std::move(best.layout), block, spots);
}

}  // namespace lanezip::numbers
