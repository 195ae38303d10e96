// What a program outside the build needs of the simulated CUDA runtime.
#include <cuda_runtime_api.h>

#include "tests/simulator/simulator.h"

#pragma GCC visibility push(default)
extern "C" {

void* rig_allocate(size_t size) {
  void* memory = nullptr;
  cudaMalloc(&memory, size);
  return memory;
}

int rig_select(int device) {
  return cudaSetDevice(device);
}

int rig_reset() {
  return cudaDeviceReset();
}

size_t rig_pinned_ever() {
  return lanezip::simulator::resources().pinned_allocations.created;
}

size_t rig_pinned_now() {
  return lanezip::simulator::resources().pinned_allocations.live;
}

void* rig_stream() {
  cudaStream_t stream = nullptr;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  return stream;
}

// It has not yet happened when this returns.
int rig_copy_on(void* stream, void* to, const void* from, size_t size) {
  return cudaMemcpyAsync(to, from, size, cudaMemcpyDeviceToDevice,
                         static_cast<cudaStream_t>(stream));
}

int rig_copy(void* to, const void* from, size_t size) {
  const cudaError_t status = cudaMemcpy(to, from, size, cudaMemcpyDefault);
  return status != cudaSuccess ? status : cudaStreamSynchronize(nullptr);
}
}
#pragma GCC visibility pop
