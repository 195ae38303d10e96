#include "api/c_arguments.h"

#include <algorithm>
#include <cstring>

#include "formats/stream.h"

namespace lanezip::c {
namespace {

// The fields of the first release, which every program has.
constexpr size_t kFirstOptionsSize = offsetof(lanezip_options, warn_user) + sizeof(void*);
// Anything larger was never initialised.
constexpr size_t kMaxOptionsSize = 4 * kKiB;
static_assert(sizeof(lanezip_options) == offsetof(lanezip_options, dtype) + sizeof(char*),
              "a later field must not land in padding, which programs leave uninitialised");

// The caller's options as this release knows them, whichever release the caller was built for.
lanezip_options known_fields(const lanezip_options* given) {
  lanezip_options known = LANEZIP_OPTIONS_INIT;
  if (given == nullptr) return known;
  const size_t size = given->struct_size;
  if (size < kFirstOptionsSize || size > kMaxOptionsSize) {
    throw Error(ErrorCode::invalid_argument, "the options do not start from LANEZIP_OPTIONS_INIT");
  }
  const Bytes bytes(reinterpret_cast<const u8*>(given), size);
  const size_t common = std::min(size, sizeof known);
  if (std::ranges::any_of(bytes.subspan(common), [](u8 byte) { return byte != 0; })) {
    throw Error(ErrorCode::unsupported,
                "an option is set that lanezip " + std::string(version()) + " does not have");
  }
  std::memcpy(&known, given, common);
  return known;
}

}  // namespace

lanezip_status status_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid_argument:
      return LANEZIP_INVALID_ARGUMENT;
    case ErrorCode::backend:
      return LANEZIP_BACKEND_FAILED;
    case ErrorCode::memory:
      return LANEZIP_OUT_OF_MEMORY;
    case ErrorCode::io:
      return LANEZIP_IO_FAILED;
    case ErrorCode::output_limit:
      return LANEZIP_OUTPUT_LIMIT;
    case ErrorCode::unknown_format:
      return LANEZIP_UNKNOWN_FORMAT;
    case ErrorCode::unsupported:
      return LANEZIP_UNSUPPORTED;
    case ErrorCode::damaged:
      return LANEZIP_DAMAGED;
    case ErrorCode::truncated:
      return LANEZIP_TRUNCATED;
  }
  return LANEZIP_UNEXPECTED;
}

Error null_argument(const char* name) {
  return {ErrorCode::invalid_argument, std::string(name) + " is null"};
}

std::span<const std::byte> input_of(const void* data, size_t size) {
  if (data == nullptr && size != 0) throw null_argument("input");
  return {static_cast<const std::byte*>(data), size};
}

std::span<std::byte> output_of(void* data, size_t size) {
  if (data == nullptr && size != 0) throw null_argument("output");
  return {static_cast<std::byte*>(data), size};
}

Options options_of(const lanezip_options* given) {
  const lanezip_options known = known_fields(given);
  Options options{.level = known.level,
                  .block_size = known.block_size,
                  .order = known.order,
                  .parity = known.parity,
                  .lossy = known.lossy,
                  .clip = known.clip,
                  .long_range = known.long_range};
  if (known.method != nullptr) options.method = known.method;
  if (known.format != nullptr) options.format = known.format;
  if (known.protect != nullptr) options.protect = known.protect;
  if (known.dtype != nullptr) options.dtype = known.dtype;
  return options;
}

Resources resources_of(const lanezip_options* given) {
  const lanezip_options known = known_fields(given);
  Resources resources;
  resources.threads = std::min<size_t>(known.threads, std::numeric_limits<unsigned>::max());
  resources.memory = known.memory;
  if (known.backend != nullptr) resources.backend = known.backend;
  if (known.warn != nullptr) {
    resources.warn = [known](std::string_view message) {
      known.warn(known.warn_user, std::string(message).c_str());
    };
  }
  return resources;
}

void check_callback(int returned, const char* name) {
  if (returned == 0) return;
  throw Error(ErrorCode::io,
              "the " + std::string(name) + " callback returned " + std::to_string(returned));
}

Sink sink_of(lanezip_write_callback* write, void* user) {
  required(write, "the write callback");
  return [write, user](std::span<const std::byte> piece) {
    if (!piece.empty()) check_callback(write(user, piece.data(), piece.size()), "write");
  };
}

}  // namespace lanezip::c
