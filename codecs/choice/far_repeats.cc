#include "codecs/choice/far_repeats.h"

#include <array>
#include <bit>
#include <bitset>
#include <utility>

namespace lanezip::choice {
namespace {

constexpr size_t kSnippets = 64;
constexpr size_t kKeySize = 16;
constexpr size_t kScanStep = 32;
// The trial and the search for rows see what is nearer.
constexpr size_t kFarApart = 64 * kKiB;
constexpr unsigned kSlotBits = 13;

size_t slot_of(const u8* key) {
  return (load<u64>(key) ^ std::rotl(load<u64>(key + 8), 29)) * 0x9E3779B97F4A7C15 >>
         (64 - kSlotBits);
}

// Runs and few distinct values recur too, and `numbers` codes them well.
bool is_varied(Bytes key) {
  std::bitset<256> values;
  for (const u8 byte : key) values.set(byte);
  return values.count() > kKeySize / 2;
}

constexpr size_t kSnippet = 128;

// The same for a longer snippet, by its words, since small integers have few distinct bytes.
bool has_varied_words(Bytes snippet) {
  std::bitset<256> seen;
  for (size_t at = 0; at + 8 <= snippet.size(); at += 8) {
    seen.set(load<u64>(&snippet[at]) * 0x9E3779B97F4A7C15 >> 56);
  }
  return seen.count() >= kSnippet / 8 * 3 / 4;
}

}  // namespace

// The table has the window's words at every kScanStep-th position. A snippet is looked up at
// kScanStep offsets, so one of those is met wherever it occurs.
WindowRepeats repeats_in_window(const Survey& survey, Stretch range, size_t alignment) {
  // With more, the table would be crowded.
  const Bytes window = survey.bytes(survey.window())
                           .first(std::min(survey.window().size(), kScanStep << (kSlotBits - 1)));
  std::array<u16, size_t{1} << kSlotBits> places{};  // in steps, from 1
  WindowRepeats repeats;
  for (size_t at = 0; at + kKeySize <= window.size(); at += kScanStep) {
    const size_t before =
        std::exchange(places[slot_of(&window[at])], static_cast<u16>(at / kScanStep + 1));
    const bool recurs =
        before != 0 && load<u64>(&window[(before - 1) * kScanStep]) == load<u64>(&window[at]);
    repeats.near += recurs ? 1 : 0;
  }
  for (const Stretch spot : survey.spots(range, kSnippets / 2)) {
    const Bytes snippet = survey.bytes(spot).first(std::min(kSnippet, spot.size()));
    if (spot.within(survey.window()).size() != 0) continue;
    for (size_t at = 0; at < kScanStep && at + kKeySize <= snippet.size(); at += alignment) {
      const size_t found = places[slot_of(&snippet[at])];
      const size_t start =
          (found - 1) * kScanStep - at;  // which wraps if it lies before the window
      if (found == 0 || start > window.size() - snippet.size()) continue;
      if (!std::ranges::equal(window.subspan(start, snippet.size()), snippet)) continue;
      repeats.far += has_varied_words(snippet) ? 1 : 0;
      break;
    }
  }
  return repeats;
}

// The scan looks up every kScanStep-th position in a table of the snippets. A snippet is entered at
// kScanStep offsets, so one of those is met wherever it recurs.
bool has_scattered_repeats(Bytes array) {
  if (array.size() < 2 * kFarApart) return false;
  const size_t spacing = array.size() / kSnippets;
  std::array<u32, size_t{1} << kSlotBits> places{};
  for (size_t snippet = 0; snippet < kSnippets; ++snippet) {
    for (size_t at = snippet * spacing; at < snippet * spacing + kScanStep; ++at) {
      if (is_varied(array.subspan(at, kKeySize)))
        places[slot_of(&array[at])] = static_cast<u32>(at);
    }
  }
  std::bitset<kSnippets> found;
  for (size_t at = 0; at + kKeySize <= array.size(); at += kScanStep) {
    const size_t place = places[slot_of(&array[at])];
    if (std::memcmp(&array[place], &array[at], kKeySize) != 0 || place == 0) continue;
    if (place >= at + kFarApart || at >= place + kFarApart) found.set(place / spacing);
  }
  return found.count() > kSnippets / 4;
}

}  // namespace lanezip::choice
