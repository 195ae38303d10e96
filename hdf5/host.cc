#include "hdf5/host.h"

#include <dlfcn.h>

#include <algorithm>

namespace lanezip::hdf5 {
namespace {

// From H5T_class_t, H5T_order_t and H5T_sign_t.
constexpr int kIntegerClass = 0;
constexpr int kFloatClass = 1;
constexpr int kCompoundClass = 6;
constexpr int kComplexClass = 11;
constexpr int kBigEndian = 1;
constexpr int kUnsigned = 0;

}  // namespace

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

template <typename Result, typename... Arguments>
Result Host::call(const char* name, Arguments... arguments) const {
  auto* const function = find<Result(Arguments...)>(name);
  return function != nullptr ? function(arguments...) : static_cast<Result>(-1);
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

void Host::change_settings(Id properties, int filter, const FilterSettings& settings) const {
  call<int>("H5Pmodify_filter", properties, filter, settings.flags, settings.parameters.size(),
            settings.parameters.data());
}

std::vector<int> Host::pipeline_of(Id properties) const {
  auto* const get =
      find<int(Id, unsigned, unsigned*, std::size_t*, unsigned*, std::size_t, char*, unsigned*)>(
          "H5Pget_filter2");
  if (get == nullptr) return {};
  std::vector<int> filters(std::max(call<int>("H5Pget_nfilters", properties), 0));
  for (unsigned i = 0; i < filters.size(); ++i)
    filters[i] = get(properties, i, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
  return filters;
}

std::vector<std::uint64_t> Host::chunk_shape(Id properties) const {
  constexpr int kHighestRank = 32;
  std::vector<std::uint64_t> shape(kHighestRank);
  const int rank = call<int>("H5Pget_chunk", properties, kHighestRank, shape.data());
  shape.resize(std::clamp(rank, 0, kHighestRank));
  return shape;
}

std::optional<NumberType> Host::number_type(Id type) const {
  const std::optional<NumberType> real = real_type(type);
  return real ? real : complex_type(type);
}

std::optional<NumberType> Host::real_type(Id type) const {
  const int type_class = call<int>("H5Tget_class", type);
  if (type_class != kIntegerClass && type_class != kFloatClass) return {};
  NumberType number{.size = static_cast<unsigned>(call<std::size_t>("H5Tget_size", type)),
                    .big_endian = call<int>("H5Tget_order", type) == kBigEndian};
  if (type_class == kIntegerClass) {
    number.kind = call<int>("H5Tget_sign", type) == kUnsigned ? 'u' : 'i';
  } else {
    // bfloat16 has the exponent of a float32. That of a float16 has a bias of 15.
    constexpr std::size_t kFloat32Bias = 127;
    const bool is_bfloat =
        number.size == 2 && call<std::size_t>("H5Tget_ebias", type) == kFloat32Bias;
    number.kind = is_bfloat ? 'b' : 'f';
  }
  return number;
}

// HDF5 has had a class for complex numbers only since 2.0. h5py writes a compound of two floats.
std::optional<NumberType> Host::complex_type(Id type) const {
  const auto part = [&](Id opened) {
    const std::optional<NumberType> number = real_type(opened);
    call<int>("H5Tclose", opened);
    return number;
  };
  const int type_class = call<int>("H5Tget_class", type);
  std::optional<NumberType> number;
  if (type_class == kComplexClass) {
    number = part(call<Id>("H5Tget_super", type));
  } else if (type_class == kCompoundClass && call<int>("H5Tget_nmembers", type) == 2) {
    number = part(call<Id>("H5Tget_member_type", type, 0U));
    if (number != part(call<Id>("H5Tget_member_type", type, 1U))) return {};
  }
  if (!number || number->kind != 'f') return {};
  number->kind = 'c';
  number->size *= 2;
  return number->size == call<std::size_t>("H5Tget_size", type) ? number : std::nullopt;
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
