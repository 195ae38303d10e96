// Match finding among the K nearest positions with the same hash.
//
// A bucket holds its K latest positions side by side, each with 10 more bits of its hash, so there
// are no chains to follow. A segment is taken in four passes. Vectors hash every position. A loop
// with no branch inserts them all, and keeps what each found in its bucket. Vectors compare the
// extra bits, which leaves a bit for each position that very likely has a match. And the parser
// jumps from bit to bit, so a literal costs it nothing.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/find_copies.cc"
#include <hwy/foreach_target.h>

#include <algorithm>
#include <utility>

#include "cpu/kernels-inl.h"
#include "cpu/vectors-inl.h"
#include "kernels/parse.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

// An entry is a position over its check bits. An empty one reads as position 0, which is harmless:
// if that matches, it is also in the bucket.
constexpr unsigned kCheckBits = 10;
constexpr u32 kCheckMask = low_bits(kCheckBits);
static_assert(kMaxSearchSize << kCheckBits <= u64{1} << 32);

constexpr u32 kHashBatch = 512;  // its hashes stay in the first-level cache
constexpr u32 kInsertAhead = 16;

// Lane i takes `count` bytes from byte i + first on.
constexpr std::array<u8, 32> lanes_from(u32 first, u32 count) {
  std::array<u8, 32> shuffle{};
  for (u32 i = 0; i < shuffle.size(); ++i) {
    shuffle[i] = static_cast<u8>(i % 4 < count ? first + i / 4 + i % 4 : 0x80);
  }
  return shuffle;
}

struct Hashes {
  alignas(64) std::array<u32, kHashBatch + kInsertAhead> buckets{};
  alignas(64) std::array<u32, kHashBatch> entries;
};

HWY_INLINE void hash_batch(const u8* text, u32 begin, u32 count, Search search, Hashes& hashes) {
  static constexpr auto kHead = lanes_from(0, 4);
  static constexpr std::array kTails{lanes_from(4, 1), lanes_from(4, 2)};
  const Tag<u32> tag;
  const auto head_lanes = load_vector(kHead.data());
  const auto tail_lanes = load_vector(kTails[search.hash_bytes - 5].data());
  const int bucket_shift = static_cast<int>(32 - search.hash_bits);
  auto places = hn::ShiftLeft<kCheckBits>(hn::Add(hn::Iota(tag, 0), splat(begin)));
  for (size_t i = 0; i < count; i += kLanes<u32>) {
    const auto bytes = hn::LoadDup128(Tag<u8>(), text + begin + i);
    const auto head = hn::BitCast(tag, hn::TableLookupBytes(bytes, head_lanes));
    const auto tail = hn::BitCast(tag, hn::TableLookupBytesOr0(bytes, tail_lanes));
    const auto hash =
        hn::Add(hn::Mul(head, splat(kHeadMultiplier)), hn::Mul(tail, splat(kTailMultiplier)));
    store_vector(&hashes.buckets[i], hn::ShiftRightSame(hash, bucket_shift));
    store_vector(&hashes.entries[i], hn::OrAnd(places, hn::ShiftRight<6>(hash), splat(kCheckMask)));
    places = hn::Add(places, splat(static_cast<u32>(kLanes<u32> << kCheckBits)));
  }
}

// Copies the bucket to `found`, and then pushes the entry into it.
template <u32 K>
HWY_INLINE void insert(u32* bucket, u32 entry, u32* found) {
  if constexpr (K == 1) {
    *found = std::exchange(*bucket, entry);
  } else if constexpr (K == 2) {
    const u64 old = load<u64>(bucket);
    store(found, old);
    store(bucket, old << 32 | entry);
  } else {
    const hn::Full128<u32> tag;
    auto newer = hn::Set(tag, entry);
    for (u32 i = 0; i < K; i += 4) {
      const auto old = hn::Load(tag, bucket + i);
      hn::Store(old, tag, found + i);
      hn::Store(hn::CombineShiftRightBytes<12>(tag, old, newer), tag, bucket + i);
      newer = old;
    }
  }
}

// Sets bit i if one of the K entries that position i found has its check bits.
template <u32 K>
HWY_INLINE void mark_batch(const u32* entries, const u32* found, u32 count, u8* marks) {
  const Tag<u32> tag;
  constexpr u32 kStep = kLanes<u32>;
  for (size_t i = 0; i < count; i += 8) {
    u64 bits = 0;
    for (size_t lane = i; lane < i + 8; lane += kStep) {
      // Transposes, so that each vector holds one entry of every position.
      Vector<u32> parts[K];
      for (u32 k = 0; k < K; ++k) parts[k] = load_vector(found + lane * K + k * kStep);
      for (u32 width = K; width > 1; width /= 2) {
        Vector<u32> split[K];
        for (u32 k = 0; k < K / 2; ++k) {
          split[k] = hn::ConcatEven(tag, parts[2 * k + 1], parts[2 * k]);
          split[K / 2 + k] = hn::ConcatOdd(tag, parts[2 * k + 1], parts[2 * k]);
        }
        for (u32 k = 0; k < K; ++k) parts[k] = split[k];
      }
      const auto own = load_vector(entries + lane);
      auto least = splat(kCheckMask);
      for (u32 k = 0; k < K; ++k)
        least = hn::Min(least, hn::And(hn::Xor(parts[k], own), splat(kCheckMask)));
      bits |= bits_of(tag, hn::Eq(least, hn::Zero(tag))) << (lane - i);
    }
    marks[i / 8] = static_cast<u8>(bits);
  }
}

template <u32 K>
struct BucketFinder {
  const u8* text;
  const u32* found;  // K entries for each position of the segment
  const u8* marks;
  u32 begin;
  Copy* out;

  [[nodiscard]] u32 skip(u32 position, u32 end) const {
    for (; position < end; position += 56) {
      const u64 bits = load<u64>(marks + position % kSegmentSize / 8) >> position % 8;
      if (HWY_LIKELY(bits != 0)) return position + std::countr_zero(bits);
    }
    return position;
  }

  [[nodiscard]] Copy best(u32 position, u32 limit) const {
    const u32* const entries = found + size_t{position % kSegmentSize} * K;
    if constexpr (K == 1) {
      const u32 source = entries[0] >> kCheckBits;
      return {position, std::min(probe(position, source), limit), position - source};
    }
    u32 best = 0;  // the length over the source, so that the nearest wins a tie
    LANEZIP_UNROLL(8)
    for (u32 k = 0; k < K; ++k) {
      const u32 source = entries[k] >> kCheckBits;
      best = std::max(best, std::min(probe(position, source), limit) << 24 | source);
    }
    return {position, best >> 24, position - (best & 0xFFFFFF)};
  }

  [[nodiscard]] u32 ahead(u32 position, u32 distance, u32 limit) const {
    u32 length = 0;
    u32 step = 0;
    do {
      step = probe(position + length, position + length - distance);
      length += step;
    } while (step == kProbeLength && length < limit);
    return std::min(length, limit);
  }

  [[nodiscard]] u32 behind(u32 position, u32 distance, u32 limit) const {
    static_assert(kLongestBackStep == sizeof(u64));
    const u8* const source = text + position - distance;
    if (HWY_UNLIKELY(position - distance < sizeof(u64))) {
      u32 length = 0;
      while (length < limit && *(source - 1 - length) == text[position - 1 - length]) ++length;
      return length;
    }
    return std::min<u32>(
        std::countl_zero(load<u64>(source - 8) ^ load<u64>(text + position - 8)) / 8, limit);
  }

  void emit(Copy copy) { *out++ = copy; }

  [[nodiscard]] u32 probe(size_t a, size_t b) const {
    u64 equal = 0;
    for (size_t i = 0; i < kProbeLength; i += kLanes<u8>) {
      equal |= bits_of(Tag<u8>(), hn::Eq(load_vector(text + a + i), load_vector(text + b + i)))
               << i;
    }
    return std::countr_zero(~equal);
  }
};

template <u32 K>
HWY_NOINLINE void index_segment(const u8* text, u32 begin, u32 end, Search search, u32* table,
                                u32* found, u8* marks) {
  Hashes hashes;
  for (u32 batch = begin; batch < end; batch += kHashBatch) {
    const auto count = static_cast<u32>(round_up(std::min(kHashBatch, end - batch), 8));
    hash_batch(text, batch, count, search, hashes);
    for (size_t eight = 0; eight < count; eight += 8) {
      LANEZIP_UNROLL(8)
      for (size_t i = eight; i < eight + 8; ++i) {
        if constexpr (K > 2) prefetch(table + size_t{hashes.buckets[i + kInsertAhead]} * K);
        insert<K>(table + size_t{hashes.buckets[i]} * K, hashes.entries[i], found + i * K);
      }
    }
    mark_batch<K>(hashes.entries.data(), found, count, marks);
    found += kHashBatch * K;
    marks += kHashBatch / 8;
  }
}

template <u32 K, bool kGreedy>
[[gnu::flatten]] HWY_NOINLINE Copy* parse(BucketFinder<K> finder, Search search, u32 end) {
  search.lookahead = kGreedy ? 0 : std::max(search.lookahead, 1U);  // tells the compiler
  parse_segment(finder, search, finder.begin, end);
  return finder.out;
}

template <u32 K>
size_t find_with(Bytes text, Search search, Copy* copies, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto table = workspace.take<u32>(size_t{K} << search.hash_bits);
  const auto found = workspace.take<u32>(size_t{K} * kSegmentSize);
  std::fill(table.begin(), table.end(), 0);
  std::array<u8, kSegmentSize / 8 + sizeof(u64)> marks{};
  const auto size = static_cast<u32>(text.size());
  Copy* out = copies;
  for (u32 begin = 0; begin < size; begin += kSegmentSize) {
    const u32 end = std::min(begin + kSegmentSize, size);
    index_segment<K>(text.data(), begin, end, search, table.data(), found.data(), marks.data());
    const BucketFinder<K> finder{text.data(), found.data(), marks.data(), begin, out};
    out = search.lookahead == 0 ? parse<K, true>(finder, search, end)
                                : parse<K, false>(finder, search, end);
  }
  return out - copies;
}

}  // namespace

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace) {
  constexpr std::array kFinders{find_with<1>, find_with<2>, find_with<4>, find_with<8>};
  return kFinders[std::countr_zero(search.candidates)](text, search, copies.data(), workspace);
}

size_t find_copies_memory(size_t, Search search) {
  const size_t buckets = (size_t{1} << search.hash_bits) + kSegmentSize;
  return buckets * search.candidates * sizeof(u32) + 2 * Workspace::kOverhead;
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
