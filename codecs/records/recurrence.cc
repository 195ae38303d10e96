// Both tests keep to one small hash table, however long the stream. For values, the hash picks the
// share that is watched, so a value is watched each time or never. For stretches, a few snippets
// are sought everywhere else.
#include "codecs/records/recurrence.h"

#include <array>
#include <bit>
#include <bitset>
#include <utility>

#include "codecs/stages/survey.h"

namespace lanezip::records {
namespace {

constexpr unsigned kSlotBits = 13;
using Slots = std::array<u32, size_t{1} << kSlotBits>;
constexpr u64 kMultiplier = 0x9E3779B97F4A7C15;  // 2^64 / the golden ratio

// Counts of a bit each need this many before they seldom agree by chance.
constexpr size_t kKeySize = 32;

size_t slot_of(const u8* key) {
  u64 hash = 0;
  for (size_t i = 0; i < kKeySize; i += 8) hash = std::rotl(hash, 13) + load<u64>(key + i);
  return (hash ^ hash >> 29) * kMultiplier >> (64 - kSlotBits);
}

}  // namespace

bool values_recur(std::span<const i64> values) {
  // Fewer distinct values than half the slots are watched, so most stay until they recur.
  const unsigned skipped_bits = bit_count(values.size() >> (kSlotBits - 1));
  const u64 last_watched = ~u64{0} >> skipped_bits;
  Slots seen{};
  size_t watched = 0;
  size_t again = 0;
  for (const i64 value : values) {
    const u64 hash = static_cast<u64>(value ^ value >> 29) * kMultiplier;
    if (hash > last_watched || value == 0) continue;
    const auto check = static_cast<u32>(hash >> 8);
    again += std::exchange(seen[hash << skipped_bits >> (64 - kSlotBits)], check) == check ? 1 : 0;
    ++watched;
  }
  return 8 * again > watched;
}

// A snippet is entered at kStep offsets, so a scan at that step meets it wherever it recurs.
bool stretches_recur(Bytes stream) {
  constexpr size_t kSnippets = 32;
  constexpr size_t kStep = 64;
  constexpr size_t kSnippetSize = kStep + kKeySize;
  const size_t share = stream.size() / kSnippets;
  if (share <= kSnippetSize) return false;
  Slots places{};  // 1 + an offset
  for (size_t snippet = 0; snippet < kSnippets; ++snippet) {
    const size_t first = snippet * share + scattered(snippet, share - kSnippetSize);
    for (size_t at = first; at < first + kStep; ++at)
      places[slot_of(&stream[at])] = static_cast<u32>(at + 1);
  }
  std::bitset<kSnippets> found;
  for (size_t at = 0; at + kKeySize <= stream.size(); at += kStep) {
    const size_t place = places[slot_of(&stream[at])];
    if (place != 0 && place - 1 != at &&
        std::memcmp(&stream[place - 1], &stream[at], kKeySize) == 0)
      found.set((place - 1) / share);
  }
  // A stretch and its copy are both found, so the byte method then saves an eighth or more. That is
  // about what it loses on the rest.
  return found.count() > kSnippets / 4;
}

}  // namespace lanezip::records
