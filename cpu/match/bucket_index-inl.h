// A hash table of the eight latest positions with each hash.
//
// A bucket holds its entries side by side, the latest first, so there are no chains to follow:
//
//   entry   | position: 22 bits | check: 10 more bits of the hash |
//
// Inserting a position shifts its bucket along by one. What the bucket held before is the
// position's candidates. One whose check agrees is a hit. Only 1 in 1,024 other texts agree by
// chance, so the parser seldom spends a cache miss on a candidate that does not match.
#if defined(LANEZIP_CPU_BUCKET_INDEX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_BUCKET_INDEX_INL_H
#undef LANEZIP_CPU_BUCKET_INDEX_INL_H
#else
#define LANEZIP_CPU_BUCKET_INDEX_INL_H
#endif

#include "base/hot_loop.h"
#include "base/vectors-inl.h"
#include "kernels/parse.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

// An entry is a position over its check bits. An empty one reads as position 0, which is harmless:
// if that matches, it is also in the bucket.
inline constexpr unsigned kCheckBits = 10;
inline constexpr u32 kCheckMask = low_bits(kCheckBits);
static_assert(kMaxSearchSize << kCheckBits <= u64{1} << 32);

// What one segment found, at each kSearchStride-th position.
struct Candidates {
  static constexpr size_t kCount = size_t{kCandidates} * kSegmentSize / kSearchStride;

  alignas(64) std::array<u32, kCount> entries;
  std::array<u8, kCount / 8 + sizeof(u64)> hits;  // a bit for each entry

  static size_t first_of(u32 position) {
    return position % kSegmentSize / kSearchStride * kCandidates;
  }

  // The hits of `position`, under those of the positions after it: 56 bits at least.
  [[nodiscard]] u64 hits_from(u32 position) const {
    return load<u64>(&hits[first_of(position) / 8]) >> first_of(position) % 8;
  }
};

// Lane i takes `count` bytes from byte i + first on.
constexpr std::array<u8, 32> lanes_from(u32 first, u32 count) {
  std::array<u8, 32> shuffle{};
  for (u32 i = 0; i < shuffle.size(); ++i) {
    shuffle[i] = static_cast<u8>(i % 4 < count ? first + i / 4 + i % 4 : 0x80);
  }
  return shuffle;
}

class BucketIndex {
 public:
  static constexpr u32 kStep = 16;

  // The table is all zeros.
  BucketIndex(const u8* text, Search search, u32* table)
      : text_(text), search_(search), table_(table) {}

  void start_segment(u32 begin, u32 end, Candidates& candidates) {
    candidates_ = &candidates;
    begin_ = begin;
    size_ = end - begin;
    done_ = 0;
  }

  [[nodiscard]] bool pending() const { return done_ < size_; }

  // Inserts kStep positions.
  void step() {
    const size_t done = done_;
    const size_t first = done % kBatch;
    if (HWY_UNLIKELY(first == 0)) hash_batch();
    const u32* const buckets = opaque(&buckets_[first]);
    const u32* const entries = opaque(&entries_[first]);
    u32* const found = opaque(&candidates_->entries[done / kSearchStride * kCandidates]);
    u8* const hits = &candidates_->hits[done / kSearchStride * kCandidates / 8];
    u32* const table = table_;
    done_ = done + kStep;
    LANEZIP_UNROLL(16)
    for (size_t i = 0; i < kStep; ++i) {
      u32* const bucket = table + size_t{buckets[i]} * kCandidates;
      prefetch(table + size_t{buckets[i + kStep]} * kCandidates);
      if (i % kSearchStride == 0)
        hits[i / kSearchStride] =
            keep_bucket(bucket, entries[i], found + i / kSearchStride * kCandidates);
      insert(bucket, entries[i]);
    }
  }

 private:
  static constexpr size_t kBatch = 512;  // its hashes stay in the first-level cache

  static auto checks_agree(Vector<u32> a, Vector<u32> b) {
    return hn::Eq(hn::And(hn::Xor(a, b), splat(kCheckMask)), splat(0U));
  }

  // Hashes one step beyond the batch, for the prefetch.
  HWY_NOINLINE void hash_batch() {
    static constexpr auto kHead = lanes_from(0, 4);
    static constexpr std::array kTails{lanes_from(4, 1), lanes_from(4, 2), lanes_from(4, 3)};
    const Tag<u32> tag;
    const auto head_lanes = load_vector(kHead.data());
    const auto tail_lanes = load_vector(kTails[search_.hash_bytes - 5].data());
    const auto bucket_shift = splat(32 - search_.hash_bits);
    const auto begin = static_cast<u32>(begin_ + done_);
    const u8* const text = text_ + begin;
    const size_t count = std::min(kBatch, size_ - done_) + 2 * kStep;
    auto places = hn::ShiftLeft<kCheckBits>(hn::Add(hn::Iota(tag, 0), splat(begin)));
    LANEZIP_UNROLL(2)
    for (size_t i = 0; i < count; i += kLanes<u32>) {
      const auto bytes = hn::LoadDup128(Tag<u8>(), text + i);
      const auto head = hn::BitCast(tag, hn::TableLookupBytes(bytes, head_lanes));
      const auto tail = hn::BitCast(tag, hn::TableLookupBytesOr0(bytes, tail_lanes));
      const auto hash =
          hn::Add(hn::Mul(head, splat(kHeadMultiplier)), hn::Mul(tail, splat(kTailMultiplier)));
      store_vector(&buckets_[i], hn::Shr(hash, bucket_shift));
      store_vector(&entries_[i], hn::OrAnd(places, hn::ShiftRight<6>(hash), splat(kCheckMask)));
      places = hn::Add(places, splat(static_cast<u32>(kLanes<u32> << kCheckBits)));
    }
  }

  // Returns the hits.
  static u8 keep_bucket(const u32* bucket, u32 entry, u32* found) {
    u64 hits = 0;
    for (u32 i = 0; i < kCandidates; i += kLanes<u32>) {
      const auto old = load_vector(bucket + i);
      store_vector(found + i, old);
      hits |= bits_of(Tag<u32>(), checks_agree(old, splat(entry))) << i;
    }
    return static_cast<u8>(hits);
  }

  static void insert(u32* bucket, u32 entry) {
    alignas(32) static constexpr std::array<u32, 8> kRotation{kLanes<u32> - 1, 0, 1, 2, 3, 4, 5, 6};
    auto carried = splat(entry);
    for (u32 i = 0; i < kCandidates; i += kLanes<u32>) {
      const auto rotated = permute(load_vector(bucket + i), load_vector(kRotation.data()));
      store_vector(bucket + i, hn::IfThenElse(hn::FirstN(Tag<u32>(), 1), carried, rotated));
      carried = rotated;
    }
  }

  const u8* text_;
  Search search_;
  u32* table_;
  Candidates* candidates_ = nullptr;
  size_t begin_ = 0;
  size_t size_ = 0;
  size_t done_ = 0;
  alignas(64) std::array<u32, kBatch + 3 * kStep> buckets_;
  alignas(64) std::array<u32, kBatch + 3 * kStep> entries_;
};

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
