// An HDF5 filter that stores each chunk as one .lnz frame. The user gives one optional parameter,
// the level. The filter adds those of hdf5/hint.h.
//
// The few constants and the struct below are HDF5's plugin interface, from H5Zdevelop.h and
// H5PLextern.h.
#include <algorithm>
#include <cstdlib>

#include "hdf5/hint.h"
#include "hdf5/host.h"
#include "lanezip/lanezip.h"

namespace lanezip::hdf5 {
namespace {

// The HDF Group leaves the ids from 32,768 to 65,535 for private use.
constexpr int kFilterId = 0xC1A7;
constexpr unsigned kReverseFlag = 0x100;
constexpr int kFilterPlugin = 0;
constexpr unsigned kHighestLevel = 9;

// HDF5 calls this when a dataset is created. A bad level is refused here: later HDF5 would take the
// filter's failure to mean that the chunk is to be stored as it is, and say nothing.
int set_local(Id properties, Id type, Id /*chunk*/) noexcept {
  const Host host(__builtin_return_address(0));
  FilterSettings settings = host.settings_of(properties, kFilterId);
  std::vector<unsigned>& parameters = settings.parameters;
  if (!parameters.empty() && parameters[0] > kHighestLevel) {
    host.report("the level must be from 1 to 9, not " + std::to_string(parameters[0]));
    return -1;
  }
  const std::vector<unsigned> hint = hint_parameters(host, properties, type, kFilterId);
  if (hint.empty() && parameters.size() <= 1) return 0;
  // Properties that were copied from another dataset come with its hint. Level 0 is the default.
  parameters.resize(1);
  parameters.insert(parameters.end(), hint.begin(), hint.end());
  host.change_settings(properties, kFilterId, settings);
  return 0;
}

// Replaces `*buffer`, and returns how many of its bytes count. 0 is a failure, and changes nothing.
std::size_t filter(unsigned flags, std::size_t parameter_count, const unsigned* parameters,
                   std::size_t size, std::size_t* capacity, void** buffer) noexcept {
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.threads = 1;
  const bool reads = (flags & kReverseFlag) != 0;
  std::size_t room = 0;
  std::string dtype;
  if (reads) {
    std::uint64_t original = 0;
    if (lanezip_original_size(*buffer, size, &original, nullptr) != LANEZIP_OK) return 0;
    if (original >= SIZE_MAX) return 0;
    room = original;
  } else {
    // A dataset that another release created may have any level, and anything after it.
    if (parameter_count != 0) {
      options.level = static_cast<int>(std::min(parameters[0], kHighestLevel));
      dtype = spell_hint({parameters + 1, parameter_count - 1});
      options.dtype = dtype.c_str();
    }
    const auto find_room = [&] {
      return lanezip_compress_bound(size, &room, &options, nullptr) == LANEZIP_OK;
    };
    if (!find_room()) {
      options.dtype = nullptr;
      if (!find_room()) return 0;
    }
  }
  void* const output = std::malloc(room + 1);
  std::size_t written = 0;
  const auto code = reads ? lanezip_decompress : lanezip_compress;
  if (output == nullptr ||
      code(*buffer, size, output, room, &written, &options, nullptr) != LANEZIP_OK ||
      written == 0) {
    std::free(output);
    return 0;
  }
  std::free(*buffer);
  *buffer = output;
  *capacity = room;
  return written;
}

struct FilterClass {
  int version = 1;
  int id = kFilterId;
  unsigned has_encoder = 1;
  unsigned has_decoder = 1;
  const char* name = "lanezip";
  void (*can_apply)() = nullptr;
  decltype(&set_local) prepare = set_local;
  decltype(&filter) run = filter;
};

constexpr FilterClass kFilter;

}  // namespace
}  // namespace lanezip::hdf5

// NOLINTBEGIN(readability-identifier-naming): HDF5 looks for these names.
extern "C" [[gnu::visibility("default")]] int H5PLget_plugin_type() {
  return lanezip::hdf5::kFilterPlugin;
}

extern "C" [[gnu::visibility("default")]] const void* H5PLget_plugin_info() {
  return &lanezip::hdf5::kFilter;
}
// NOLINTEND(readability-identifier-naming)
