// The kernels of one Highway target. kernels/backend.h has their contracts.
#if defined(LANEZIP_CPU_KERNELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LANEZIP_CPU_KERNELS_INL_H
#undef LANEZIP_CPU_KERNELS_INL_H
#else
#define LANEZIP_CPU_KERNELS_INL_H
#endif

#include <hwy/highway.h>

#include "kernels/backend.h"

// Some kernels wait on memory or on a chain of scalar steps, and gain nothing by AVX-512. They are
// not compiled for it where the AVX2 copy has been, which Highway does first unless it is the
// baseline.
#define LANEZIP_BORROWS_AVX2 \
  (HWY_TARGET == HWY_AVX3 && (HWY_TARGETS & HWY_AVX2) != 0 && HWY_STATIC_TARGET != HWY_AVX2)

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

void bwt(Bytes text, MutableBytes last, Marks marks, std::span<u32> rows, Workspace& workspace);
size_t bwt_memory(size_t size);

void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                 Workspace& workspace);
size_t inverse_bwt_memory(size_t size);

void inverse_rotations(Runs last, u32 origin, MutableBytes text, Workspace& workspace);
size_t inverse_rotations_memory(size_t size);

size_t find_runs(Bytes bytes, MutableBytes heads, std::span<u32> lengths);

void mtf_encode(MutableBytes bytes, MtfList& list);
void mtf_decode(MutableBytes ranks, MtfList& list);

size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace);
void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths, Workspace& workspace);

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace);
size_t find_copies_memory(size_t size, Search search);
// find_copies() for a search that skips.
size_t parse_skipping(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace);

void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace);
size_t longest_matches_memory(size_t size, Window window);

size_t replace_pair(Bytes text, BytePair pair, u8 code, MutableBytes packed, std::span<u32> places);

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
