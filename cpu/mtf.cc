// Move-to-front: a byte is coded as its rank in a list of all byte values, and then moves to the
// front of the list.
//
// The encoder would have to search the list, so it keeps none. A byte's rank is the number of
// distinct bytes seen since its last use, and RecencyBitmap counts those in constant time.
//
// The decoder needs no search, and after a BWT most ranks are small. It keeps the first 16 entries,
// the near ones, in a register, where a move is one shuffle. A larger rank also shifts the far
// entries in memory, a vector at a time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/mtf.cc"
#include <hwy/foreach_target.h>

#include <algorithm>
#include <utility>

#include "base/vectors-inl.h"
#include "cpu/kernels-inl.h"
#include "kernels/scalar.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

constexpr size_t kNear = 16;  // a byte shuffle reaches across 128 bits
constexpr size_t kFar = 256;  // the other 240 entries, padded to whole vectors
using NearTag = hn::Full128<u8>;
using Near = hn::Vec<NearTag>;

// Row r is the shuffle that moves lane r to the front.
alignas(kNear) constexpr auto kMoves = [] {
  std::array<std::array<u8, kNear>, kNear> moves{};
  for (u8 rank = 0; rank < kNear; ++rank) {
    moves[rank][0] = rank;
    for (u8 lane = 1; lane < kNear; ++lane) moves[rank][lane] = lane <= rank ? lane - 1 : lane;
  }
  return moves;
}();

// From kFar - n on, this is a mask of the first n entries.
constexpr auto kSetThenClear = [] {
  std::array<u8, 2 * kFar> bytes{};
  std::fill_n(bytes.begin(), kFar, 0xFF);
  return bytes;
}();

// The lanes of `part` move up by one, and the last lane of `before` comes first.
template <typename V>
HWY_INLINE V shift_in(V part, V before) {
  const hn::DFromV<V> tag;
  // A shift of bytes stays within 128 bits, so each half needs the half before it.
  if constexpr (kLanes<u8> != kNear) before = hn::ConcatLowerUpper(tag, part, before);
  return hn::CombineShiftRightBytes<kNear - 1>(tag, part, before);
}

// The entries that are not near. They are loaded and stored only as aligned vectors, and shifted in
// registers: a load from one byte earlier would span two recent stores, and wait for both to
// retire.
class FarList {
 public:
  explicit FarList(const MtfList& list) {
    std::copy(list.begin() + kNear, list.end(), far_.begin());
  }

  void save(MtfList& list) const {
    std::copy_n(far_.begin(), list.size() - kNear, list.begin() + kNear);
  }

  // Moves an entry that is not near to the front.
  HWY_INLINE void move_rank(Near& near, size_t rank) {
    const Tag<u8> tag;
    rank -= kNear;
    auto before = in_each_half(near);
    near = hn::CombineShiftRightBytes<kNear - 1>(NearTag(), near, hn::Set(NearTag(), far_[rank]));
    const u8* moving = &kSetThenClear[kFar - 1 - rank];
    const auto shift = [&](size_t first, size_t end) HWY_ATTR {
      LANEZIP_UNROLL(16)
      for (size_t i = first; i < end; i += kLanes<u8>) {
        const auto part = hn::Load(tag, &far_[i]);
        hn::Store(hn::IfVecThenElse(load_vector(moving + i), shift_in(part, before), part), tag,
                  &far_[i]);
        before = part;
      }
    };
    // A loop that stopped at the rank would be mispredicted nearly every time.
    shift(0, kCommon);
    if (rank >= kCommon) shift(kCommon, kFar);
  }

 private:
  static constexpr size_t kCommon = 64;

  template <typename V>
  static HWY_INLINE Vector<u8> in_each_half(V near) {
    if constexpr (kLanes<u8> != kNear) {
      return hn::Combine(hn::Twice<hn::DFromV<V>>(), near, near);
    } else {
      return near;
    }
  }

  alignas(64) std::array<u8, kFar> far_{};
};

HWY_INLINE Near move_near_to_front(Near near, size_t rank) {
  return hn::TableLookupBytes(near, hn::Load(NearTag(), kMoves[rank].data()));
}

// A bit for each time slot. Input byte i takes slot kFirstFree + i, and the 256 slots before those
// stand for the initial list, its front last. A slot is live while it is the latest use of its
// byte, so a byte's rank is the number of live slots after its own:
//
//   byte   a b c b | now      a has rank 2
//   live   1 0 1 1 | 1 1 ...
//
// That is a population count in the slot's own word, plus after_[word] for the later words. Slots
// still to come start as live, so that taking one changes nothing. There are kSlots - now of them
// to subtract, and since kSlots is a multiple of 256, adding `now` to a byte does that.
class RecencyBitmap {
 public:
  static constexpr size_t kWords = kLanes<u8>;  // so that one vector addition updates after_
  static constexpr u32 kSlots = 64 * kWords;
  static constexpr u32 kFirstFree = 256;

  explicit RecencyBitmap(const MtfList& list) {
    for (u32 rank = 0; rank < list.size(); ++rank) slot_of_[list[rank]] = kFirstFree - 1 - rank;
  }

  // Replaces up to kSlots - kFirstFree bytes, and then moves the live slots back to the first 256.
  HWY_INLINE void encode(MutableBytes bytes) {
    live_.fill(~u64{0});
    for (size_t word = 0; word < kWords; ++word)
      after_[word] = static_cast<u8>(64 * (kWords - 1 - word) - 1);
    auto after = load_vector(after_.data());
    u32 now = kFirstFree;
    LANEZIP_UNROLL(4)
    for (u8& byte : bytes) {
      const size_t slot = std::exchange(slot_of_[byte], now);
      const u8 rank = rank_of(slot, now++);
      live_[slot / 64] &= ~(u64{1} << slot % 64);
      after = hn::Add(after, load_vector(kFirstLanes[slot / 64].data()));
      store_vector(after_.data(), after);
      byte = rank;
    }
    for (u32& slot : slot_of_) slot = kFirstFree - 1 - rank_of(slot, now);
  }

  void save(MtfList& list) const {
    for (u32 byte = 0; byte < list.size(); ++byte)
      list[kFirstFree - 1 - slot_of_[byte]] = static_cast<u8>(byte);
  }

 private:
  // Row n has -1 in its first n lanes.
  alignas(32) static constexpr auto kFirstLanes = [] {
    std::array<std::array<u8, kWords>, kWords> rows{};
    for (size_t n = 0; n < kWords; ++n) std::fill_n(rows[n].begin(), n, 0xFF);
    return rows;
  }();

  [[nodiscard]] HWY_INLINE u8 rank_of(size_t slot, u32 now) const {
    return static_cast<u8>(std::popcount(live_[slot / 64] >> slot % 64) + after_[slot / 64] + now);
  }

  alignas(32) std::array<u8, kWords> after_;  // live slots in later words, less one
  std::array<u64, kWords> live_;
  std::array<u32, 256> slot_of_;
};

}  // namespace

void mtf_encode(MutableBytes bytes, MtfList& list) {
  constexpr size_t kChunk = RecencyBitmap::kSlots - RecencyBitmap::kFirstFree;
  RecencyBitmap recency(list);
  for (size_t start = 0; start < bytes.size(); start += kChunk) {
    recency.encode(bytes.subspan(start, std::min(kChunk, bytes.size() - start)));
  }
  recency.save(list);
}

void mtf_decode(MutableBytes ranks, MtfList& list) {
  if (kEmulated) return scalar_backend().mtf_decode(ranks, list);
  FarList rest(list);
  Near near = hn::LoadU(NearTag(), list.data());
  LANEZIP_UNROLL(2)
  for (u8& rank : ranks) {
    if (HWY_LIKELY(rank < kNear)) {
      near = move_near_to_front(near, rank);
    } else {
      rest.move_rank(near, rank);
    }
    rank = hn::GetLane(near);
  }
  hn::StoreU(near, NearTag(), list.data());
  rest.save(list);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
