// Seeded logs, with clocks in the usual spellings, counters and identifiers.
#pragma once

#include <random>

#include "tests/support/samples.h"

namespace lanezip::test {

inline std::string padded(u64 number, size_t width, char padding = '0') {
  const std::string digits = std::to_string(number);
  return std::string(width - std::min(width, digits.size()), padding) + digits;
}

inline constexpr size_t kClockStyles = 7;

inline std::string clock_text(u64 nanoseconds, size_t style) {
  const u64 second = nanoseconds / 1'000'000'000;
  const u64 day = second / 86400 % 28 + 1;
  const std::string date = "2031-05-" + padded(day, 2);
  const std::string time = padded(second / 3600 % 24, 2) + ":" + padded(second / 60 % 60, 2) + ":" +
                           padded(second % 60, 2);
  const std::string fraction = padded(nanoseconds % 1'000'000'000, 9);
  switch (style % kClockStyles) {
    case 0:
      return date + " " + time + "," + fraction.substr(0, 3);
    case 1:
      return date + "T" + time + "." + fraction + "+05:30";
    case 2:
      return "May " + padded(day, 2, ' ') + " " + time;
    case 3:
      return "[" + padded(day, 2) + "/May/2031:" + time + " -0700]";
    case 4:
      return "{\"ts\":" + std::to_string(1'900'000'000 + second) + fraction + ",";
    case 5:
      return "[" + padded(second % 100'000, 5, ' ') + "." + fraction.substr(0, 6) + "]";
    default:
      return "<at>" + date + "T" + time + "Z</at>";
  }
}

// The shape has an 'x' for each digit.
inline std::string identifier_text(std::string shape, u64 seed, bool upper) {
  std::mt19937_64 random(seed);
  for (char& byte : shape) {
    if (byte == 'x') byte = (upper ? "0123456789ABCDEF" : "0123456789abcdef")[random() % 16];
  }
  return shape;
}

// Its messages differ in their count of words, so it is no table. Now and then time runs backwards.
inline Data log_text(size_t lines, size_t style, u64 seed = 1) {
  std::mt19937_64 random(seed);
  const Data words = prose(2000);
  std::string text;
  u64 now = 9 * 86400 * u64{1'000'000'000} - 99'000'000'000;
  u64 job = 9500;
  for (size_t line = 0; line < lines; ++line) {
    now += random() % 50 == 0 ? -(random() % 900'000'000)
                              : random() % (u64{1} << (20 + random() % 12));
    const size_t topic = random() % 12;
    std::string message(&words[topic * 150], &words[topic * 157 + 9]);
    std::ranges::replace(message, '\n', ' ');
    text += clock_text(now, style) + " " + message;
    if (topic % 3 == 0) text += " job=" + std::to_string(job += random() % 3);
    if (topic % 4 == 1)
      text += " request " + identifier_text("xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx",
                                            line / 9 + random() % 3, false);
    if (topic == 2) text += " sum " + identifier_text(std::string(63, 'x'), line, true);
    text += '\n';
  }
  return from_string(text);
}

}  // namespace lanezip::test
