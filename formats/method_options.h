// The options that only some methods take. Each Codec says which, and the messages name the methods
// from the table.
#pragma once

#include <array>
#include <string>

#include "codecs/codec.h"
#include "lanezip/lanezip.hpp"

namespace lanezip {

// The names of the methods that pass a test, in the order of the table.
inline std::string method_names(bool (*passes)(const Codec&), std::string_view separator) {
  std::string names;
  for (const Codec* codec : all_codecs()) {
    if (!passes(*codec)) continue;
    if (!names.empty()) names += separator;
    names += codec->name;
  }
  return names;
}

struct MethodOption {
  std::string_view description;  // the subject of the error message
  bool (*is_set)(const Options& options);
  bool (*taken_by)(const Codec& codec);
};

inline constexpr std::array kMethodOptions{
    MethodOption{"an order", [](const Options& options) { return options.order != 0; },
                 [](const Codec& codec) { return codec.takes_order; }},
    MethodOption{"a lossy step or a clipping ratio",
                 [](const Options& options) { return options.lossy != 0 || options.clip != 0; },
                 [](const Codec& codec) { return codec.lossy != nullptr; }},
    MethodOption{"a long range", [](const Options& options) { return options.long_range != 0; },
                 [](const Codec& codec) { return codec.codes_parts; }},
};

// Throws ErrorCode::invalid_argument if an option is set that `method` does not take. A name that
// is not in the table, such as "bz2", takes none.
inline void check_method_options(const Options& options, std::string_view method) {
  if (!options.dtype.empty() && method != "numbers" &&
      (method == "bz2" || !options.method.empty())) {
    throw Error(
        ErrorCode::invalid_argument,
        "a dtype goes only with a bare level or the method numbers, not " + std::string(method));
  }
  for (const MethodOption& option : kMethodOptions) {
    if (!option.is_set(options)) continue;
    const Codec* const codec = codec_by_name(method);
    if (codec != nullptr && option.taken_by(*codec)) continue;
    throw Error(ErrorCode::invalid_argument,
                std::string(option.description) + " goes only with the method " +
                    method_names(option.taken_by, " or ") + ", not " + std::string(method));
  }
}

// Parity can leave out a payload's suffixes only if the method can tell where they start.
inline void require_prefix_method(std::string_view method) {
  const auto has_suffixes = [](const Codec& codec) { return codec.suffix_size != nullptr; };
  const Codec* const codec = codec_by_name(method);
  if (codec != nullptr && has_suffixes(*codec)) return;
  throw Error(ErrorCode::invalid_argument, "protecting the prefix goes only with the method " +
                                               method_names(has_suffixes, " or "));
}

}  // namespace lanezip
