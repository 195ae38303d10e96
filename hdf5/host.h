// The calls that the filter makes into HDF5.
//
// The plugin does not link to HDF5, so one build serves whichever copy loads it, such as h5py's
// own. A callback finds that copy from its own return address. The types and constants are from
// HDF5's public headers, and have been the same since 1.10.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace lanezip::hdf5 {

using Id = std::int64_t;  // hid_t

struct FilterSettings {
  unsigned flags = 0;
  std::vector<unsigned> parameters;
};

class Host {
 public:
  explicit Host(const void* return_address);
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host();

  // Without parameters if HDF5 cannot be asked.
  [[nodiscard]] FilterSettings settings_of(Id properties, int filter) const;

  // Adds a cause to the error that the current callback is about to return.
  void report(const std::string& cause) const;

 private:
  // Null if there is none.
  template <typename T>
  T* find(const char* name) const;

  void* library_ = nullptr;
};

}  // namespace lanezip::hdf5
