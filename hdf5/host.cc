#include "hdf5/host.h"

#include <dlfcn.h>

#include <algorithm>

namespace lanezip::hdf5 {

Host::Host(const void* return_address) {
  Dl_info caller{};
  if (dladdr(return_address, &caller) != 0)
    library_ = dlopen(caller.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

Host::~Host() {
  if (library_ != nullptr) dlclose(library_);
}

// A program that has HDF5 built in is no library to open, but may export it.
template <typename T>
T* Host::find(const char* name) const {
  return reinterpret_cast<T*>(dlsym(library_ != nullptr ? library_ : RTLD_DEFAULT, name));
}

FilterSettings Host::settings_of(Id properties, int filter) const {
  auto* const get =
      find<int(Id, int, unsigned*, std::size_t*, unsigned*, std::size_t, char*, unsigned*)>(
          "H5Pget_filter_by_id2");
  constexpr std::size_t kMostParameters = 16;
  FilterSettings settings{.parameters = std::vector<unsigned>(kMostParameters)};
  std::size_t count = kMostParameters;
  if (get == nullptr || get(properties, filter, &settings.flags, &count, settings.parameters.data(),
                            0, nullptr, nullptr) < 0) {
    return {};
  }
  settings.parameters.resize(std::min(count, kMostParameters));
  return settings;
}

void Host::report(const std::string& cause) const {
  auto* const push =
      find<int(Id, const char*, const char*, unsigned, Id, Id, Id, const char*, ...)>("H5Epush2");
  const Id* const error_class = find<Id>("H5E_ERR_CLS_g");
  const Id* const major = find<Id>("H5E_PLINE_g");
  const Id* const minor = find<Id>("H5E_BADVALUE_g");
  if (push == nullptr || error_class == nullptr || major == nullptr || minor == nullptr) return;
  constexpr Id kCurrentStack = 0;
  push(kCurrentStack, "lanezip", "filter", 0, *error_class, *major, *minor, "lanezip: %s",
       cause.c_str());
}

}  // namespace lanezip::hdf5
