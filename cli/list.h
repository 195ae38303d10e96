// The tables that the tool prints to standard output.
#pragma once

#include <cstdint>

#include "cli/console.h"
#include "cli/files/input.h"
#include "cli/settings.h"

namespace lanezip::cli {

// One row for each compressed file, from its index. A .bz2 has none, and is decoded to learn its
// size.
class Listing {
 public:
  void add(Input& input, const Settings& settings, Console& console);
  void finish() const;  // the totals, if there were several files

 private:
  struct Counts {
    std::uint64_t frames = 0;
    std::uint64_t blocks = 0;
    std::uint64_t compressed = 0;
    std::uint64_t original = 0;
    bool indexed = true;  // otherwise the frames and blocks are unknown
  };
  void add_row(const Counts& counts, const std::string& methods, const Input& input,
               const Settings& settings);
  static void print_counts(const Counts& counts, const std::string& methods,
                           const std::string& name);

  Counts total_;
  std::size_t files_ = 0;
};

// Whether any block of a regular file was written with --lossy or --clip.
bool is_lossy(Input& input, const Resources& resources);

void list_methods();
void list_backends();

}  // namespace lanezip::cli
