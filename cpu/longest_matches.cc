// The exact longest match in a window.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/longest_matches.cc"
#include <hwy/foreach_target.h>

#include "cpu/kernels-inl.h"
#include "kernels/scalar_matches.h"

HWY_BEFORE_NAMESPACE();
namespace lanezip::HWY_NAMESPACE {

void longest_matches(Bytes text, Window window, std::span<Match> matches, Workspace& workspace) {
  scalar::longest_matches(text, window, matches, workspace);
}

size_t longest_matches_memory(size_t size, Window window) {
  return scalar::longest_matches_memory(size, window);
}

}  // namespace lanezip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
