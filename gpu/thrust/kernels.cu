// nvcc compiles this as it is, and the host compiler through host.cc.
#include "gpu/kernels.h"
#include "gpu/thrust/bwt.cuh"
#include "gpu/thrust/copies.cuh"
#include "gpu/thrust/inverse.cuh"
#include "gpu/thrust/longest.cuh"

namespace lanezip::gpu::LANEZIP_BUILD {

const Kernels& kernels() {
  static constexpr Kernels kKernels{sort_batch, invert_batch, find_copies_batch,
                                    longest_matches_batch};
  return kKernels;
}

}  // namespace lanezip::gpu::LANEZIP_BUILD
