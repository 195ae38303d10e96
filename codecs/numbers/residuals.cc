// The vector forms of residuals_scalar.cc. kernels/bins.h defines the split of one residual.
//
// Words of 32 bits ("narrow") are split and joined a vector at a time. Each lane works out all
// kinds of bin and selects one, so nothing branches on the data. What stays serial is the stream of
// raw bits, whose fields vary in length. To split, neighbouring lanes merge their fields, which
// halves the writes. To join, a prefix sum of the fields' lengths gives each lane its place, and
// two shuffles fetch the words that hold its bits.
//
// Words of 64 bits ("wide") go one at a time: a vector has only four, and each stands for twice the
// data. Their join looks each symbol up in a table.
//
// Loads and stores may run past the end of an array, into its kSlack bytes.
#include "codecs/numbers/residuals.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codecs/numbers/residuals.cc"
#include <hwy/foreach_target.h>

#include "base/per_target.h"
#include "base/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::numbers::HWY_NAMESPACE {
namespace {

using namespace lanezip::HWY_NAMESPACE;
using Words = Vector<u32>;

constexpr size_t kWidth = kLanes<u32>;
// The raw bits of so many residuals fit the slack, so their position is checked only this often.
constexpr size_t kBatch = 32;

// From the end backward, so that all words below i are still the originals.
template <typename Word>
void subtract(std::span<Word> words, size_t lag) {
  size_t i = words.size();
  while (i >= lag + kLanes<Word>) {
    i -= kLanes<Word>;
    store_vector(&words[i], hn::Sub(load_vector(&words[i]), load_vector(&words[i - lag])));
  }
  while (i-- > lag) words[i] -= words[i - lag];
}

// A prefix sum. Each lane of `before` has the sum of all words below i, so only one addition waits
// for the vector before.
template <typename Word>
void accumulate_neighbours(std::span<Word> words) {
  if constexpr (sizeof(Word) == 4) {
    Words before = splat(0U);
    for (size_t i = 0; i < words.size(); i += kWidth) {
      const Words sums = running_sum(load_vector(&words[i]));
      store_vector(&words[i], hn::Add(sums, before));
      before = hn::Add(before, last_lane(sums));
    }
  } else {
    Word sum = 0;
    LANEZIP_UNROLL(4)
    for (Word& word : words) word = sum += word;
  }
}

// For channels that take turns. Their sums stay in registers, as a word that was just stored takes
// several cycles to load again. The last turn may run into the slack.
template <size_t kLag, typename Word>
void accumulate_channels(std::span<Word> words) {
  std::array<Word, kLag> sums{};
  for (Word* turn = words.data(); turn < words.data() + words.size(); turn += kLag) {
    LANEZIP_UNROLL(4)
    for (size_t i = 0; i < kLag; ++i) turn[i] = sums[i] += turn[i];
  }
}

template <typename Word>
void accumulate(std::span<Word> words, size_t lag) {
  if (lag == 1) return accumulate_neighbours(words);
  // With so short a lag, a vector would need its own results.
  if (lag == 2) return accumulate_channels<2>(words);
  if (lag == 3) return accumulate_channels<3>(words);
  if (lag < kLanes<Word>) return scalar_residual_kernels<Word>().accumulate(words, lag);
  for (size_t i = lag; i < words.size(); i += kLanes<Word>) {
    store_vector(&words[i], hn::Add(load_vector(&words[i]), load_vector(&words[i - lag])));
  }
}

// Writes bits, the first lowest. Between calls, pending_ has the count_ < 8 bits of the unfinished
// byte at next_. Each call stores 8 bytes and steps over those that are complete, with no branch.
class RawWriter {
 public:
  explicit RawWriter(u8* start) : start_(start), next_(start) {}

  // Up to 56 of them, which with 7 pending stay below 64.
  HWY_INLINE void put(u64 value, u32 count) {
    pending_ |= value << count_;
    count_ += count;
    store(next_, pending_);
    next_ += count_ / 8;
    pending_ >>= count_ & ~7U;
    count_ %= 8;
  }

  HWY_INLINE void put_wide(u64 value, u32 count) {
    if (count > 56) [[unlikely]] {
      put(value & 0xFF, 8);
      return put(value >> 8, count - 8);
    }
    put(value, count);
  }

  [[nodiscard]] size_t size() const { return next_ - start_ + (count_ != 0 ? 1 : 0); }

 private:
  u8* start_;
  u8* next_;
  u64 pending_ = 0;
  u32 count_ = 0;
};

size_t split_wide(std::span<const u64> residuals, Bins bins, u8* symbols, u8* raw) {
  RawWriter writer(raw);
  for (const u64 residual : residuals) {
    const Split<u64> parts = split_residual(residual, bins);
    *symbols++ = static_cast<u8>(parts.symbol);
    writer.put_wide(parts.raw, parts.bits);
  }
  return writer.size();
}

HWY_INLINE Words splat_low(u64 word) {
  return splat(static_cast<u32>(word));
}

// a - b, or 0 if that is less. Both are below 2^16, since the subtraction saturates in 16 bits.
HWY_INLINE Words excess(Words a, Words b) {
  return hn::BitCast(Tag<u32>(),
                     hn::SaturatedSub(hn::BitCast(Tag<u16>(), a), hn::BitCast(Tag<u16>(), b)));
}

// bit_count() from a float's exponent field, which is 126 + the length, or 0 for 0. The bit after
// the leading one is cleared, so that none rounds up to the next power of two.
HWY_INLINE Words lengths_of(Words magnitudes) {
  const auto sparse =
      hn::BitCast(Tag<i32>(), hn::AndNot(hn::ShiftRight<1>(magnitudes), magnitudes));
  return excess(hn::ShiftRight<23>(hn::BitCast(Tag<u32>(), hn::ConvertTo(Tag<float>(), sparse))),
                splat(126U));
}

HWY_INLINE Words keep_low(Words words, Words bits) {
  return hn::AndNot(hn::Shl(splat(~0U), bits), words);
}

// split_residual() for a vector. Returns the counts of raw bits.
HWY_INLINE Words split_vector(Words residuals, const Bins& bins, u8* symbols, Words& raw) {
  const Words centred = hn::Sub(residuals, splat_low(bins.centre));
  const Words sign = hn::BitCast(Tag<u32>(), hn::ShiftRight<31>(hn::BitCast(Tag<i32>(), centred)));
  const Words magnitude =
      hn::And(hn::Sub(hn::Xor(centred, sign), splat_low(bins.floor)), splat(kMagnitudeMask<u32>));
  const Words length = lengths_of(magnitude);
  const Words octave = excess(length, splat(bins.shift + bins.precision + 1));
  Words bits = hn::Add(octave, splat(bins.shift));
  Words bin = hn::Add(hn::Shl(octave, splat(bins.precision)), hn::Shr(magnitude, bits));
  const auto fine = below(bin, splat(kFineBins));
  // The coarse bins, for a kCoarseStep of 2.
  bin = hn::IfThenElse(fine, bin, hn::Add(hn::ShiftRight<1>(length), splat(kFineBins - 1)));
  bits = hn::IfThenElse(fine, bits, hn::Or(length, splat(1U)));
  const auto common = hn::Eq(residuals, splat_low(bins.common));
  bits = hn::IfThenZeroElse(common, bits);
  const hn::Rebind<u8, Tag<u32>> bytes;
  hn::StoreU(hn::TruncateTo(bytes, hn::IfThenElse(common, splat(kCommonBin), hn::Xor(bin, sign))),
             bytes, symbols);
  raw = keep_low(magnitude, bits);
  return bits;
}

size_t split_narrow(std::span<const u32> residuals, Bins bins, u8* symbols, u8* raw) {
  RawWriter writer(raw);
  const auto low_halves = splat(u64{0xFFFFFFFF});
  size_t i = 0;
  for (; i + kBatch <= residuals.size(); i += kBatch) {
    // Neighbours' raw bits are merged while still in vectors, which halves the serial work:
    //
    //   | 0 | second | 0 | first |   becomes   | 0 | second | first |
    u64 pairs[kBatch / 2];
    u64 counts[kBatch / 2];
    Words any = splat(0U);
    for (size_t k = 0; k < kBatch; k += kWidth) {
      Words low;
      const Words bits = split_vector(load_vector(&residuals[i + k]), bins, symbols + i + k, low);
      any = hn::Or(any, bits);
      const auto both = hn::BitCast(Tag<u64>(), low);
      const auto both_bits = hn::BitCast(Tag<u64>(), bits);
      const auto first_bits = hn::And(both_bits, low_halves);
      store_vector(pairs + k / 2, hn::Or(hn::And(both, low_halves),
                                         hn::Shl(hn::ShiftRight<32>(both), first_bits)));
      store_vector(counts + k / 2, hn::Add(first_bits, hn::ShiftRight<32>(both_bits)));
    }
    if (hn::AllTrue(Tag<u32>(), hn::Eq(any, splat(0U)))) continue;
    for (size_t k = 0; k < kBatch / 2; ++k) writer.put_wide(pairs[k], static_cast<u32>(counts[k]));
  }
  for (; i < residuals.size(); ++i) {
    const Split<u32> parts = split_residual(residuals[i], bins);
    symbols[i] = static_cast<u8>(parts.symbol);
    writer.put(parts.raw, parts.bits);
  }
  return writer.size();
}

// `count` bits from bit `position` on. One load has at least 57 of them. The rest are shifted in
// two steps, since a shift by 64 is undefined.
HWY_INLINE u64 raw_at(const u8* raw, size_t position, u32 count) {
  u64 word = load<u64>(raw + position / 8) >> position % 8;
  if (count > 56) [[unlikely]] {
    word |= u64{raw[position / 8 + 8]} << 1 << (63 - position % 8);
  }
  return word & low_bits(count);
}

bool join_wide(const u8* symbols, Bytes raw, Bins bins, std::span<u64> residuals) {
  // residual = ((least + raw bits) & kMagnitudeMask ^ sign) + offset
  struct Entry {
    u64 least, sign, offset;
    u64 bits;
  };
  std::array<Entry, 256> table;
  for (u32 symbol = 0; symbol < table.size(); ++symbol) {
    const u64 sign = symbol < 128 ? 0 : ~u64{0};
    table[symbol] = {(join_residual<u64>(symbol, 0, bins) - bins.centre) ^ sign, sign, bins.centre,
                     raw_bits_of<u64>(symbol, bins)};
  }
  table[kCommonBin] = table[255 - kCommonBin] = {0, 0, bins.common, 0};
  size_t position = 0;
  for (size_t first = 0; first < residuals.size() && position <= 8 * raw.size(); first += kBatch) {
    for (u64& residual : residuals.subspan(first, lesser(kBatch, residuals.size() - first))) {
      const Entry& entry = table[*symbols++];
      const u64 magnitude =
          entry.least + raw_at(raw.data(), position, static_cast<u32>(entry.bits));
      residual = ((magnitude & kMagnitudeMask<u64>)^entry.sign) + entry.offset;
      position += entry.bits;
    }
  }
  return divide_up(position, 8) == raw.size();
}

// Reads a field for each lane, and moves `position` past them. A field has at most 31 bits, so each
// starts within the vector that is loaded at `position`: at bit `starts % 32` of word `starts /
// 32`. It may end in the next word, which the same shuffle fetches from a load 4 bytes on.
HWY_INLINE Words take_raw(const u8* raw, size_t& position, Words bits) {
  const Words ends = running_sum(bits);
  const Words starts = hn::Add(hn::Sub(ends, bits), splat(static_cast<u32>(position % 8)));
  const auto words_from = [&](size_t byte) HWY_ATTR {
    return permute(hn::BitCast(Tag<u32>(), load_vector(raw + position / 8 + byte)),
                   hn::ShiftRight<5>(starts));
  };
  const Words shift = hn::And(starts, splat(31U));
  // The second word moves up by 32 - shift, as 1 and then 31 - shift, since no shift may be 32.
  const Words joined = hn::Or(hn::Shr(words_from(0), shift),
                              hn::Shl(hn::ShiftLeft<1>(words_from(4)), hn::Xor(shift, splat(31U))));
  position += hn::GetLane(last_lane(ends));
  return keep_low(joined, bits);
}

// join_residual() for a vector.
HWY_INLINE Words join_vector(const u8* symbols, const u8* raw, size_t& position, const Bins& bins) {
  const hn::Rebind<int8_t, Tag<i32>> bytes;
  const auto symbol =
      hn::PromoteTo(Tag<i32>(), hn::LoadU(bytes, reinterpret_cast<const int8_t*>(symbols)));
  const Words sign = hn::BitCast(Tag<u32>(), hn::ShiftRight<31>(symbol));
  const Words bin = hn::Xor(hn::BitCast(Tag<u32>(), symbol), sign);
  const Words octave = excess(hn::Shr(bin, splat(bins.precision)), splat(1U));
  const auto fine = below(bin, splat(kFineBins));
  const auto common = hn::Eq(bin, splat(kCommonBin));
  // raw_bits_of(). For a coarse bin, (bin - kFineBins + 2) * 2 - 1.
  const Words bits = hn::IfThenZeroElse(
      common, hn::IfThenElse(fine, hn::Min(hn::Add(octave, splat(bins.shift)), splat(31U)),
                             hn::Sub(hn::Add(bin, bin), splat(2 * kFineBins - 3))));
  const Words top = hn::IfThenElseZero(fine, hn::Sub(bin, hn::Shl(octave, splat(bins.precision))));
  const Words least = hn::Add(hn::Shl(top, bits), splat_low(bins.floor));
  const Words magnitude =
      hn::And(hn::Add(least, take_raw(raw, position, bits)), splat(kMagnitudeMask<u32>));
  return hn::IfThenElse(common, splat_low(bins.common),
                        hn::Add(hn::Xor(magnitude, sign), splat_low(bins.centre)));
}

bool join_narrow(const u8* symbols, Bytes raw, Bins bins, std::span<u32> residuals) {
  size_t position = 0;
  size_t i = 0;
  for (; i + kWidth <= residuals.size() && position <= 8 * raw.size(); i += kWidth) {
    store_vector(&residuals[i], join_vector(symbols + i, raw.data(), position, bins));
  }
  for (; i < residuals.size() && position <= 8 * raw.size(); ++i) {
    const u32 bits = raw_bits_of<u32>(symbols[i], bins);
    residuals[i] =
        join_residual(symbols[i], static_cast<u32>(raw_at(raw.data(), position, bits)), bins);
    position += bits;
  }
  return divide_up(position, 8) == raw.size();
}

}  // namespace

void get_narrow_kernels(ResidualKernels<u32>& kernels) {
  kernels = {subtract, accumulate, split_narrow, join_narrow};
}

void get_wide_kernels(ResidualKernels<u64>& kernels) {
  kernels = {subtract, accumulate, split_wide, join_wide};
}

}  // namespace lanezip::numbers::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::numbers {

template <typename Word>
ResidualKernels<Word> residual_kernels() {
  ResidualKernels<Word> kernels = scalar_residual_kernels<Word>();
  if (current_instruction_set() == InstructionSet::scalar) return kernels;
  if constexpr (sizeof(Word) == 4) {
    LANEZIP_FOR_TARGET(get_narrow_kernels)(kernels);
  } else {
    LANEZIP_FOR_TARGET(get_wide_kernels)(kernels);
  }
  return kernels;
}

template ResidualKernels<u32> residual_kernels();
template ResidualKernels<u64> residual_kernels();

}  // namespace lanezip::numbers
#endif
