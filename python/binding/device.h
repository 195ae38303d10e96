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

// Of a buffer in host memory, which the caller keeps from moving.
inline std::uintptr_t address_of(nb::handle buffer) {
  return reinterpret_cast<std::uintptr_t>(View(buffer).bytes().data());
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
  ~DeviceContext() { close(); }

  // Freeing waits for all the work on the device, which may itself be waiting for Python.
  void close() {
    if (context_ == nullptr) return;
    const Unlocked gil;
    lanezip_cuda_close(std::exchange(context_, nullptr));
  }

  // From the address and the size of each input. The frames are written straight into the objects.
  nb::list compress(const std::vector<std::array<std::uintptr_t, 2>>& inputs,
                    const Options& options, std::uintptr_t stream) {
    std::vector<Result> results(inputs.size());
    Items items;
    for (const auto& [input, size] : inputs) {
      const auto room = results[items.size()].reserve(compress_bound(size, options));
      items.push_back({input, size, reinterpret_cast<std::uintptr_t>(room.data()), room.size()});
    }
    const std::vector<size_t> sizes = code(items, options, stream);
    nb::list frames;
    for (size_t i = 0; i < sizes.size(); ++i) {
      results[i].commit(sizes[i]);
      frames.append(results[i].take());
    }
    return frames;
  }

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
