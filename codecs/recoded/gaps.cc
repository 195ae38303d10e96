#include "codecs/recoded/gaps.h"

#include "codecs/numbers/layout.h"

namespace lanezip::recoded {
namespace {

template <typename Visit>
auto with_width(size_t width, Visit visit) {
  return width == 2 ? visit(u16{}) : width == 4 ? visit(u32{}) : visit(u64{});
}

// The values of each spot in turn. Every spot gives as many.
std::vector<u64> values_in(Bytes block, std::span<const Stretch> spots, const Gaps& gaps) {
  std::vector<u64> values;
  for (const Stretch spot : spots) {
    for (size_t at = spot.begin + gaps.first; at + gaps.width <= spot.end; at += gaps.width) {
      values.push_back(load<u64>(&block[at]) & ~u64{0} >> (64 - 8 * gaps.width));
    }
  }
  return values;
}

// The value that most often comes back after another, by a small table of counters.
u64 commonest_return(std::span<const u64> values) {
  std::array<u16, 1024> counts{};
  u64 commonest = 0;
  u16 most = 0;
  for (size_t i = 1; i < values.size(); ++i) {
    if (values[i] == values[i - 1]) continue;
    const u16 count = ++counts[values[i] * 0x9E3779B97F4A7C15 >> 54];
    if (count > most) commonest = values[i];
    most = std::max(most, count);
  }
  return commonest;
}

// In bits, by the lengths of the differences between neighbours.
struct Roughness {
  size_t as_is = 0;
  size_t bridged = 0;
  size_t far_apart = 0;  // as `bridged`, but between values of different spots
  size_t edges = 0;      // of gaps
  size_t at_edges = 0;   // the part of `as_is` that they take
  size_t values = 0;     // other than the fill
};

Roughness roughness_of(std::span<const u64> values, size_t run, const Gaps& gaps, bool big_endian) {
  const unsigned unused = 64 - 8 * gaps.width;
  const auto bits_between = [&](u64 a, u64 b) {
    const u64 step = big_endian ? __builtin_bswap64(a) - __builtin_bswap64(b) : (a - b) << unused;
    // One bit more for its sign, and about one for the length itself.
    return bit_count(numbers::magnitude_of(static_cast<i64>(step) >> unused)) + 2;
  };
  Roughness bits;
  u64 far = gaps.fill;
  for (size_t first = 0; first < values.size(); first += run) {
    u64 before = values[first];
    for (size_t i = first + 1; i < first + run; ++i) {
      const bool is_gap = values[i] == gaps.fill;
      const bool is_edge = is_gap != (values[i - 1] == gaps.fill);
      if (is_gap && !is_edge) continue;
      bits.as_is += bits_between(values[i], values[i - 1]);
      bits.edges += is_edge ? 1 : 0;
      bits.at_edges += is_edge ? bits_between(values[i], values[i - 1]) : 0;
      if (is_gap) continue;
      if (const u64 other = values[(i + values.size() / 2) % values.size()]; other != gaps.fill)
        far = other;
      if (before != gaps.fill) {
        ++bits.values;
        bits.bridged += bits_between(values[i], before);
        bits.far_apart += bits_between(values[i], far != gaps.fill ? far : before);
      }
      before = values[i];
    }
  }
  return bits;
}

bool bridging_pays(const Roughness& bits) {
  // An edge is a rare event in the mask, and another among the differences.
  constexpr size_t kEdgeBits = 6;
  // Fewer may be chance, and a fill that is no further than this from its neighbours is just a
  // value.
  constexpr size_t kLeastEdges = 12;
  constexpr size_t kLeastJumpBits = 6;
  if (bits.edges < kLeastEdges || bits.values == 0) return false;
  const bool stands_out = bits.at_edges / bits.edges >= bits.bridged / bits.values + kLeastJumpBits;
  // Unless a value is nearer to its neighbours than to others, the array is coded without
  // differences, and then gaps cost nothing extra.
  constexpr size_t kLeastPredictedBits = 2;
  const bool is_smooth = bits.bridged + kLeastPredictedBits * bits.values <= bits.far_apart;
  // A gain below a sixteenth is within the sample's error.
  return stands_out && is_smooth && 17 * (bits.bridged + kEdgeBits * bits.edges) < 16 * bits.as_is;
}

}  // namespace

std::optional<Gaps> find_gaps(const Survey& survey, size_t width) {
  const std::vector<Stretch> spots =
      survey.spots({0, survey.block().size()}, survey.thorough() ? 8 : 16);
  // In records, a field that is constant would pass for gaps.
  if (width == 0) width = numbers::find_period(survey.block(), spots, numbers::Evidence::strong);
  if (width != 2 && width != 4 && width != 8) return {};
  for (size_t first = 0; first < width; first += 4) {
    Gaps gaps{static_cast<u8>(width), static_cast<u8>(first)};
    const std::vector<u64> values = values_in(survey.block(), spots, gaps);
    gaps.fill = commonest_return(values);
    const size_t run = values.size() / spots.size();
    for (const bool big_endian : {false, true}) {
      if (bridging_pays(roughness_of(values, run, gaps, big_endian))) return gaps;
    }
  }
  return {};
}

void bridge(MutableBytes block, const Gaps& gaps, MutableBytes mask) {
  with_width(gaps.width, [&]<typename Value>(Value before) {
    const size_t count = gaps.count(block.size());
    u8* next = block.data() + gaps.first;
    for (size_t byte = 0; byte < mask.size(); ++byte) {
      u32 bits = 0;
      for (size_t i = 0; i < lesser<size_t>(8, count - 8 * byte); ++i, next += sizeof(Value)) {
        const auto value = load<Value>(next);
        const bool is_gap = value == static_cast<Value>(gaps.fill);
        bits |= u32{is_gap} << i;
        store(next, before = select(is_gap, before, value));
      }
      mask[byte] = static_cast<u8>(bits);
    }
  });
}

void refill(MutableBytes block, const Gaps& gaps, Bytes mask) {
  with_width(gaps.width, [&]<typename Value>(Value) {
    const size_t count = gaps.count(block.size());
    for (size_t first = 0; first < count; first += 64) {
      u64 bits = load<u64>(&mask[first / 8]) & ~u64{0} >> (64 - lesser<size_t>(64, count - first));
      for (; bits != 0; bits &= bits - 1) {
        store(&block[gaps.first + (first + std::countr_zero(bits)) * sizeof(Value)],
              static_cast<Value>(gaps.fill));
      }
    }
  });
}

}  // namespace lanezip::recoded
