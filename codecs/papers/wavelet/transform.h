// Biorthogonal wavelets by lifting. All are exactly reversible, whatever the plane holds.
#pragma once

#include "codecs/papers/wavelet/plane.h"

namespace lanezip::wavelet {

// Named for the lengths of their two filters. The numbers are part of the format.
enum class Wavelet : u8 {
  five_three = 0,      // for sharp edges and noise
  thirteen_seven = 1,  // for smooth images
  nine_seven = 2,      // nearly orthogonal, so the one to quantise
};

void transform(const Plane<i32>& image, Wavelet wavelet);
void inverse_transform(const Plane<i32>& image, Wavelet wavelet);

}  // namespace lanezip::wavelet
