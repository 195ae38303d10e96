// lanezip/cuda.h for lanezip.cuda, which has already turned arrays into addresses and sizes.
#pragma once

#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include "interpreter.h"
#include "lanezip/cuda.h"

namespace lanezip::python {

// The statuses of C have the numbers of ErrorCode, but for two that these calls do not give.
inline Error error_of(lanezip_status status, const lanezip_error& error) {
  return {status <= LANEZIP_TRUNCATED ? static_cast<ErrorCode>(status) : ErrorCode::backend,
          error.message};
}

inline void* as_pointer(std::uintptr_t address) {
  return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

inline int device_of(std::uintptr_t address) {
  int device = 0;
  lanezip_error error;
  const Unlocked gil;
  if (const auto status = lanezip_cuda_device_of(as_pointer(address), &device, &error))
    throw error_of(status, error);
  return device;
}

// The address and the size of a buffer in host memory, which the caller keeps from moving.
inline nb::tuple place_of(nb::handle buffer, bool writable) {
  const View view(buffer, PyBUF_ANY_CONTIGUOUS | (writable ? PyBUF_WRITABLE : 0));
  return nb::make_tuple(reinterpret_cast<std::uintptr_t>(view.bytes().data()), view.bytes().size());
}

class DeviceContext {
 public:
  // The input and its size, and the output and its capacity.
  using Items = std::vector<std::array<std::uintptr_t, 4>>;

  DeviceContext(int device, bool checks) {
    lanezip_error error;
    const Unlocked gil;
    const unsigned flags = checks ? 0 : LANEZIP_CUDA_UNCHECKED;
    if (const auto status = lanezip_cuda_open(device, nullptr, flags, &context_, &error))
      throw error_of(status, error);
  }
  DeviceContext(const DeviceContext&) = delete;
  DeviceContext& operator=(const DeviceContext&) = delete;
  ~DeviceContext() { lanezip_cuda_close(context_); }

  // Without options it decompresses. Returns the sizes.
  std::vector<size_t> code(const Items& given, const std::optional<Options>& options,
                           std::uintptr_t stream) {
    std::vector<lanezip_item> items;
    for (const auto& [input, size, output, capacity] : given) {
      items.push_back({as_pointer(input), size, as_pointer(output), capacity, 0});
    }
    const lanezip_options own =
        options ? c_options(*options) : lanezip_options LANEZIP_OPTIONS_INIT;
    const auto run = options ? lanezip_cuda_compress_batch : lanezip_cuda_decompress_batch;
    size_t done = 0;
    lanezip_error error;
    const Unlocked gil;
    const lanezip_status status =
        run(context_, items.data(), items.size(), &done, &own, as_pointer(stream), &error);
    if (status != LANEZIP_OK) throw error_of(status, error);
    std::vector<size_t> sizes;
    for (const lanezip_item& item : items) sizes.push_back(item.output_size);
    return sizes;
  }

 private:
  static lanezip_options c_options(const Options& options) {
    lanezip_options own = LANEZIP_OPTIONS_INIT;
    own.format = options.format.c_str();
    own.method = options.method.c_str();
    own.protect = options.protect.c_str();
    own.block_size = options.block_size;
    own.level = options.level;
    own.order = options.order;
    own.parity = options.parity;
    own.lossy = options.lossy;
    own.clip = options.clip;
    own.long_range = options.long_range;
    own.dtype = options.dtype.c_str();
    return own;
  }

  lanezip_cuda* context_ = nullptr;
};

}  // namespace lanezip::python
