// An array that repeats itself is the byte method's, however well its values are predicted. A trial
// is too short to reach such repeats, so these look for a few snippets of the array elsewhere in
// it.
#pragma once

#include "codecs/stages/survey.h"

namespace lanezip::choice {

struct WindowRepeats {
  // Spots of the range that recur in the survey's window. That is a 64th of the block, so even one
  // tells of many more outside it.
  size_t far = 0;
  // Repeats of 8 bytes within the window, counted at every fourth position.
  size_t near = 0;
};

// A spot is found only if its distance is a multiple of `alignment`, which is 1, 2, 4 or 8.
WindowRepeats repeats_in_window(const Survey& survey, Stretch range, size_t alignment);

// Whether many short snippets also occur far from their own place. The frames of a simulation
// repeat with scattered changes, in pieces that are too short for the search for long repeats.
bool has_scattered_repeats(Bytes array);

}  // namespace lanezip::choice
