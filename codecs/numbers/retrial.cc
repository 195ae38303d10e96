#include "codecs/numbers/retrial.h"

#include "codecs/stages/nested.h"

namespace lanezip::numbers {
namespace {

constexpr size_t kLeastArrays = 2 * kMiB;
// The sample is a stretch from every kSpacing bytes of the arrays.
constexpr size_t kStretch = 4 * kKiB;
constexpr size_t kSpacing = 16 * kStretch;

}  // namespace

bool passes_retrial(Bytes block, const Plan& plan, size_t payload_size, Tuning tuning,
                    const Backend& backend, Workspace& workspace) {
  std::vector<Bytes> stretches;
  size_t in_arrays = 0;
  for (const Segment& segment : plan.segments) {
    if (segment.kind == Segment::Kind::array) {
      for (size_t at = kSpacing / 2; at + kStretch <= segment.size; at += kSpacing) {
        stretches.push_back(block.subspan(at, kStretch));
      }
      in_arrays += segment.size;
    }
    block = block.subspan(segment.size);
  }
  if (!plan.repeats_little || stretches.size() * kSpacing < kLeastArrays) return false;

  const Workspace::Scope scope(workspace);
  const MutableBytes sample = workspace.take<u8>(stretches.size() * kStretch);
  u8* to = sample.data();
  // trial_cost() compares the halves, so each comes from all over.
  for (const size_t first : {0, 1}) {
    for (size_t i = first; i < stretches.size(); i += 2)
      to = std::ranges::copy(stretches[i], to).out;
  }
  const u64 theirs = in_arrays * trial_cost(sample, tuning, backend, workspace) / (8 * 256);
  // The byte method would learn more from the whole, for which 4% is allowed. A 64th of the payload
  // is not worth a second pass.
  return plan.coded_arrays() < theirs - theirs / 24 + payload_size / 64;
}

}  // namespace lanezip::numbers
