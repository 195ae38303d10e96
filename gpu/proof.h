// The host's checks of a device's copies and matches. They prove that each one is true of the text,
// and so safe to code, but not that it is the best.
#pragma once

#include "kernels/matches.h"

namespace lanezip::gpu {

// The copies are in order, apart, each within a segment, and repeat earlier bytes of the text.
bool copies_hold(Bytes text, std::span<const Copy> copies);

// Each position's match is none, or keeps to the window and repeats earlier bytes of the text.
bool matches_hold(Bytes text, Window window, std::span<const Match> matches);

}  // namespace lanezip::gpu
