// Codes the bands of an image as run lengths and split fields, in either direction.
//
// A coefficient's prefix is coded in the context of its activity: a weighted sum of the buckets
// around it, in its own band, in the band one level coarser, and in the other bands of its level.
// Where all of those are zero, a run length says where the next coefficient is. Contexts read only
// the plane of prefixes, which no suffix bit ever reaches.
#pragma once

#include "codecs/papers/wavelet/plane.h"
#include "entropy/split_field.h"

namespace lanezip::wavelet {

// Half octaves would save about 1% of the size, but leave a third fewer bits to the suffixes.
using Magnitude = OctaveField;

// A wrong sign moves a coefficient by twice its magnitude. Small coefficients are most of them, so
// their signs are suffix bits, which need no parity. From this magnitude on, signs are protected.
inline constexpr u32 kLeastWithProtectedSign = 16;

// Rows are coded in pieces of this length, so the scratch does not grow with the width.
inline constexpr size_t kPieceSize = 256;

// Activities are below 2^30, and are told apart to a quarter of an octave.
inline constexpr size_t kActivityClasses = 116;

// All the images of a block share these.
struct CoefficientModels {
  using Prefixes = PrefixModel<Magnitude::kCount>;

  NumberModel coarsest;
  // For level 0, level 1 and the rest.
  std::array<std::array<Prefixes, kActivityClasses>, 3> by_activity;
  Prefixes after_run;
  std::array<std::array<AdaptiveBit, 9>, 3> signs;  // by direction, and the signs left and above
  // By the number of bits in the longest run possible.
  std::array<AdaptiveBit, bit_count(kPieceSize) + 1> run_is_cut;
  std::array<NumberModel, bit_count(kPieceSize) + 1> run_length;
};

// `prefixes` is scratch, with a byte for each coefficient.
void code_coefficients(SplitFieldEncoder& coder, CoefficientModels& models, const Plane<i32>& image,
                       u8* prefixes);
void code_coefficients(SplitFieldDecoder& coder, CoefficientModels& models, const Plane<i32>& image,
                       u8* prefixes);

}  // namespace lanezip::wavelet
