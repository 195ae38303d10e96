// Numbers often have less information than their type has bits. A map (kernels/fields.h) takes out
// what they all share. Each kind has a detector, which proposes its parameters from a sample:
//
//   integers on a grid                find_multiple()   the GCD of their differences
//   floats whose low bits are 0       float_maps()      the OR of their bits
//   the same, as binary fixed point   binary_step()     the lowest bit that is set in any
//   floats parsed from decimals       decimal_scale()   the power of ten that makes them whole
//   floats scaled from integers       common_step()     an approximate GCD
//
// choose_map() keeps the proposal with the least roughness, corrections included. A value that the
// map misses only takes a correction. So a detector need not be sure, and may ignore a minority,
// such as fill values and NaNs.
//
// The last map, a key's rank in a dictionary, needs a larger sample and a price for the dictionary.
// prediction.cc decides on it, with might_rank() and dictionary_of().
#include "codecs/numbers/maps.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codecs/numbers/columns.h"

namespace lanezip::numbers {
namespace {

// Sets Map::multiple if the differences within most runs have a common divisor. `factor` is the GCD
// of the runs accepted so far, or 0 before any step. A run that would bring it down to 1, such as
// one with a fill value, is left out. If over a quarter of the runs are, there is no map.
void find_multiple(Field& field, const Sample& keys, size_t length) {
  u64 factor = 0;
  size_t steps = 0;
  size_t rejected_runs = 0;
  for (size_t first = 0; first < keys.size(); first += length) {
    u64 run_factor = factor;
    size_t run_steps = 0;
    for (size_t i = first + 1; i < first + std::min<size_t>(length, 32) && run_factor != 1; ++i) {
      const i64 step = wrapped(static_cast<u64>(keys[i]) - keys[i - 1], word_bits(field));
      const u64 size = magnitude_of(step) + (step < 0 ? 1 : 0);
      if (size == 0) continue;
      if (run_factor == 0 || size % run_factor != 0) run_factor = std::gcd(run_factor, size);
      ++run_steps;
    }
    if (run_factor == 1 && 4 * ++rejected_runs > keys.size() / length) return;
    if (run_factor == 1) continue;
    factor = run_factor;
    steps += run_steps;
    // Any key on the grid will do as the offset. A constant run may be a fill value.
    if (run_steps != 0) field.offset = keys[first];
  }
  // A few steps share a divisor by chance: 16 random ones are all even once in 65,536 times.
  if (steps < 16 || std::countr_zero(factor) >= 8 * field.width) return;
  field.map = Map::multiple;
  field.shift = static_cast<u8>(std::countr_zero(factor));
  field.odd = factor >> field.shift;
}

// Up to 48 of the finite floats other than 0, without their signs.
std::vector<double> some_floats(const Field& field, const Sample& keys) {
  std::vector<double> floats;
  for (size_t i = 0; i < keys.size(); i += keys.size() / 48 + 1) {
    const u64 bits = magnitude_of(keys[i]);
    const double number =
        field.width == 8 ? same_bits<double>(bits) : same_bits<float>(static_cast<u32>(bits));
    if (std::isnormal(number)) floats.push_back(number);
  }
  return floats;
}

constexpr int kMostDecimals = 22;  // the last power of ten that a double holds exactly

// The decimals that a number has, allowing for the rounding of a step or two of arithmetic. More
// than kMostDecimals if it has as many digits as its type.
int decimals_of(double number, bool is_double) {
  // The tolerance is relative: four roundings of a double, or two of a float. At `most` it has
  // grown to 1/8 or 1/4 of a unit, and soon any number would pass as whole.
  const double most = is_double ? 0x1p48 : 0x1p21;
  const double tolerance = is_double ? 0x1p-51 : 0x1p-23;
  double scale = 1;
  for (int decimals = 0; decimals <= kMostDecimals && number * scale < most; ++decimals) {
    const double scaled = number * scale;
    // Doubles from 2^52 on are whole, so adding that and taking it away rounds to an integer.
    if (std::abs(scaled - (scaled + 0x1p52 - 0x1p52)) <= scaled * tolerance) return decimals;
    scale *= 10;
  }
  return kMostDecimals + 1;
}

// How many steps make 1, if most numbers are multiples of a decimal step. Otherwise 0.
double decimal_scale(const std::vector<double>& floats, bool is_double) {
  std::vector<int> decimals;
  std::vector<double> decimal_floats;
  for (size_t i = 0; i < floats.size(); ++i) {
    const int own = decimals_of(floats[i], is_double);
    if (own <= kMostDecimals) {
      decimals.push_back(own);
      decimal_floats.push_back(floats[i]);
    } else if (i >= 2 * decimal_floats.size() + 4) {
      return 0;  // the misses before this one already lead by four
    }
  }
  if (decimal_floats.size() < 4) return 0;
  std::ranges::sort(decimals);
  double scale = 1;
  // Enough decimals for 15 in 16. One long number would otherwise add digits to every value.
  for (int i = 0; i < decimals[(decimals.size() - 1) * 15 / 16]; ++i) scale *= 10;
  // The step may be a multiple of the last decimal, such as 0.05. A divisor is trusted only if 12
  // distinct numbers share it.
  u64 divisor = 0;
  for (const double number : decimal_floats) {
    if (number * scale < 0x1p52) divisor = std::gcd(divisor, std::llround(number * scale));
  }
  std::ranges::sort(decimal_floats);
  const bool varied =
      std::unique(decimal_floats.begin(), decimal_floats.end()) - decimal_floats.begin() >= 12;
  return varied && divisor != 0 ? scale / static_cast<double>(divisor) : scale;
}

// Any other step that they are all multiples of, by Euclid's algorithm with a tolerance. Or 0.
double common_step(const std::vector<double>& floats, bool is_double) {
  if (floats.size() < 12) return 0;
  const double largest = std::ranges::max(floats);
  // A remainder this small counts as 0. It leaves about half of the mantissa's bits for the errors
  // of rounding, which each step of the algorithm multiplies.
  const double finest = largest * (is_double ? 0x1p-24 : 0x1p-11);
  double step = largest;
  for (double rest : floats) {
    while (rest > finest) {
      step = std::abs(std::remainder(step, rest));
      std::swap(step, rest);
    }
    // Errors grow with each remainder, and the largest number has the most digits to mend them.
    step = largest / std::round(largest / step);
    // Unrelated numbers also end with some step, but one near the tolerance.
    if (step < 8 * finest) return 0;
  }
  return step;
}

// The greatest power of two that divides them all.
double binary_step(const std::vector<double>& floats) {
  int least = 1023;
  for (const double number : floats) {
    const auto bits = same_bits<u64>(number);
    // A double is its mantissa, with the implied bit 52, times 2^(exponent field - 1023 - 52).
    least =
        std::min(least, static_cast<int>(bits >> 52) - 1075 + std::countr_zero(bits | 1ULL << 52));
  }
  return std::ldexp(1, std::max(least, -1022));  // the format needs a normal scale
}

// The maps that are worth trying on a float field. Dividing by 10 and multiplying by 0.1 round
// differently, and only the way that made the data needs no corrections, so both are proposed.
std::vector<Field> float_maps(const Field& plain, const Sample& keys) {
  std::vector<Field> fields;
  const auto add = [&](Map map, double scale, int shift = 0) {
    fields.push_back(plain);
    fields.back().map = map;
    fields.back().scale = scale;
    fields.back().shift = static_cast<u8>(shift);
  };
  u64 any = 0;
  for (const i64 key : keys) any |= magnitude_of(key);
  // At least the low two bits are 0 in every key.
  if (any != 0 && any % 4 == 0) add(Map::truncated, 1, std::countr_zero(any));
  if (plain.width < 4) return fields;
  const std::vector<double> floats = some_floats(plain, keys);
  if (any % 4 == 0 && !floats.empty()) add(Map::product, binary_step(floats));
  if (const double scale = decimal_scale(floats, plain.width == 8); scale != 0) {
    add(Map::quotient, scale);
    add(Map::product, plain.width == 8 ? 1 / scale : static_cast<float>(1 / scale));
  } else if (const double step = common_step(floats, plain.width == 8); std::isnormal(step)) {
    add(Map::product, step);
    if (step < 1 && step > 0x1p-40) add(Map::quotient, std::round(1 / step));
  }
  return fields;
}

// A set of up to `most` words, by linear probing in a table that is at most half full.
class KeySet {
 public:
  explicit KeySet(size_t most) : bits_(bit_count(most) + 1), slots_(size_t{1} << bits_) {}

  // Returns false after 64 probes, which bounds the time for keys that were made to collide.
  bool add(u64 key) {
    // Fibonacci hashing: the top bits of a product with 2^64 / the golden ratio.
    size_t slot = key * 0x9E3779B97F4A7C15 >> (64 - bits_);
    for (int tries = 0; tries < 64; ++tries, slot = (slot + 1) % slots_.size()) {
      if (slots_[slot] == 0) {
        keys.push_back(key);
        slots_[slot] = static_cast<u32>(keys.size());
      }
      if (keys[slots_[slot] - 1] == key) return true;
    }
    return false;
  }

  std::vector<u64> keys;

 private:
  unsigned bits_;
  std::vector<u32> slots_;  // 1 + an index of `keys`, or 0 if empty
};

}  // namespace

Picks Picks::of(Bytes block, std::span<const Stretch> ranges, size_t stride, size_t origin) {
  Picks picks{block, stride};
  for (const Stretch range : ranges) {
    // The first position in the range that equals `origin` modulo the stride.
    const size_t start = range.begin + (origin % stride + stride - range.begin % stride) % stride;
    const size_t length = (range.end - std::min(start, range.end)) / stride;
    picks.length = picks.starts.empty() ? length : std::min(picks.length, length);
    picks.starts.push_back(start);
  }
  if (picks.length == 0) picks.starts.clear();
  return picks;
}

Sample Picks::keys(const Field& field, size_t offset) const {
  return with_word(field, [&]<typename Word>(Word) {
    std::vector<std::make_signed_t<Word>> words(size());
    for (size_t run = 0; run < starts.size(); ++run) {
      load_keys<Word>(field, &block[starts[run] + offset], stride,
                      {reinterpret_cast<Word*>(&words[run * length]), length});
    }
    return Sample(words.begin(), words.end());
  });
}

Mapped map_sample(const Column& column, const Sample& keys) {
  if (column.field.map == Map::plain) return {keys, {}};
  return with_word(column.field, [&]<typename Word>(Word) {
    std::vector<std::make_signed_t<Word>> words(keys.begin(), keys.end());
    auto corrections = words;
    if (!map_keys<Word>(column, {reinterpret_cast<Word*>(words.data()), words.size()},
                        reinterpret_cast<Word*>(corrections.data()))) {
      corrections.clear();
    }
    return Mapped{{words.begin(), words.end()}, {corrections.begin(), corrections.end()}};
  });
}

u64 roughness(const Column& column, const Sample& keys, size_t length) {
  if (length < 2) return kByteCost * column.field.width;
  const Field& field = column.field;
  const Mapped mapped = field.map == Map::plain ? Mapped{} : map_sample(column, keys);
  const Sample& values = field.map == Map::plain ? keys : mapped.values;
  // A step of n bits takes two more: its sign, and about one for n itself. A third makes one wide
  // field cheaper than two halves.
  const auto bits_of_step = [&](u64 step) {
    return step == 0 ? 0 : bit_count(magnitude_of(wrapped(step, word_bits(field)))) + 3;
  };
  // A float that changes its sign, or is 0 for a moment, has not jumped.
  const bool by_magnitude = field.is_float() && field.map <= Map::truncated;
  u64 bits = 0;
  for (size_t first = 0; first < values.size(); first += length) {
    u64 before = by_magnitude ? magnitude_of(values[first]) : values[first];
    for (size_t i = first + 1; i < first + length; ++i) {
      const u64 value = by_magnitude ? magnitude_of(values[i]) : values[i];
      if (by_magnitude) bits += (values[i] ^ values[i - 1]) < 0 ? 2 : 0;
      if (by_magnitude && value == 0) continue;
      bits += bits_of_step(value - std::exchange(before, value));
    }
  }
  // A correction that repeats the last, as those of a fill value do, is charged a quarter.
  i64 last_correction = 0;
  for (const i64 correction : mapped.corrections) {
    if (correction == 0) continue;
    bits += 1 + bits_of_step(correction) /
                    (correction == std::exchange(last_correction, correction) ? 4 : 1);
  }
  // The mean over the steps, of which each run has one fewer than it has values.
  return kLeastRoughness + kBitCost * bits / (values.size() - values.size() / length);
}

u64 choose_map(Column& column, const Sample& keys, size_t length) {
  std::vector<Field> fields{column.field};
  if (column.field.is_float()) {
    fields = float_maps(column.field, keys);
  } else if (find_multiple(fields[0], keys, length); fields[0].map == Map::plain) {
    fields.clear();
  }
  u64 least = roughness(column, keys, length);
  for (const Field& field : fields) {
    // A map takes time, so it must gain a little.
    const u64 cost = roughness({field}, keys, length) + kBitCost / 16;
    if (cost >= least) continue;
    least = cost;
    column.field = field;
  }
  return least;
}

bool might_rank(const Column& column, const Sample& keys) {
  if (column.field.width < 2 || keys.size() < 64) return false;
  KeySet set(keys.size());
  for (const i64 key : keys) set.add(key);
  // Few: at least a 64th of the sample are repeats.
  if (set.keys.size() < 2 || set.keys.size() > keys.size() - keys.size() / 64) return false;
  Sample values = map_sample(column, {set.keys.begin(), set.keys.end()}).values;
  std::ranges::sort(values);
  // Far apart: under a 16th of the distinct values follow the one below at once. Ranks only close
  // the gaps between values, so they cannot help where there are none.
  size_t neighbours = 0;
  for (size_t i = 1; i < values.size(); ++i)
    neighbours += values[i - 1] == as_signed(values[i] - u64{1});
  return 16 * neighbours < values.size();
}

std::vector<u64> dictionary_of(const Field& field, const Picks& picks, size_t offset, size_t most) {
  // Keys are loaded so many at a time, so that a column with too many is given up early.
  constexpr size_t kStep = 2 * kKiB;
  KeySet set(most + kStep);
  for (const size_t start : picks.starts) {
    for (size_t done = 0; done < picks.length; done += kStep) {
      const Picks part{picks.block,
                       picks.stride,
                       std::min(kStep, picks.length - done),
                       {start + done * picks.stride}};
      for (const i64 key : part.keys(field, offset)) {
        if (!set.add(key)) return {};
      }
      if (set.keys.size() > most) return {};
    }
  }
  std::ranges::sort(set.keys, {}, as_signed<u64>);
  return std::move(set.keys);
}

}  // namespace lanezip::numbers
