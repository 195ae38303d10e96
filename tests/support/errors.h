// Assertions on lanezip::Error.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <string_view>

#include "lanezip/error.hpp"

namespace lanezip::test {

inline std::optional<Error> error_from(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  return std::nullopt;
}

// Holds if `action` throws an Error with this code, whose message contains `words`.
inline testing::AssertionResult fails(const std::function<void()>& action, ErrorCode code,
                                      std::string_view words = "") {
  const std::optional<Error> error = error_from(action);
  if (!error) return testing::AssertionFailure() << "nothing was thrown";
  const std::string_view message = error->what();
  return testing::AssertionResult(error->code() == code && message.find(words) != message.npos)
         << "code " << static_cast<int>(error->code()) << ": " << message;
}

}  // namespace lanezip::test
