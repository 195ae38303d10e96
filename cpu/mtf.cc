// Move-to-front. Most ranks are small, so the first 16 entries live in a register, where a move is
// one shuffle. A larger rank shifts the rest of the list in memory, whole and without a branch.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/mtf.cc"
#include <hwy/foreach_target.h>

#include <algorithm>

#include "cpu/kernels-inl.h"
#include "cpu/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

namespace {

constexpr size_t kNear = 16;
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

// A load from kFar - n gives a mask of the first n lanes.
constexpr auto kSetThenClear = [] {
  std::array<u8, 2 * kFar> bytes{};
  std::fill_n(bytes.begin(), kFar, 0xFF);
  return bytes;
}();

// The list in memory. Its first kNear entries are stale while a register holds them.
class List {
 public:
  explicit List(const MtfList& list) { std::copy(list.begin(), list.end(), entries()); }

  Near near() { return hn::Load(NearTag(), entries()); }
  u8 at(size_t rank) { return entries()[rank]; }

  void save(Near near, MtfList& list) {
    hn::Store(near, NearTag(), entries());
    std::copy_n(entries(), list.size(), list.begin());
  }

  HWY_INLINE size_t far_rank_of(u8 byte) {
    size_t index = 0;
    for (size_t group = kFar; group > 0;) {  // downwards, so that the padding never wins
      group -= 64;
      u64 bits = 0;
      for (size_t i = 0; i < 64; i += kLanes<u8>) {
        bits |= bits_of(Tag<u8>(), hn::Eq(load_vector(far() + group + i), splat(byte))) << i;
      }
      const size_t here = group + std::countr_zero(bits);
      index = HWY_UNLIKELY(bits == 0) ? index : here;
    }
    return kNear + index;
  }

  HWY_INLINE Near move_far_to_front(Near near, size_t rank, u8 byte) {
    hn::Store(near, NearTag(), entries());
    const u8* const moving = &kSetThenClear[kFar - (rank + 1 - kNear)];
    for (size_t i = kFar; i > 0;) {
      i -= kLanes<u8>;
      store_vector(far() + i, hn::IfVecThenElse(load_vector(moving + i), load_vector(far() + i - 1),
                                                load_vector(far() + i)));
    }
    return hn::CombineShiftRightBytes<kNear - 1>(NearTag(), near, hn::Set(NearTag(), byte));
  }

 private:
  u8* far() { return storage_.data() + 64; }
  u8* entries() { return far() - kNear; }

  alignas(64) std::array<u8, 64 + kFar> storage_{};
};

HWY_INLINE Near move_near_to_front(Near near, size_t rank) {
  return hn::TableLookupBytes(near, hn::Load(NearTag(), kMoves[rank].data()));
}

// The same move from the mask of the match, which spares the trip through a scalar register.
HWY_INLINE Near move_match_to_front(Near near, Near match, Near wanted) {
  const hn::Full128<u64> halves;
  const auto found = hn::BitCast(halves, match);
  const auto up_to_match = hn::Or(found, hn::Sub(found, hn::Set(halves, 1)));
  const auto reached = hn::Eq(hn::ShiftLeftBytes<8>(halves, found), hn::Zero(halves));
  const Near moving = hn::BitCast(NearTag(), hn::IfThenElseZero(reached, up_to_match));
  return hn::IfVecThenElse(moving, hn::CombineShiftRightBytes<kNear - 1>(NearTag(), near, wanted),
                           near);
}

}  // namespace

void mtf_encode(MutableBytes bytes, MtfList& list) {
  List rest(list);
  Near near = rest.near();
  for (u8& byte : bytes) {
    const Near wanted = hn::Set(NearTag(), byte);
    const auto match = hn::Eq(near, wanted);
    if (const u64 bits = bits_of(NearTag(), match); HWY_LIKELY(bits != 0)) {
      near = move_match_to_front(near, hn::VecFromMask(NearTag(), match), wanted);
      byte = static_cast<u8>(std::countr_zero(bits));
    } else {
      const size_t rank = rest.far_rank_of(byte);
      near = rest.move_far_to_front(near, rank, byte);
      byte = static_cast<u8>(rank);
    }
  }
  rest.save(near, list);
}

void mtf_decode(MutableBytes ranks, MtfList& list) {
  List rest(list);
  Near near = rest.near();
  for (u8& rank : ranks) {
    near = HWY_LIKELY(rank < kNear) ? move_near_to_front(near, rank)
                                    : rest.move_far_to_front(near, rank, rest.at(rank));
    rank = hn::GetLane(near);
  }
  rest.save(near, list);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
