// The loops of the coder that state.h defines. The scalar ones are the reference, and also take
// an array's last, partial row.
#pragma once

#include <array>

#include "entropy/ans/frequencies.h"

namespace lanezip::ans {

using States = std::array<u32, kWideLanes>;
using EncoderTable = std::array<u32, 256>;
// The table is filled so many slots at a time, which may run over its end.
inline constexpr size_t kSlotsAtOnce = 32;
using DecoderTable = std::array<u32, kSlots + kSlotsAtOnce>;

// The words, as bytes, since they need not be aligned.
struct Stack {
  const u8* bottom;
  const u8* top;
};

// Pushes words from `top` on, and returns the new top. It may write 16 bytes beyond.
u8* encode_rows(Bytes symbols, u32 lanes, const Alphabet& alphabet, const EncoderTable& table,
                States& states, u8* top);

void fill_decoder_table(const Frequencies& frequencies, DecoderTable& table);

// An array that is being decoded. For kWideLanes, the 64 bytes below its stack must be readable,
// and 16 above it.
struct Decoding {
  MutableBytes symbols;  // those still to come
  u32 lanes = kNarrowLanes;
  Stack stack{};
  States states;
  alignas(64) DecoderTable table;
};

// Decodes the rest. Throws ErrorCode::damaged if the words run out.
void decode_rows(Decoding& array);

// Decodes some rows of each, or none, faster than one array after the other.
void decode_rows_together(Decoding& first, Decoding& second);

}  // namespace lanezip::ans
