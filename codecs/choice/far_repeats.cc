#include "codecs/choice/far_repeats.h"

#include <array>
#include <bit>
#include <bitset>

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

size_t spots_in_window(const Survey& survey, Stretch range) {
  const Bytes window = survey.bytes(survey.window());
  return std::ranges::count_if(survey.spots(range, kSnippets / 2), [&](Stretch spot) {
    const Bytes snippet = survey.bytes(spot).first(std::min(kSnippet, spot.size()));
    return has_varied_words(snippet) && spot.within(survey.window()).size() == 0 &&
           memmem(window.data(), window.size(), snippet.data(), snippet.size()) != nullptr;
  });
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
