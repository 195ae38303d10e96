// Picks the words of a text from a sample of it.
#pragma once

#include <optional>

#include "codecs/stages/words/words.h"

namespace lanezip::words {

// The words get the byte values that the text lacks. There is no dictionary if they would save too
// little.
std::optional<Dictionary> choose(Bytes text, Workspace& workspace);
size_t choose_memory(size_t size);

}  // namespace lanezip::words
