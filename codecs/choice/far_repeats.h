// An array that repeats itself is the byte method's, however well its values are predicted. A trial
// is too short to reach such repeats, so these look for a few snippets of the array elsewhere in
// it.
#pragma once

#include "codecs/stages/survey.h"

namespace lanezip::choice {

// How many of the range's spots recur in the survey's window. That is a 64th of the block, so even
// one tells of many more outside it.
size_t spots_in_window(const Survey& survey, Stretch range);

// Whether many short snippets also occur far from their own place. The frames of a simulation
// repeat with scattered changes, in pieces that are too short for the search for long repeats.
bool has_scattered_repeats(Bytes array);

}  // namespace lanezip::choice
