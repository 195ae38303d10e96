// Compressing a pipe that someone reads the result of while it is still open.
#pragma once

#include <functional>

#include "cli/files/input.h"
#include "cli/settings.h"

namespace lanezip::cli {

// A regular file never keeps a reader waiting, so its blocks end where they always do.
inline bool is_live(const Input& input, const Settings& settings) {
  return settings.action == Action::compress && settings.flush_after && !input.is_regular();
}

// Like compress(), but ends the block once its oldest byte has waited for Settings::flush_after.
// `flushed` runs each time that all the input so far has reached the sink. A request for an
// OrderlyStop ends the input.
void compress_live(Source& source, const Sink& sink, const Settings& settings,
                   const std::function<void()>& flushed);

}  // namespace lanezip::cli
