#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>

#pragma GCC visibility push(default)
namespace lanezip {

enum class ErrorCode {
  invalid_argument = 1,  // an option or a call that makes no sense
  backend = 2,           // the back end asked for is unusable, or failed
  memory = 3,            // one block does not fit the memory budget, or memory ran out
  io = 4,                // a source or sink failed
  output_limit = 5,      // the output is larger than the caller allows
  unknown_format = 6,    // the input is not in a format that lanezip reads
  unsupported = 7,       // an intact header names a version or method that this release lacks
  damaged = 8,           // a check failed
  truncated = 9,         // the input ends too soon
};

// Where in a compressed stream an error lies.
struct Place {
  std::uint64_t block = 0;   // counted from 0, through all frames
  std::uint64_t offset = 0;  // in compressed bytes
};

// The one exception that the library throws of its own. what() includes the place.
class Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& cause) : std::runtime_error(cause), code_(code) {}
  Error(ErrorCode code, const std::string& cause, Place place)
      : std::runtime_error("block " + std::to_string(place.block) + " at offset " +
                           std::to_string(place.offset) + ": " + cause),
        code_(code),
        place_(place) {}

  [[nodiscard]] ErrorCode code() const noexcept { return code_; }
  [[nodiscard]] std::optional<Place> place() const noexcept { return place_; }

 private:
  ErrorCode code_;
  std::optional<Place> place_;
};

}  // namespace lanezip
#pragma GCC visibility pop
