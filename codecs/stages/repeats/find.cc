// The match-finding kernels look at every position for short copies nearby. Repeats are long and
// may be a gigabyte away, so only anchors are looked up here: the few positions whose own
// bytes say so. A repeat has the same anchors as its source, and is grown both ways from one.
#include "codecs/stages/repeats/repeats.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/scan.h"

namespace lanezip::repeats {
namespace {

constexpr u64 kMultiplier = 0x9E3779B97F4A7C15;
// A repeat goes on after so many changed bytes: a counter or a time, but not a whole field.
constexpr size_t kMostChanged = 8;

// The positions below `end` that find_by_hash() picks. They are listed a piece at a time, so that
// no branch on the data lies between one look-up and the next, and their cache misses overlap.
class Anchors {
 public:
  Anchors(const u8* bytes, size_t end, unsigned spacing)
      : bytes_(bytes), end_(end), mask_(static_cast<u8>(spacing - 1)) {}

  // The first at or after `at`, which must not go back. Returns `end` or more if there is none.
  size_t next(size_t at) {
    while (true) {
      while (taken_ < count_) {
        if (const size_t anchor = list_[taken_++]; anchor >= at) return anchor;
      }
      at = std::max(at, listed_);
      if (at >= end_) return at;
      listed_ = std::min(at + kPiece, end_);
      count_ = find_by_hash(bytes_, at, listed_, mask_, list_.data());
      taken_ = 0;
    }
  }

 private:
  static constexpr size_t kPiece = 2 * kKiB;

  const u8* bytes_;
  size_t end_;
  u8 mask_;
  size_t listed_ = 0;  // the end of the piece
  size_t count_ = 0;
  size_t taken_ = 0;
  std::array<u32, kPiece + 3> list_;
};

// A hash of 32 or 64 bytes. Its multiplications are independent, except the last.
u64 key_of(const u8* bytes, size_t size) {
  const auto half = [](const u8* from) {
    u64 sum = 0;
    for (size_t i = 0; i < 32; i += 8) sum = std::rotl(sum, 23) + load<u64>(from + i) * kMultiplier;
    return sum;
  };
  return (half(bytes) + (size > 32 ? std::rotl(half(bytes + 32), 5) : 0)) * kMultiplier;
}

// The latest anchor with some key. The check spares a look at a far text that does not match.
struct Entry {
  u32 position;
  u32 check;
};

unsigned table_bits(size_t size, Wanted wanted) {
  return bit_count(size / wanted.spacing + 1);
}

size_t common_length_before(const u8* a, const u8* b, size_t most) {
  size_t length = 0;
  while (length + 8 <= most && load<u64>(a - length - 8) == load<u64>(b - length - 8)) length += 8;
  while (length < most && *(a - length - 1) == *(b - length - 1)) ++length;
  return length;
}

// The repeat that goes on at the same distance after a few changed bytes. Its length is 0 if none
// does.
Copy sequel_of(Copy repeat, Bytes block) {
  const size_t end = repeat.position + repeat.length;
  for (size_t at = end + 1; at <= end + kMostChanged && at + kShortest <= block.size(); ++at) {
    const size_t length =
        common_length(&block[at], &block[at - repeat.distance], block.size() - at);
    if (length >= kShortest)
      return {static_cast<u32>(at), static_cast<u32>(length), repeat.distance};
  }
  return {};
}

}  // namespace

List find(Bytes block, Wanted wanted, Workspace& workspace) {
  const auto repeats = workspace.take<Copy>(block.size() / kShortest);
  const Workspace::Scope scope(workspace);
  const unsigned bits = table_bits(block.size(), wanted);
  const auto latest = workspace.take<Entry>(size_t{1} << bits);
  std::ranges::fill(latest, Entry{});
  const u8* const bytes = block.data();
  size_t count = 0;
  size_t covered = 0;
  const size_t end = block.size() - std::min(block.size(), wanted.key_size);
  Anchors anchors(bytes, end, wanted.spacing);
  for (size_t at = anchors.next(0); at < end; at = anchors.next(at + 1)) {
    const u64 key = key_of(bytes + at, wanted.key_size);
    const Entry own{static_cast<u32>(at), static_cast<u32>(key >> 8) | 1};
    const auto [source, check] = std::exchange(latest[key >> (64 - bits)], own);
    if (check != own.check) continue;
    const size_t ahead = common_length(bytes + source, bytes + at, block.size() - at);
    if (ahead < wanted.key_size) continue;
    const size_t behind =
        common_length_before(bytes + source, bytes + at, std::min<size_t>(source, at - covered));
    Copy part{static_cast<u32>(at - behind), static_cast<u32>(behind + ahead),
              static_cast<u32>(at - source)};
    // Also past a match that is too short, so that the search stays linear.
    at += ahead - 1;
    size_t parts = 0;
    size_t longest = 0;
    for (; part.length >= kShortest; part = sequel_of(part, block)) {
      repeats[count + parts++] = part;
      longest = std::max<size_t>(longest, part.length);
      if (longest < wanted.shortest && parts == 2) break;
    }
    if (longest < wanted.shortest) continue;
    count += parts;
    covered = repeats[count - 1].position + repeats[count - 1].length;
    at = covered - 1;
  }
  return repeats.first(count);
}

size_t find_memory(size_t size, Wanted wanted) {
  return list_memory(size) + (sizeof(Entry) << table_bits(size, wanted)) + Workspace::kOverhead;
}

}  // namespace lanezip::repeats
