// The reference's match finders.
#pragma once

#include "kernels/backend.h"

namespace lanezip::scalar {

size_t find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace);
size_t find_copies_memory(size_t size, Search search);
// find_copies() for a search that skips.
size_t parse_skipping(Bytes text, Search search, std::span<Copy> copies, Workspace& workspace);

void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace);
size_t longest_matches_memory(size_t size, Window window);

}  // namespace lanezip::scalar
