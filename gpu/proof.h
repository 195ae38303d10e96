// The host's checks of a device's results. A copy or match is proved true of the text, and so safe
// to code, but not to be the best.
#pragma once

#include "kernels/backend.h"

namespace lanezip::gpu {

// The copies are in order, apart, each within a segment, and repeat earlier bytes of the text.
bool copies_hold(Bytes text, std::span<const Copy> copies);

// Each position's match is none, or keeps to the window and repeats earlier bytes of the text.
bool matches_hold(Bytes text, Window window, std::span<const Match> matches);

// The runs and rows, which keep to the contract of Backend::inverse_bwt(), are the transform of
// some text. `links` is scratch, one for each row. Slow, as it walks a single chain.
bool marks_hold(Runs last, Marks marks, std::span<const u32> rows, std::span<u32> links);

}  // namespace lanezip::gpu
