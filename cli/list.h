// The tables that the tool prints to standard output.
#pragma once

#include <cstdint>

#include "cli/input.h"
#include "cli/settings.h"

namespace lanezip::cli {

// One row for each compressed file, from its index. Nothing is decoded.
class Listing {
 public:
  void add(Input& input, const Settings& settings);
  void finish() const;  // the totals, if there were several files

 private:
  struct Counts {
    std::uint64_t frames = 0;
    std::uint64_t blocks = 0;
    std::uint64_t compressed = 0;
    std::uint64_t original = 0;
  };
  static void print_counts(const Counts& counts, const std::string& methods,
                           const std::string& name);

  Counts total_;
  std::size_t files_ = 0;
};

void list_backends();

}  // namespace lanezip::cli
