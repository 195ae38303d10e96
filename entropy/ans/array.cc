#include "entropy/ans/array.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "entropy/ans/rows.h"

namespace lanezip::ans {
namespace {

// Neighbours count in different tables, so that a run does not wait on one counter.
Counts count_symbols(Bytes symbols) {
  constexpr size_t kWorthMoreTables = 2 * kKiB;
  if (symbols.size() < kWorthMoreTables) {
    Counts counts{};
    LANEZIP_UNROLL(4)
    for (const u8 symbol : symbols) ++counts[symbol];
    return counts;
  }
  std::array<Counts, 4> parts{};
  size_t i = 0;
  for (; i + 8 <= symbols.size(); i += 8) {
    LANEZIP_UNROLL(8)
    for (size_t k = 0; k < 8; ++k) ++parts[k % 4][symbols[i + k]];
  }
  for (; i < symbols.size(); ++i) ++parts[0][symbols[i]];
  Counts counts;
  for (size_t s = 0; s < counts.size(); ++s) {
    counts[s] = parts[0][s] + parts[1][s] + parts[2][s] + parts[3][s];
  }
  return counts;
}

// Returns the size, which may be that of the symbols or more.
size_t try_coding(Bytes symbols, const Counts& counts, u8* out) {
  const Alphabet alphabet(counts);
  BitWriter writer(out);
  EncoderTable table;  // only the alphabet's entries are set
  const u32 lanes = hot_loop([&] {
    const Frequencies frequencies = choose_frequencies(counts, alphabet);
    u32 start = 0;
    for (const u8 symbol : alphabet) {
      table[symbol] = encoder_entry(start, frequencies.of[symbol]);
      start += frequencies.of[symbol];
    }
    BitWriter own = writer;  // which can stay in registers
    const u32 chosen = begin_array(symbols.size(), counts, alphabet, frequencies, own);
    writer = own;
    return chosen;
  });
  if (lanes == 0) return symbols.size();
  States states;
  states.fill(kLeastState);
  u8* const top =
      encode_rows(symbols, lanes, alphabet, table, states, out + writer.size() + 4 * lanes);
  std::memcpy(out + writer.size(), states.data(), 4 * lanes);
  return top - out;
}

class ArrayDecoder {
 public:
  ArrayDecoder(Bytes coded, MutableBytes room)
      : result_(coded.size() == room.size() ? coded : room) {
    require_intact(coded.size() <= room.size(), "a coded array is larger than its symbols");
    if (coded.size() == room.size()) return;
    if (coded.size() == 1) {
      std::ranges::fill(room, coded[0]);
      return;
    }
    BitReader reader(coded);
    array_.lanes = reader.get(1) != 0 ? kWideLanes : kNarrowLanes;
    const Frequencies frequencies = read_frequencies(reader);
    const Bytes states = reader.get_bytes(4 * array_.lanes);
    array_.states.fill(kLeastState);
    std::memcpy(array_.states.data(), states.data(), states.size());
    const auto in_range = [](u32 state) { return state >= kLeastState && state >> 31 == 0; };
    require_intact(std::ranges::all_of(array_.states, in_range), kWrongState);
    fill_decoder_table(frequencies, array_.table);
    array_.stack = {states.data() + states.size(), coded.data() + coded.size()};
    array_.symbols = room;
    has_rows_ = true;
  }

  void advance_with(ArrayDecoder& other) {
    if (has_rows_ && other.has_rows_) decode_rows_together(array_, other.array_);
  }

  Bytes finish() {
    if (!has_rows_) return result_;
    decode_rows(array_);
    require_intact(array_.stack.top == array_.stack.bottom &&
                       std::ranges::count(array_.states, kLeastState) == kWideLanes,
                   kWrongState);
    return result_;
  }

 private:
  static constexpr const char* kWrongState = "an array of symbols does not start or end as it must";

  Decoding array_;
  Bytes result_;
  bool has_rows_ = false;
};

}  // namespace

size_t encode_array(Bytes symbols, u8* out) {
  if (symbols.empty()) return 0;
  const Counts counts = count_symbols(symbols);
  if (counts[symbols[0]] == symbols.size()) {
    *out = symbols[0];
    return 1;
  }
  if (const size_t size = try_coding(symbols, counts, out); size < symbols.size()) return size;
  std::memcpy(out, symbols.data(), symbols.size());
  return symbols.size();
}

Bytes decode_array(Bytes coded, MutableBytes room) {
  ArrayDecoder decoder(coded, room);
  return decoder.finish();
}

std::array<Bytes, 3> decode_arrays(std::array<Bytes, 3> coded, std::array<MutableBytes, 3> rooms) {
  ArrayDecoder first(coded[0], rooms[0]);
  ArrayDecoder second(coded[1], rooms[1]);
  ArrayDecoder third(coded[2], rooms[2]);
  first.advance_with(second);
  first.advance_with(third);
  second.advance_with(third);
  return {first.finish(), second.finish(), third.finish()};
}

}  // namespace lanezip::ans
