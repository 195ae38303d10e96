// A row of 32 symbols is four vectors, whose steps overlap and hide each other's latency. A wide
// core can overlap twice as many, so two arrays are decoded together where there are two.
//
// The table is read by one broadcast for each lane, and blends. A hardware gather would be shorter,
// but takes three times as long on AMD before Zen 4, and on Intel with the microcode for Downfall.
#include "entropy/ans/rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "entropy/ans/rows.cc"
#include <hwy/foreach_target.h>

#include "base/hot_loop.h"
#include "base/per_target.h"
#include "base/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::ans::HWY_NAMESPACE {
namespace {

using namespace lanezip::HWY_NAMESPACE;

constexpr size_t kWidth = kLanes<u32>;
constexpr size_t kVectors = kWideLanes / kWidth;

// For each mask, the byte shuffle that deals 16-bit words out to the lanes that are set.
alignas(32) constexpr auto kDeal = [] {
  std::array<std::array<u8, 4 * kWidth>, 1 << kWidth> shuffles{};
  for (size_t mask = 0; mask < shuffles.size(); ++mask) {
    shuffles[mask].fill(0x80);
    for (size_t lane = 0, byte = 0; lane < kWidth; ++lane) {
      if ((mask >> lane & 1) == 0) continue;
      shuffles[mask][4 * lane] = static_cast<u8>(byte++);
      shuffles[mask][4 * lane + 1] = static_cast<u8>(byte++);
    }
  }
  return shuffles;
}();

// The quotient has 19 bits at most, so floats miss it by less than one. The reciprocal is made a
// little too small, so that they never overshoot, in any rounding mode; a comparison then makes the
// result exact.
HWY_INLINE Vector<u32> quotient(Vector<u32> state, Vector<u32> frequency) {
  const auto as_float = [](Vector<u32> v) HWY_ATTR {
    return hn::ConvertTo(Tag<float>(), hn::BitCast(Tag<i32>(), v));
  };
  const auto reciprocal = hn::Div(splat(1 - 0x1p-21F), as_float(frequency));
  const auto guess =
      hn::BitCast(Tag<u32>(), hn::ConvertTo(Tag<i32>(), hn::Mul(as_float(state), reciprocal)));
  const auto is_right = below(hn::Sub(state, hn::Mul(guess, frequency)), frequency);
  return hn::Add(hn::Add(guess, splat(1U)), hn::VecFromMask(Tag<u32>(), is_right));
}

}  // namespace

u8* encode_wide_rows(const u8* symbols, size_t rows, const u32* table, u32* states, u8* top) {
  const hn::Rebind<u16, Tag<u32>> words;
  Vector<u32> state[kVectors];
  for (size_t v = 0; v < kVectors; ++v) state[v] = load_vector(states + v * kWidth);
  for (const u8* row = symbols + rows * kWideLanes; row != symbols;) {
    row -= kWideLanes;
    LANEZIP_UNROLL(4)
    for (size_t v = 0; v < kVectors; ++v) {
      const auto entry = look_up_each(table, row + v * kWidth);
      const auto frequency = hn::And(entry, splat(0xFFFFU));
      const auto keeps = below(hn::ShiftRight<31 - kPrecision>(state[v]), frequency);
      const auto pushes = hn::Not(keeps);
      hn::StoreU(hn::TruncateTo(words, hn::Compress(state[v], pushes)), words,
                 reinterpret_cast<u16*>(top));
      top += 2 * hn::CountTrue(Tag<u32>(), pushes);
      const auto x = hn::IfThenElse(keeps, state[v], hn::ShiftRight<16>(state[v]));
      const auto gain = hn::Mul(quotient(x, frequency), hn::Sub(splat(kSlots), frequency));
      state[v] = hn::Add(hn::Add(x, hn::ShiftRight<16>(entry)), gain);
    }
  }
  for (size_t v = 0; v < kVectors; ++v) store_vector(states + v * kWidth, state[v]);
  return top;
}

void fill_slots(const std::array<u16, 256>& frequencies, u32* table) {
  const auto offsets = hn::ShiftLeft<8>(hn::Iota(Tag<u32>(), 0));
  for (const u8 symbol : Alphabet(frequencies)) {
    const u32 frequency = frequencies[symbol];
    auto entries = hn::Add(offsets, splat(decoder_entry(symbol, frequency, 0)));
    size_t offset = 0;
    do {
      // Several vectors at a time, so that most symbols take one turn, and no branch is
      // mispredicted.
      LANEZIP_UNROLL(8)
      for (size_t i = 0; i < kSlotsAtOnce; i += kWidth, offset += kWidth) {
        store_vector(table + offset, entries);
        entries = hn::Add(entries, splat(static_cast<u32>(kWidth << 8)));
      }
    } while (offset < frequency);
    table += frequency;
  }
}

namespace {

// The states of one wide array, in vectors.
class WideDecoder {
 public:
  // The slots are read through memory, since taking lanes out of a register costs twice as much.
  HWY_INLINE WideDecoder(Decoding& array, u32* slots)
      : array_(array), top_(array.stack.top), slots_(slots), stored_slots_(opaque(slots)) {
    for (size_t v = 0; v < kVectors; ++v) set_state(v, load_vector(&array.states[v * kWidth]));
  }

  [[nodiscard]] HWY_INLINE bool has_words() const { return top_ >= array_.stack.bottom; }

  HWY_INLINE void decode_row(u8* symbols) {
    const hn::Rebind<u8, Tag<u32>> bytes;
    LANEZIP_UNROLL(4)
    for (size_t turn = 0; turn < kVectors; ++turn) {
      const size_t v = kVectors - 1 - turn;
      const auto entry = look_up_each(array_.table.data(), stored_slots_ + v * kWidth);
      hn::StoreU(hn::TruncateTo(bytes, entry), bytes, symbols + v * kWidth);
      const auto x =
          hn::Add(hn::Mul(hn::ShiftRight<20>(entry), hn::ShiftRight<kPrecision>(state_[v])),
                  hn::And(hn::ShiftRight<8>(entry), splat(kSlots - 1)));
      const auto pops = below(x, splat(kLeastState));
      const u64 mask = bits_of(Tag<u32>(), pops);
      top_ -= 2 * std::popcount(mask);
      const auto words =
          hn::TableLookupBytesOr0(hn::LoadDup128(Tag<u8>(), top_), load_vector(kDeal[mask].data()));
      set_state(
          v, hn::Or(hn::IfThenElse(pops, hn::ShiftLeft<16>(x), x), hn::BitCast(Tag<u32>(), words)));
    }
  }

  HWY_INLINE void finish(size_t decoded) {
    for (size_t v = 0; v < kVectors; ++v) store_vector(&array_.states[v * kWidth], state_[v]);
    array_.stack.top = top_;
    array_.symbols = array_.symbols.subspan(decoded);
  }

 private:
  HWY_INLINE void set_state(size_t v, Vector<u32> x) {
    state_[v] = x;
    store_vector(slots_ + v * kWidth, hn::And(x, splat(kSlots - 1)));
  }

  Decoding& array_;
  const u8* top_;
  u32* slots_;
  const u32* stored_slots_;
  Vector<u32> state_[kVectors];
};

}  // namespace

// These take whole rows. They stop once the words have run out, with the top below the bottom.
void decode_wide_rows(Decoding& array) {
  alignas(32) u32 slots[kWideLanes];
  WideDecoder decoder(array, slots);
  const MutableBytes symbols = array.symbols;
  size_t done = 0;
  for (; done + kWideLanes <= symbols.size() && decoder.has_words(); done += kWideLanes) {
    decoder.decode_row(&symbols[done]);
  }
  decoder.finish(done);
}

void decode_wide_pair(Decoding& first, Decoding& second) {
  alignas(32) u32 slots[2][kWideLanes];
  WideDecoder one(first, slots[0]);
  WideDecoder other(second, slots[1]);
  u8* const symbols[] = {first.symbols.data(), second.symbols.data()};
  const size_t size = std::min(first.symbols.size(), second.symbols.size());
  size_t done = 0;
  for (; done + kWideLanes <= size && one.has_words() && other.has_words(); done += kWideLanes) {
    one.decode_row(symbols[0] + done);
    other.decode_row(symbols[1] + done);
  }
  one.finish(done);
  other.finish(done);
}

}  // namespace lanezip::ans::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lanezip::ans {
namespace {

bool takes_vectors(u32 lanes) {
  return lanes == kWideLanes && current_instruction_set() != InstructionSet::scalar;
}

bool takes_registers(u32 lanes) {
  return lanes == kNarrowLanes && current_instruction_set() != InstructionSet::scalar;
}

// Whole rows of a narrow array, with its states in registers. A product stands in for the division:
// a state is below frequency * 2^19, and the reciprocal is too large by less than 1 / 2^43, so the
// quotient is too large by less than 1 / frequency.
u8* encode_narrow_rows(Bytes symbols, const Alphabet& alphabet, const EncoderTable& table,
                       States& states, u8* top) {
  constexpr unsigned kShift = 31 + kPrecision;
  std::array<u64, 256> reciprocals;
  for (const u8 symbol : alphabet)
    reciprocals[symbol] = divide_up(u64{1} << kShift, table[symbol] & 0xFFFF);
  std::array<u32, kNarrowLanes> own{states[0], states[1], states[2], states[3]};
  for (const u8* row = symbols.data() + symbols.size(); row != symbols.data();) {
    row -= kNarrowLanes;
    LANEZIP_UNROLL(4)
    for (size_t lane = 0; lane < kNarrowLanes; ++lane) {
      const u8 symbol = row[lane];
      const u32 entry = table[symbol];
      const u32 pushes = must_push(own[lane], entry) ? 1 : 0;
      store(top, static_cast<u16>(own[lane]));
      top += 2 * pushes;
      const u32 state = own[lane] >> 16 * pushes;
      const auto quotient = static_cast<u32>(state * reciprocals[symbol] >> kShift);
      own[lane] = state + (entry >> 16) + quotient * (kSlots - (entry & 0xFFFF));
    }
  }
  std::ranges::copy(own, states.begin());
  return top;
}

// Returns the new state. A row pops two bytes a lane at most, and the states below the stack have
// four, so `top` need only be checked once a row.
[[gnu::always_inline]] inline u32 decode_symbol(u32 state, const DecoderTable& table, u8& symbol,
                                                const u8*& top) {
  const u32 entry = table[state % kSlots];
  symbol = static_cast<u8>(entry);
  state = decoded(state, entry);
  const u32 refilled = state << 16 | load<u16>(top - 2);
  top -= 2 * size_t{state < kLeastState};
  return static_cast<u32>(select_if_less(state, kLeastState, refilled, state));
}

void decode_narrow_rows(Decoding& array) {
  std::array<u32, kNarrowLanes> own{array.states[0], array.states[1], array.states[2],
                                    array.states[3]};
  MutableBytes symbols = array.symbols;
  auto [bottom, top] = array.stack;
  for (; symbols.size() >= kNarrowLanes && top >= bottom; symbols = symbols.subspan(kNarrowLanes)) {
    LANEZIP_UNROLL(4)
    for (size_t turn = 0; turn < kNarrowLanes; ++turn) {
      const size_t lane = kNarrowLanes - 1 - turn;
      own[lane] = decode_symbol(own[lane], array.table, symbols[lane], top);
    }
  }
  std::ranges::copy(own, array.states.begin());
  array.symbols = symbols;
  array.stack.top = top;
}

}  // namespace

u8* encode_rows(Bytes symbols, u32 lanes, const Alphabet& alphabet, const EncoderTable& table,
                States& states, u8* top) {
  const bool tuned = current_instruction_set() != InstructionSet::scalar;
  const size_t head = tuned ? symbols.size() / lanes * lanes : 0;
  for (size_t row = round_up(symbols.size(), lanes); row > head;) {
    row -= lanes;
    for (size_t lane = 0; lane < lesser<size_t>(lanes, symbols.size() - row); ++lane) {
      const u32 entry = table[symbols[row + lane]];
      const u32 state = states[lane];
      const bool pushes = must_push(state, entry);
      store(top, static_cast<u16>(state));
      top += pushes ? 2 : 0;
      states[lane] = encoded(select(pushes, state >> 16, state), entry);
    }
  }
  if (head == 0) return top;
  if (lanes == kNarrowLanes)
    return hot_loop(
        [&] { return encode_narrow_rows(symbols.first(head), alphabet, table, states, top); });
  return LANEZIP_FOR_TARGET(encode_wide_rows)(symbols.data(), head / kWideLanes, table.data(),
                                              states.data(), top);
}

void fill_decoder_table(const Frequencies& frequencies, DecoderTable& table) {
  if (current_instruction_set() != InstructionSet::scalar) {
    return LANEZIP_FOR_TARGET(fill_slots)(frequencies.of, table.data());
  }
  u32* slot = table.data();
  for (u32 symbol = 0; symbol < frequencies.of.size(); ++symbol) {
    const u32 frequency = frequencies.of[symbol];
    for (u32 i = 0; i < frequency; ++i) *slot++ = decoder_entry(symbol, frequency, i);
  }
}

void decode_rows(Decoding& array) {
  if (takes_vectors(array.lanes)) LANEZIP_FOR_TARGET(decode_wide_rows)(array);
  if (takes_registers(array.lanes)) hot_loop([&] { decode_narrow_rows(array); });
  Stack& stack = array.stack;
  while (!array.symbols.empty() && stack.top >= stack.bottom) {
    const size_t lanes = lesser<size_t>(array.lanes, array.symbols.size());
    for (size_t lane = lanes; lane-- != 0;) {
      u32& state = array.states[lane];
      const u32 entry = array.table[state % kSlots];
      array.symbols[lane] = static_cast<u8>(entry);
      state = decoded(state, entry);
      if (state < kLeastState) state = state << 16 | load<u16>(stack.top -= 2);
    }
    array.symbols = array.symbols.subspan(lanes);
  }
  require_intact(stack.top >= stack.bottom, "an array of symbols runs out of coded words");
}

void decode_rows_together(Decoding& first, Decoding& second) {
  if (takes_vectors(first.lanes) && takes_vectors(second.lanes))
    LANEZIP_FOR_TARGET(decode_wide_pair)(first, second);
}

}  // namespace lanezip::ans
#endif
