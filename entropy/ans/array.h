// An array of bytes, coded as cheaply as pays. Its reader knows both sizes, which tell the form:
//
//   as many bytes as symbols   the symbols as they are
//   one byte                   the value of every symbol
//   anything else              | is wide: 1 bit | frequencies | padding | u32 states | u16 words |
//
// docs/formats/ans.md specifies it.
#pragma once

#include "entropy/ans/frequencies.h"

namespace lanezip::ans {

// What encode_array() may write before it settles on a form.
constexpr size_t array_room(size_t symbols) {
  return symbols + symbols / 8 + kMostTableBytes + 4 * kWideLanes + 64;
}

// Plain bytes cost no time to decode, which is worth 1 part in 32.
inline constexpr size_t kLeastSaving = 32;
// The 28 further lanes cost 1 part in 24 of an array this large. A narrow array decodes at a third
// of the speed, so one with very many symbols is wide however well it shrinks.
inline constexpr size_t kWideFromBytes = 2 * kKiB;
inline constexpr size_t kWideFromSymbols = 16 * kKiB;

// Writes all that comes before the states, and returns the lanes. 0 if coding does not pay.
template <typename Writer>
LANEZIP_PORTABLE u32 begin_array(size_t symbols, const Counts& counts, const Alphabet& alphabet,
                                 const Frequencies& frequencies, Writer& writer) {
  const size_t estimate = coded_size(counts, alphabet, frequencies);
  const bool wide = estimate >= kWideFromBytes || symbols >= kWideFromSymbols;
  const u32 lanes = wide ? kWideLanes : kNarrowLanes;
  writer.put(wide ? 1 : 0, 1);
  write_frequencies(alphabet, frequencies, writer);
  return writer.size() + 3 * lanes + estimate + symbols / kLeastSaving < symbols ? lanes : 0;
}

// Returns the coded size, which is at most that of the symbols. `out` has array_room() bytes.
size_t encode_array(Bytes symbols, u8* out);

// Returns `room`, filled, or else `coded` itself. Throws ErrorCode::damaged.
Bytes decode_array(Bytes coded, MutableBytes room);
// The same for three arrays, whose rows overlap in time. The longest is best put first.
std::array<Bytes, 3> decode_arrays(std::array<Bytes, 3> coded, std::array<MutableBytes, 3> rooms);

}  // namespace lanezip::ans
