// The sliding-window suffix tree of Fiala and Greene (1989): the serial baseline for
// longest_matches(), and an independent judge of its lengths. It is no part of the library.
#pragma once

#include "kernels/matches.h"

namespace lanezip::bench {

// Gives every position a longest match, though not always the nearest. The window's size must be
// less than 32,768.
void suffix_tree_matches(Bytes text, Window window, std::span<Match> matches);

}  // namespace lanezip::bench
