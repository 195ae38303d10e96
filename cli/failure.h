#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

#include "lanezip/error.hpp"

namespace lanezip::cli {

// The exit status. The highest of a run wins.
enum class Status { success = 0, trouble = 1, damaged = 2 };

inline Status status_of(const Error& error) {
  const ErrorCode code = error.code();
  const bool is_damage = code == ErrorCode::damaged || code == ErrorCode::truncated ||
                         code == ErrorCode::unknown_format;
  return is_damage ? Status::damaged : Status::trouble;
}

// Trouble with a file or an option, which what() names.
class Failure : public std::runtime_error {
 public:
  Failure(const std::string& subject, const std::string& cause)
      : std::runtime_error(subject + ": " + cause) {}
};

// Reports the system call that has just failed.
[[noreturn]] inline void throw_errno(const std::string& file, const char* attempt) {
  const std::string cause = std::generic_category().message(errno);
  throw Failure(file, attempt + (": " + cause));
}

}  // namespace lanezip::cli
