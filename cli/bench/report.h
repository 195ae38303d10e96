// What --bench found, and its three forms: tables, JSON and a chart.
#pragma once

#include "cli/settings.h"
#include "lanezip/bench.hpp"

namespace lanezip::cli {

inline constexpr const char* kReference = "scalar";

// In MB/s of the original.
inline double rate(std::uint64_t size, const Timing& timing) {
  return timing.seconds > 0 ? size / timing.seconds / 1e6 : 0;
}

// A size below the file's is that of a sample.
struct BackendResult {
  std::string backend;
  bool simulated = false;  // its card is the stand-in of the tests
  std::string error{};     // if the back end failed, and then there are no figures
  std::uint64_t original_size = 0;
  std::uint64_t compressed_size = 0;
  std::uint64_t timed_size = 0;
  std::uint64_t stages_size = 0;
  bool compared_in_full = false;  // with the reference or with another back end
  bool identical = false;
  bool verified = false;
  Timing compression{};
  Timing decompression{};

  [[nodiscard]] bool is_right() const { return identical && verified; }
  [[nodiscard]] std::string label() const;
  [[nodiscard]] std::string verdict() const;
};

struct ThreadsResult {
  unsigned threads = 0;
  std::uint64_t timed_size = 0;
  Timing compression{};
  Timing decompression{};
};

struct Scaling {
  std::string backend;
  std::string label;
  std::vector<ThreadsResult> counts{};  // rising
  // Whether the last count had several workers with a block each. If not, the calling thread may
  // have done their work, and Timing::core_limit says nothing.
  bool has_core_limit = false;
};

struct FileResult {
  std::string name;
  std::uint64_t size = 0;
  std::uint64_t block_size = 0;
  std::uint64_t reference_size = 0;      // on which all were compared with the reference
  std::vector<BackendResult> results{};  // the reference's first
  std::optional<Scaling> scaling{};      // of the fastest back end that was right
};

struct BenchReport {
  std::vector<FileResult> files;
  std::vector<BackendInfo> unusable;
};

using Direction = Timing BackendResult::*;

// Every stage that a back end went through in this direction.
std::vector<std::string> stage_names(const FileResult& file, Direction direction);
// The size and the settings, in words.
std::string conditions(const FileResult& file, const Settings& settings);

// What was compared with what, a sentence each. Nothing if the reference had the whole file.
std::vector<std::string> sampling_notes(const FileResult& file);

std::string file_table(const FileResult& file, const Settings& settings);
std::string unusable_table(const BenchReport& report);
std::string bench_json(const BenchReport& report, const Settings& settings);
std::string bench_chart(const BenchReport& report, const Settings& settings);

}  // namespace lanezip::cli
