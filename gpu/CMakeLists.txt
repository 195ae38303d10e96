option(LANEZIP_CUDA "Build the gpu back end if the CUDA Toolkit is found" ON)
option(LANEZIP_CUDA_QUICK "Compile CUDA to PTX, and for this machine's cards only" OFF)

lanezip_folder(gpu
  SOURCES adapter.cc architectures.cc cuda_runtime.cc device.cc guest.cc host_kernels.cc layout.cc
    proof.cc queue.cc self_test.cc stream_cache.cc
  USES lanezip_kernels)

include(find_cuda.cmake)
if(NOT LANEZIP_NO_CUDA_BECAUSE)
  include(cuda.cmake)
endif()

# An array that is spent is used again as another type.
target_compile_options(lanezip_gpu PRIVATE -fno-strict-aliasing)
lanezip_glue(lanezip_gpu)
