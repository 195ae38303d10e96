#include "codecs/stages/words/choose.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/stages/words/scan.h"
#include "codecs/stages/words/tokens.h"

namespace lanezip::words {
namespace {

// The sample is one stretch in kSampledShare, but no less than kLeastSample or the whole text.
constexpr size_t kStretch = 512;
constexpr size_t kSampledShare = 32;
constexpr size_t kLeastSample = 16 * kKiB;
constexpr size_t kMostSample = 128 * kKiB;

// In a shorter text a dictionary seldom repays its size.
constexpr size_t kLeastText = 32 * kKiB;
// A word takes about 6 bytes in the dictionary, and each use saves a fraction of a bit.
constexpr u64 kLeastUses = 128;
// With fewer free byte values, the data is not text.
constexpr size_t kLeastCodes = 16;

struct Tally {
  Key key;
  u32 count;

  [[nodiscard]] Word word() const { return std::bit_cast<Word>(key); }
  [[nodiscard]] u64 saving() const { return count * u64{word().size - 1U}; }
};

size_t stretch_count(size_t size) {
  return std::min(size, std::clamp(size / kSampledShare, kLeastSample, kMostSample)) / kStretch;
}

unsigned tally_bits(size_t size) {
  return bit_count(stretch_count(size) * kStretch / 16);
}

template <typename Visit>
void for_each_stretch(Bytes text, Visit visit) {
  const size_t count = stretch_count(text.size());
  for (size_t i = 0; i < count; ++i) visit(text.subspan(i * (text.size() / count), kStretch));
}

size_t count_free(const ByteSet& used) {
  size_t free = 256;
  for (const u8 bits : used.bits) free -= std::popcount(bits);
  return free;
}

// Tokens that share a slot vote, as in Boyer and Moore's majority algorithm: another token takes
// one from the count, and has the slot once that is 0. A frequent one so keeps most of its count.
void count_tokens(Bytes text, std::span<Tally> tallies) {
  const unsigned bits = tally_bits(text.size());
  std::ranges::fill(tallies, Tally{});
  hot_loop([&] {
    for_each_stretch(text, [&](Bytes stretch) {
      for_each_token(stretch, [&](const u8* start, size_t size) {
        if (size < 2 || size > Word::kLongest) return true;
        const Key key = Key::of(start, size);
        Tally& tally = tallies[key.hash(bits)];
        if (tally.count == 0) tally.key = key;
        tally.count += tally.key == key ? 1 : -1;
        return true;
      });
    });
  });
}

}  // namespace

std::optional<Dictionary> choose(Bytes text, Workspace& workspace) {
  if (text.size() < kLeastText) return {};
  const ScanKernels kernels = scan_kernels();
  ByteSet used;
  for_each_stretch(text, [&](Bytes stretch) { kernels.add_bytes(stretch, used); });
  if (count_free(used) < kLeastCodes) return {};

  const Workspace::Scope scope(workspace);
  auto tallies = workspace.take<Tally>(size_t{1} << tally_bits(text.size()));
  count_tokens(text, tallies);
  const u64 sampled = stretch_count(text.size()) * kStretch;
  const u64 least_count = std::max<u64>(divide_up(kLeastUses * sampled, text.size()), 4);
  const auto is_rare = [&](const Tally& own) { return own.count < least_count; };
  tallies = {tallies.begin(), std::remove_if(tallies.begin(), tallies.end(), is_rare)};
  std::ranges::sort(tallies, std::greater(),
                    [](const Tally& own) { return std::pair(own.saving(), own.word()); });
  // The sample flatters its own words, so they must save a sixth of it.
  const auto keep_the_best = [&] {
    tallies = tallies.first(std::min(tallies.size(), count_free(used)));
    u64 saving = 0;
    for (const Tally& own : tallies) saving += own.saving();
    return saving >= sampled / 6;
  };
  if (!keep_the_best()) return {};
  kernels.add_bytes(text, used);
  if (!keep_the_best()) return {};

  Dictionary dictionary;
  auto next = tallies.begin();
  for (size_t code = 0; code < dictionary.size(); ++code) {
    const bool is_free = !used.has(static_cast<u8>(code)) && next != tallies.end();
    dictionary[code] = is_free ? next++->word() : Word::of(static_cast<u8>(code));
  }
  return dictionary;
}

size_t choose_memory(size_t size) {
  return size < kLeastText ? 0 : (sizeof(Tally) << tally_bits(size)) + Workspace::kOverhead;
}

}  // namespace lanezip::words
