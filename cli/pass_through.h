// Reading a mix of compressed and plain files, as `zcat -f` does.
#pragma once

#include "cli/files/input.h"
#include "cli/settings.h"

namespace lanezip::cli {

void copy_unchanged(Source& source, const Sink& sink);

// Decompresses `input`, or copies it if it is neither .lnz nor .bz2. `source` reads from `input`.
void decompress_or_copy(Input& input, Source& source, const Sink& sink, const Settings& settings);

}  // namespace lanezip::cli
