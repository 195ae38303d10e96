// Which tokens should leave a text.
#pragma once

#include <optional>

#include "codecs/counters/tokens.h"

namespace lanezip::counters {

struct Plan {
  Layout layout;
  // For each column of counters, the key_of() of its tokens. Identifiers are told by their size.
  std::vector<u32> keys;
  // Whether a column is a time that moves in small steps. A text with one gains unless it repeats
  // itself at length. Without one the estimate is less sure, and needs a trial.
  bool has_clock = false;
};

// Whether any number keeps changing in the same surroundings. Reads only the survey's spots.
bool may_have_counters(const Survey& survey);

// From these samples of the block. Nothing if it would gain too little.
std::optional<Plan> make_plan(Bytes block, std::span<const Stretch> samples);

}  // namespace lanezip::counters
