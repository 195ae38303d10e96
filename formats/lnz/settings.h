// From the caller's options to a codec, its tuning and a block size. What makes no sense is refused
// with ErrorCode::invalid_argument.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "codecs/codec.h"
#include "formats/lnz/dtype.h"
#include "formats/method_options.h"
#include "lanezip/lanezip.hpp"

namespace lanezip::lnz {

inline constexpr int kMaxLevel = 9;
inline constexpr int kMaxStep = 65535;
inline constexpr int kMaxClip = 1000000;

// The options, checked and with the defaults filled in.
struct Settings {
  const Codec* codec = nullptr;
  Tuning tuning;
  size_t block_size = 0;
  bool lossy = false;

  [[nodiscard]] bool stores() const { return codec == &store_codec(); }
  [[nodiscard]] bool one_block() const { return codec->require_input != nullptr; }
};

[[noreturn]] inline void reject(const std::string& cause) {
  throw Error(ErrorCode::invalid_argument, cause);
}

inline const Codec& named_codec(const std::string& name) {
  if (const Codec* codec = codec_by_name(name)) return *codec;
  const std::string names = method_names([](const Codec&) { return true; }, ", ");
  reject("there is no method '" + name + "' to choose by name; the choices are " + names);
}

inline int checked_order(int order) {
  if (order < 1 || order > kMaxOrder) {
    reject("there is no order " + std::to_string(order) + "; orders run from 1 to " +
           std::to_string(kMaxOrder));
  }
  return order;
}

inline void allow_loss(const Options& options, Settings& settings) {
  if (options.lossy < 0 || options.lossy > kMaxStep) {
    reject("there is no lossy step " + std::to_string(options.lossy) + "; steps run from 1 to " +
           std::to_string(kMaxStep));
  }
  if (std::isnan(options.clip) || options.clip < 0 || options.clip > kMaxClip) {
    reject("the clipping ratio must be a number from 0 to " + std::to_string(kMaxClip));
  }
  settings.codec = settings.codec->lossy;
  settings.lossy = true;
  settings.tuning.step = std::max(options.lossy, 1);
  // The unit is a power of two, so this is exact and gives the same integer on every machine.
  settings.tuning.clip = static_cast<u64>(std::ceil(options.clip * kClipUnit));
}

// 0 for the default.
inline size_t asked_block_size(const Options& options) {
  if (options.long_range <= 1) return options.block_size;
  if (options.block_size != 0 && options.block_size != options.long_range) {
    reject("the size of a long range is the block size, so give only one of them");
  }
  return options.long_range;
}

inline Settings resolve(const Options& options) {
  Settings settings;
  if (options.level != 0) settings.tuning.level = options.level;
  const int level = settings.tuning.level;
  if (level < 1 || level > kMaxLevel) {
    reject("there is no level " + std::to_string(level) + "; levels run from 1 to " +
           std::to_string(kMaxLevel));
  }
  settings.codec = options.method.empty() ? codec_for_level(level) : &named_codec(options.method);
  settings.tuning.detects = options.method.empty();
  if (options.level == 0) settings.tuning.level = settings.codec->default_level;
  check_method_options(options, settings.codec->name);
  if (!options.dtype.empty()) settings.tuning.hint = parse_dtype(options.dtype);
  // The parts of a long block are what its repeats leave, and so may start anywhere in a value.
  if (options.long_range != 0) settings.tuning.hint = {};
  if (options.order != 0) settings.tuning.order = checked_order(options.order);
  if (options.lossy != 0 || options.clip != 0) allow_loss(options, settings);
  if (options.long_range != 0) settings.tuning.inner = std::exchange(settings.codec, &long_codec());
  const size_t asked = asked_block_size(options);
  settings.block_size = asked != 0 ? asked : settings.codec->block_size(settings.tuning);
  if (settings.block_size < kMinBlockSize || settings.block_size > kMaxBlockSize) {
    reject("the block size must be from 1 KiB to 1 GiB, not " +
           std::to_string(settings.block_size) + " bytes");
  }
  // Each block must start with a value.
  settings.block_size -=
      settings.block_size % std::max<size_t>(settings.tuning.hint.value_size(), 1);
  return settings;
}

}  // namespace lanezip::lnz
