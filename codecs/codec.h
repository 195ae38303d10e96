// The table of methods. A codec turns one block into bytes and back, and sees only the Backend.
#pragma once

#include <string>
#include <string_view>

#include "kernels/backend.h"
#include "kernels/fields.h"

namespace lanezip {

inline constexpr int kDefaultLevel = 5;
inline constexpr int kDefaultOrder = 3;
inline constexpr int kMaxOrder = 16;
inline constexpr size_t kMinBlockSize = kKiB;
inline constexpr u64 kClipUnit = 1 << 16;

struct Codec;

// What the caller says of the input: that it is an array of these values.
struct TypeHint {
  u8 width = 0;  // 2, 4 or 8, or 0 if there is no hint
  u8 parts = 1;  // of each value: 2 for a complex number
  bool big_endian = false;
  numbers::Type type = numbers::Type::unsigned_integer;
  u32 row = 0;  // in values, or 0 if it is not known

  [[nodiscard]] size_t value_size() const { return size_t{width} * parts; }
};

// What a codec may know of the user's options.
struct Tuning {
  int level = kDefaultLevel;
  int order = kDefaultOrder;  // the longest context of `ppmc`, in bytes
  // For a lossy codec only.
  u32 step = 1;                  // of the quantiser, in units of a sample
  u64 clip = 0;                  // the coefficients to drop for every kClipUnit that are kept
  const Codec* inner = nullptr;  // for long_codec() only: the method of its parts
  bool detects = false;          // no method was named, so see codecs/choice/choice.h
  TypeHint hint{};
};

// All spans are followed by kSlack bytes, and no block is empty.
struct Codec {
  u8 number;  // in block headers, so never reused
  std::string_view name;
  size_t (*block_size)(Tuning tuning) = nullptr;  // the default

  // Returns the size of the payload, or 0 if it does not fit: the caller then stores the block.
  size_t (*encode)(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
                   Workspace& workspace) = nullptr;
  // Fills all of `block`, or throws ErrorCode::damaged. The payload is untrusted.
  void (*decode)(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace);

  // The workspace that suffices for any block of up to `size` bytes.
  size_t (*encode_memory)(size_t size, Tuning tuning, const Backend& backend) = nullptr;
  size_t (*decode_memory)(size_t size, const Backend& backend);

  // Only for a method whose payload ends in a stream of suffixes, where damage moves single values
  // and no more. Returns the size of that stream, or 0 unless all before it passes its own check.
  // Whatever the stream then holds, decode() gives a block that is near the original.
  size_t (*suffix_size)(Bytes payload) = nullptr;

  // Only for a method that takes one kind of input, and all of it as one block. Throws
  // ErrorCode::invalid_argument for any other. Unless `complete`, this is just the start of it.
  void (*require_input)(Bytes input, bool complete) = nullptr;

  // The method's twin that may lose detail, if it has one. That has a number of its own, but is not
  // in the table, so nobody gets it by name.
  const Codec* lossy = nullptr;

  // Whether the method reads Tuning::order. Likewise `lossy` admits a step and a clipping ratio,
  // and `suffix_size` parity over the prefix alone: see formats/method_options.h.
  bool takes_order = false;

  // Whether decoding this payload touches no byte after the block, so that it can go straight into
  // the caller's memory. Null means never.
  bool (*needs_no_slack)(Bytes payload) = nullptr;

  // Whether it can code the parts of a long block. Its blocks then have 1 to 16 MiB.
  bool codes_parts = false;
  // Whether it calls Backend::for_each_part(), and so has work for every thread in a single block.
  bool works_in_parts = false;
  // Whether its payload holds those of other methods. decode_memory() must allow for the worst of
  // them, so most blocks need far less.
  bool nests_methods = false;

  // If the method is named and no level is.
  int default_level = kDefaultLevel;

  // What a method found in the block, for people. The payload is untrusted.
  std::string (*describe)(Bytes payload, size_t size) = nullptr;
};

// Every list of methods comes from this one, also those of the tool, the tests and the fuzzer.
std::span<const Codec* const> all_codecs();
const Codec& store_codec();
const Codec& numbers_codec();
const Codec& records_codec();
// The number that `records` takes for a block with floats or counts.
const Codec& float_records_codec();
// It wraps another method, and so is asked for by an option and not by name.
const Codec& long_codec();
// These wrap other methods too, and only a bare level picks them.
const Codec& recoded_codec();
const Codec& counters_codec();
// Every payload that can be read. That adds the lossy twins, the wrappers, and those that a
// better one has replaced, which have no encoder.
std::span<const Codec* const> all_decoders();

// These return null if there is none.
const Codec* codec_by_number(u8 number);
const Codec* codec_by_name(std::string_view name);
// The level's byte method.
const Codec* codec_for_level(int level);

}  // namespace lanezip
