// The only way for a functor to reach memory.
#pragma once

#include "gpu/queue.h"

#ifdef __CUDACC__
#define LANEZIP_BUILD cuda
#else
#define LANEZIP_BUILD host
#endif

namespace lanezip::gpu::LANEZIP_BUILD {

// An array in a queue's pool. An index past the end means the last element, so that wrong data can
// lead to a wrong result, which is caught, but never to a stray access.
template <typename T>
class DeviceSpan {
 public:
  // Never empty.
  DeviceSpan(Queue& queue, size_t size)
      : data_(static_cast<T*>(queue.take(size * sizeof(T)))), last_(static_cast<u32>(size - 1)) {}

  DeviceSpan(T* data, size_t size)
      : data_(data), last_(static_cast<u32>(lesser<size_t>(size, ~u32{0}) - 1)) {}

  LANEZIP_PORTABLE T operator[](u32 index) const { return *at(index); }
  LANEZIP_PORTABLE void set(u32 index, T value) const { *at(index) = value; }
  LANEZIP_PORTABLE T* at(u32 index) const { return data_ + lesser(index, last_); }
  LANEZIP_PORTABLE u32 size() const { return last_ + 1; }
  LANEZIP_PORTABLE DeviceSpan from(u32 index) const {
    DeviceSpan rest = *this;
    rest.data_ = at(index);
    rest.last_ -= lesser(index, last_);
    return rest;
  }

  [[nodiscard]] DeviceSpan part(size_t start, size_t size) const { return {data_ + start, size}; }
  [[nodiscard]] DeviceSpan first(size_t size) const { return part(0, size); }
  // The same bytes as another type.
  template <typename Other>
  [[nodiscard]] DeviceSpan<Other> as() const {
    return {reinterpret_cast<Other*>(data_), bytes() / sizeof(Other)};
  }

  // For copies and for CUB, never to be followed on the host.
  [[nodiscard]] T* address() const { return data_; }
  [[nodiscard]] size_t bytes() const { return size_t{size()} * sizeof(T); }

 private:
  T* data_;
  u32 last_;
};

// Two numbers that one access moves, and one scan handles.
struct alignas(8) Pair {
  u32 first;
  u32 second;

  LANEZIP_PORTABLE Pair operator+(Pair other) const {
    return {first + other.first, second + other.second};
  }
};

// The widest access that a thread can make.
struct alignas(16) Quad {
  u32 words[4];
};

}  // namespace lanezip::gpu::LANEZIP_BUILD
