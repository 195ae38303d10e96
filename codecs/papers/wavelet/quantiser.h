// The two ways to lose detail. Both act on the coefficients of the 9/7 wavelet, and weigh each band
// by its gain, so that a unit of error costs the image the same in all of them.
#pragma once

#include "codecs/papers/wavelet/plane.h"

namespace lanezip::wavelet {

// Samples are scaled up by this many bits first, so that the rounding in the lifts adds no noise.
inline constexpr unsigned kFractionBits = 4;

// Zeroes the details below the least threshold that leaves `ratio` coefficients below it for each
// one that is not. The ratio is in units of 1 / kClipUnit. The coarsest band always stays.
void clip(const Plane<i32>& image, u64 ratio);

// The band's share of a step that is given in units of a sample. At least 1.
u32 step_of(Band band, const Plane<i32>& image, u32 step);

void quantise(Band band, const Plane<i32>& image, u32 band_step);
void dequantise(Band band, const Plane<i32>& image, u32 band_step);

}  // namespace lanezip::wavelet
