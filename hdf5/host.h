// The calls that the filter makes into HDF5.
//
// The plugin does not link to HDF5, so one build serves whichever copy loads it, such as h5py's
// own. A callback finds that copy from its own return address. The types and constants are from
// HDF5's public headers, and have been the same since 1.10.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lanezip::hdf5 {

using Id = std::int64_t;  // hid_t

struct FilterSettings {
  unsigned flags = 0;
  std::vector<unsigned> parameters;
};

struct NumberType {
  char kind = 0;  // 'i', 'u', 'f' or 'c' as in NumPy, or 'b' for bfloat16
  unsigned size = 0;
  bool big_endian = false;

  bool operator==(const NumberType&) const = default;
};

class Host {
 public:
  explicit Host(const void* return_address);
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  ~Host();

  // Without parameters if HDF5 cannot be asked.
  [[nodiscard]] FilterSettings settings_of(Id properties, int filter) const;

  // Changes nothing if HDF5 cannot be asked.
  void change_settings(Id properties, int filter, const FilterSettings& settings) const;

  // The filters' ids, in the order in which a chunk that is written passes them.
  [[nodiscard]] std::vector<int> pipeline_of(Id properties) const;

  [[nodiscard]] std::vector<std::uint64_t> chunk_shape(Id properties) const;

  // Nothing for a type that is not an integer, a float or a complex number.
  [[nodiscard]] std::optional<NumberType> number_type(Id type) const;

  // Adds a cause to the error that the current callback is about to return.
  void report(const std::string& cause) const;

 private:
  // Null if there is none.
  template <typename T>
  T* find(const char* name) const;

  // Calls a function of HDF5. If there is none, gives -1, which is how they fail.
  template <typename Result, typename... Arguments>
  Result call(const char* name, Arguments... arguments) const;

  // These two take any type, and give nothing for one of another class.
  [[nodiscard]] std::optional<NumberType> real_type(Id type) const;
  [[nodiscard]] std::optional<NumberType> complex_type(Id type) const;

  void* library_ = nullptr;
};

}  // namespace lanezip::hdf5
