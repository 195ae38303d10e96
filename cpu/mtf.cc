// Move-to-front. Most ranks are small, so the first 16 entries live in a register, where a move is
// one shuffle. A larger rank also shifts the list in memory, a vector at a time.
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

// A load from kLanes - n gives a mask of the first n lanes.
constexpr auto kSetThenClear = [] {
  std::array<u8, 2 * kLanes<u8>> bytes{};
  std::fill_n(bytes.begin(), kLanes<u8>, 0xFF);
  return bytes;
}();

// The list in memory. Its first kNear entries are stale while a register holds them.
class List {
 public:
  explicit List(const MtfList& list) { std::copy(list.begin(), list.end(), entries()); }

  Near near() { return hn::Load(NearTag(), entries()); }

  void save(Near near, MtfList& list) {
    hn::Store(near, NearTag(), entries());
    std::copy_n(entries(), list.size(), list.begin());
  }

  // These move an entry that is not near to the front. The first returns its rank.
  HWY_INLINE size_t move_byte(Near& near, u8 byte) {
    auto shifted = push(near, byte);
    for (u8* part = far();; part += kLanes<u8>) {
      const u64 found = bits_of(Tag<u8>(), hn::Eq(load_vector(part), splat(byte)));
      if (found != 0) {
        shift_through(part, shifted, std::countr_zero(found));
        return part - entries() + std::countr_zero(found);
      }
      shifted = shift_whole(part, shifted);
    }
  }

  HWY_INLINE void move_rank(Near& near, size_t rank) {
    auto shifted = push(near, entries()[rank]);
    u8* part = far();
    for (rank -= kNear; rank >= kLanes<u8>; rank -= kLanes<u8>, part += kLanes<u8>) {
      shifted = shift_whole(part, shifted);
    }
    shift_through(part, shifted, rank);
  }

 private:
  // Returns the first vector of far entries as it would be after a shift.
  HWY_INLINE Vector<u8> push(Near& near, u8 byte) {
    hn::Store(near, NearTag(), entries());
    near = hn::CombineShiftRightBytes<kNear - 1>(NearTag(), near, hn::Set(NearTag(), byte));
    return load_vector(far() - 1);
  }

  // Returns the same for the next vector.
  static HWY_INLINE Vector<u8> shift_whole(u8* part, Vector<u8> shifted) {
    const auto next = load_vector(part + kLanes<u8> - 1);
    store_vector(part, shifted);
    return next;
  }

  static HWY_INLINE void shift_through(u8* part, Vector<u8> shifted, size_t last_lane) {
    const auto moving = load_vector(&kSetThenClear[kLanes<u8> - 1 - last_lane]);
    store_vector(part, hn::IfVecThenElse(moving, shifted, load_vector(part)));
  }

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
  LANEZIP_UNROLL(2)
  for (u8& byte : bytes) {
    const Near wanted = hn::Set(NearTag(), byte);
    const auto match = hn::Eq(near, wanted);
    if (const u64 bits = bits_of(NearTag(), match); HWY_LIKELY(bits != 0)) {
      near = move_match_to_front(near, hn::VecFromMask(NearTag(), match), wanted);
      byte = static_cast<u8>(std::countr_zero(bits));
    } else {
      byte = static_cast<u8>(rest.move_byte(near, byte));
    }
  }
  rest.save(near, list);
}

void mtf_decode(MutableBytes ranks, MtfList& list) {
  List rest(list);
  Near near = rest.near();
  LANEZIP_UNROLL(2)
  for (u8& rank : ranks) {
    if (HWY_LIKELY(rank < kNear)) {
      near = move_near_to_front(near, rank);
    } else {
      rest.move_rank(near, rank);
    }
    rank = hn::GetLane(near);
  }
  rest.save(near, list);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
