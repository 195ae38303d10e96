// The CUDA context that our streams on one card live in, and how a thread borrows it.
//
// cudaSetDevice() would create the card's primary context, which cannot safely be given back, and
// would change the calling thread's device. So we use the driver's own calls. If the program has
// the primary context active we share it, since two contexts on a card take turns. Otherwise we
// make our own, which can be destroyed. Either is pushed on the thread's stack of contexts for each
// use and popped after it; the runtime API works on whichever is on top.
//
// With none on top, a runtime call that needs one activates the primary context of card 0. So
// outside a Context::Current we ask the runtime only for versions, errors, the list of devices and
// the driver's entry points.
//
// Only for builds with CUDA.
#pragma once

#include <cuda_runtime_api.h>

#include <optional>
#include <string>

#include "base/bytes.h"

struct CUctx_st;

namespace lanezip::gpu {

// CUDA also keeps each error for the thread's next cudaGetLastError(), where it would be blamed on
// an innocent launch, perhaps of another device. These two clear it.
bool succeeded(cudaError_t status) noexcept;
void check(cudaError_t status, const std::string& step);  // throws ErrorCode::backend

// Whether anything in the process has initialised the driver. Asking does not.
bool driver_is_initialised();
// Whether the device's primary context is active. The `gpu` back end never makes it so.
bool primary_context_is_active(int device) noexcept;
// The device that holds this memory, or -1 for the host. It asks the driver, which unlike the
// runtime never makes a context unasked.
int device_of_pointer(const void* pointer);

class Context {
 public:
  // Makes the context current to this thread while it lives.
  class Current {
   public:
    explicit Current(const Context& context);
    Current(const Current&) = delete;
    Current& operator=(const Current&) = delete;
    ~Current();

   private:
    // In any other mode, allocating or freeing would spoil a graph that another thread of the
    // program is capturing. The thread's own mode waits here.
    cudaStreamCaptureMode capture_mode_ = cudaStreamCaptureModeRelaxed;
  };

  // With `primary` it is that one in any case, since the program's own memory will live there.
  explicit Context(int device, bool primary = false);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  // False in a forked child, and once the program has reset a device whose context we share. All
  // that was made in the context is then gone, and must not even be freed.
  [[nodiscard]] bool alive() const noexcept;

 private:
  [[nodiscard]] std::optional<u64> identity() const noexcept;

  u64 generation_;
  int ordinal_;
  int device_ = 0;  // the driver's handle
  bool shared_;
  CUctx_st* handle_ = nullptr;
  std::optional<u64> identity_;  // a primary context keeps its handle over a reset, but not this
};

}  // namespace lanezip::gpu
