// Back ends differ in speed a hundredfold and more, so each gets a time and not a size:
//
//   1. A short trial finds each one's pace, which turns a time into the size of a sample.
//   2. The reference gets the smallest sample. Each other is timed on its own, and checked on that.
//   3. The fastest is timed again with fewer threads.
//   4. In the time that is left, the fast ones compress the whole file, to be compared.
//
// A sample that would cover the file is the file, so for a small one the first two steps do it all.
#include "cli/bench/file.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "cli/bench/input.h"
#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

// For the timed round trip of one back end, and of all. Trials, stages and repeats about double it.
constexpr double kSecondsEach = 3;
constexpr double kSecondsForAll = 12;
// For each lower thread count, and for all of them.
constexpr double kSecondsEachCount = 1.5;
constexpr double kSecondsForAllCounts = 5;
// Step 4 stops this long after the start, which leaves a margin within a minute.
constexpr std::chrono::seconds kDeadline{50};

// A sample is held in memory. It may pass this size only to give each thread some blocks.
constexpr std::uint64_t kLargestSample = 96 << 20;
constexpr std::uint64_t kBlocksPerThread = 4;
constexpr std::uint64_t kSmallestSample = 64 << 10;

// A simulated card says so in its name, and a program has either those or real ones.
bool is_simulated(const std::string& backend) {
  if (backend != "gpu" && !backend.starts_with("gpu:")) return false;
  return std::ranges::any_of(backends(), [](const BackendInfo& info) {
    return info.note.find("simulated") != std::string::npos;
  });
}

// For .bz2 this is near enough: its blocks are measured after runs have been shortened.
std::size_t nominal_block_size(const Options& options) {
  if (options.format != "bz2") return block_size(options);
  return std::size_t{100'000} * (options.level != 0 ? options.level : 9);
}

Digest digest_of(const Measurement& measured) {
  Digest digest;
  digest.add(measured.compressed);
  return digest;
}

struct OutOfTime {};

class WholeInput final : public Source {
 public:
  WholeInput(BenchInput& input, Progress& progress, Clock::time_point deadline)
      : input_(input), progress_(progress), deadline_(deadline) {}

  std::size_t read(std::span<std::byte> buffer) override {
    const std::size_t count = std::min<std::uint64_t>(buffer.size(), input_.size() - position_);
    if (count != 0 && Clock::now() > deadline_) throw OutOfTime{};
    input_.read_at(position_, buffer.first(count));
    progress_.update(position_ += count);
    return count;
  }

 private:
  BenchInput& input_;
  Progress& progress_;
  Clock::time_point deadline_;
  std::uint64_t position_ = 0;
};

struct Entry {
  BackendResult result;
  // The bytes that one thread compresses and restores in a second. Infinite if there was no trial.
  double pace = std::numeric_limits<double>::infinity();
  std::uint64_t trial_size = 0;   // that the pace comes from
  std::optional<Digest> whole{};  // its output for the whole file

  [[nodiscard]] double speed() const { return rate(result.timed_size, result.compression); }
};

class FileBench {
 public:
  FileBench(Input& input, const Settings& settings, Console& console, const ReportFault& report)
      : file_(input),
        input_(input),
        settings_(settings),
        console_(console),
        report_(report),
        cores_(available().threads),
        threads_(settings.resources.threads != 0 ? settings.resources.threads : cores_),
        block_(nominal_block_size(settings.options)),
        may_sample_(input_.size() > kSmallInput && takes_any_input(settings.options)) {}

  FileResult run(const std::vector<std::string>& rivals) && {
    entries_.push_back({{.backend = kReference, .verified = true}});
    for (const std::string& name : rivals) {
      entries_.push_back({{.backend = name, .simulated = is_simulated(name), .verified = true}});
    }
    seconds_ = std::min(kSecondsEach, kSecondsForAll / entries_.size());

    std::uint64_t common_size = input_.size();
    for (Entry& entry : entries_) {
      attempt(entry, [&] { entry.pace = find_pace(entry); });
      common_size = std::min(common_size, size_for(entry.pace, seconds_, threads_));
    }
    // The reference's time depends so much on the data that its pace holds only near its trial.
    if (may_sample_) common_size = std::min(common_size, 2 * entries_.front().trial_size);
    common_ = input_.sample(common_size, block_);
    for (Entry& entry : entries_) attempt(entry, [&] { time_and_check(entry); });
    common_ = std::vector<std::byte>();

    FileResult file{file_.name(), input_.size(), block_, common_size};
    const std::vector<Entry*> ranking = fastest_first();
    if (!ranking.empty())
      attempt(*ranking[0], [&] { file.scaling = time_by_threads(*ranking[0]); });
    if (common_size < input_.size()) compare_in_full(fastest_first());
    warn_if_changed(file_, console_);
    for (Entry& entry : entries_) file.results.push_back(std::move(entry.result));
    return file;
  }

 private:
  // If the reference fails, nothing can be compared. Any other back end only drops out.
  void attempt(Entry& entry, const std::function<void()>& work) {
    BackendResult& result = entry.result;
    if (!result.error.empty()) return;
    try {
      work();
    } catch (const Error& error) {
      if (result.backend == kReference) throw;
      result = {.backend = result.backend, .simulated = result.simulated, .error = error.what()};
      report_(subject(entry) + ": " + error.what(), Status::trouble);
    }
  }

  [[nodiscard]] std::string subject(const Entry& entry) const {
    return file_.name() + ": " + entry.result.backend;
  }

  [[nodiscard]] Resources resources_for(const Entry& entry, unsigned threads) const {
    Resources resources = settings_.resources;
    resources.backend = library_backend(entry.result.backend);
    resources.threads = threads;
    return resources;
  }

  Measurement measure_on(const Entry& entry, std::span<const std::byte> data, unsigned threads,
                         Effort effort = {.time_limit = {}, .stages = false}) {
    std::optional<Progress> bar;
    effort.progress = [&](std::string_view pass, std::uint64_t done, std::uint64_t total) {
      if (done != 0) return bar->update(done);
      bar.emplace(console_, subject(entry) + ", " + std::string(pass), total);
      bar->announce();
    };
    return measure(data, settings_.options, resources_for(entry, threads), effort);
  }

  void note_round_trip(Entry& entry, const Measurement& measured) {
    if (measured.verified || !entry.result.verified) return;
    entry.result.verified = false;
    report_(subject(entry) + ": a round trip failed", Status::damaged);
  }

  // ---- From times to sizes ----

  [[nodiscard]] std::uint64_t largest_sample() const {
    const std::uint64_t blocks = kBlocksPerThread * std::min(threads_, cores_) * block_;
    return std::min(input_.size(), std::max(kLargestSample, blocks));
  }

  // Trials grow until one is long enough to go by. Within a block the cost of a byte can rise
  // steeply with the size, above all in the reference's sort, so there the steps are shorter and
  // the last trial must come nearer to the time that it predicts.
  double find_pace(Entry& entry) {
    if (!may_sample_) return entry.pace;
    // The first run may pay for starting a device, so it does not count.
    note_round_trip(entry, measure_on(entry, input_.sample(kSmallestSample, block_), threads_));
    for (std::uint64_t size = kSmallestSample;;) {
      const Measurement trial = measure_on(entry, input_.sample(size, block_), threads_);
      note_round_trip(entry, trial);
      const double seconds = trial.compression.seconds + trial.decompression.seconds;
      const bool within_block = size < block_;
      if (seconds < seconds_ / (within_block ? 4 : 12) && size < largest_sample()) {
        size = std::min(size * (within_block ? 2 : 4), largest_sample());
        continue;
      }
      entry.trial_size = size;
      const double busy = std::clamp<double>(1.0 * size / block_, 1, std::min(threads_, cores_));
      return size / busy / seconds;
    }
  }

  // Threads work on a block each. So a sample has the same number of blocks for each thread, or if
  // the time is too short for even one, a part of one block.
  [[nodiscard]] std::uint64_t size_for(double pace, double seconds, unsigned threads) const {
    if (!may_sample_) return input_.size();
    const double each = pace * seconds;
    const double blocks = std::round(each / block_) * std::min(threads, cores_);
    const double size = std::max<double>(blocks > 0 ? blocks * block_ : each, kSmallestSample);
    // A little more time is a fair price for the whole file.
    if (1.25 * size >= largest_sample()) return largest_sample();
    return static_cast<std::uint64_t>(size);
  }

  // ---- The steps ----

  void time_and_check(Entry& entry) {
    BackendResult& result = entry.result;
    const bool is_reference = result.backend == kReference;
    result.timed_size = is_reference ? common_.size() : size_for(entry.pace, seconds_, threads_);

    // The reference is so slow that it gets a pass for its stages only when it is asked for.
    Effort effort;
    if (is_reference)
      effort = {.time_limit = {}, .stages = settings_.resources.backend == kReference};
    if (effort.stages) result.stages_size = size_for(entry.pace, seconds_ / 3, 1);
    std::vector<std::byte> stage_sample;
    if (effort.stages && result.stages_size != result.timed_size) {
      stage_sample = input_.sample(result.stages_size, block_);
      effort.stage_input = stage_sample;
    }

    const bool on_common = result.timed_size == common_.size();
    Measurement measured =
        on_common ? measure_on(entry, common_, threads_, effort)
                  : measure_on(entry, input_.sample(result.timed_size, block_), threads_, effort);
    note_round_trip(entry, measured);
    result.original_size = result.timed_size;
    result.compressed_size = measured.compressed.size();
    result.compression = measured.compression;
    result.decompression = measured.decompression;
    if (result.timed_size == input_.size()) entry.whole = digest_of(measured);

    if (!on_common) {
      measured = measure_on(entry, common_, threads_);
      note_round_trip(entry, measured);
    }
    if (is_reference) expected_ = digest_of(measured);
    result.identical = digest_of(measured) == expected_;
    result.compared_in_full = common_.size() == input_.size();
    if (!result.identical) {
      report_(subject(entry) + ": the output differs from the reference's", Status::damaged);
    }
  }

  // Those that have been right so far.
  std::vector<Entry*> fastest_first() {
    std::vector<Entry*> ranking;
    for (Entry& entry : entries_) {
      if (entry.result.is_right()) ranking.push_back(&entry);
    }
    std::ranges::stable_sort(ranking, std::greater(), &Entry::speed);
    return ranking;
  }

  Scaling time_by_threads(Entry& entry) {
    const BackendResult& result = entry.result;
    Scaling scaling{result.backend, result.label()};
    const auto lower_counts = static_cast<double>(std::bit_width(threads_ - 1));
    for (std::uint64_t count = 1; count < threads_; count *= 2) {
      const auto threads = static_cast<unsigned>(count);
      const double seconds = std::min(kSecondsEachCount, kSecondsForAllCounts / lower_counts);
      const std::uint64_t size = size_for(entry.pace, seconds, threads);
      const auto each_way = std::chrono::ceil<std::chrono::milliseconds>(Seconds(seconds / 2));
      const Measurement measured = measure_on(entry, input_.sample(size, block_), threads,
                                              {.time_limit = each_way, .stages = false});
      note_round_trip(entry, measured);
      scaling.counts.push_back({threads, size, measured.compression, measured.decompression});
    }
    ThreadsResult most{threads_, result.timed_size, result.compression, result.decompression};
    most.compression.stages.clear();
    most.decompression.stages.clear();
    scaling.counts.push_back(std::move(most));
    scaling.has_core_limit = threads_ > 1 && takes_any_input(settings_.options) &&
                             result.timed_size > std::uint64_t{threads_ - 1} * block_;
    return scaling;
  }

  [[nodiscard]] double seconds_for_whole(const Entry& entry) const {
    return entry.whole ? 0 : input_.size() / 1e6 / entry.speed();
  }

  void compress_whole(Entry& entry) {
    Progress bar(console_, subject(entry) + ", compressing it all", input_.size());
    bar.announce();
    WholeInput source(input_, bar, deadline_);
    Digest digest;
    compress(
        source, [&](std::span<const std::byte> piece) { digest.add(piece); }, settings_.options,
        resources_for(entry, threads_));
    entry.whole = std::move(digest);
  }

  void compare_in_full(std::vector<Entry*> ranking) {
    // Only a speed on whole blocks predicts the file's. And a block cannot be interrupted, so one
    // that is too long for a sample could run far past the deadline.
    std::erase_if(ranking, [&](const Entry* entry) {
      return !entry->whole &&
             (entry->result.backend == kReference || entry->result.timed_size < block_);
    });
    const auto fits = [&](double seconds) { return Seconds(seconds) <= deadline_ - Clock::now(); };
    // One alone would have nothing to be compared with.
    if (ranking.size() < 2) return;
    if (fits(seconds_for_whole(*ranking[0]) + seconds_for_whole(*ranking[1]))) {
      try {
        for (Entry* entry : ranking) {
          if (entry->whole || !fits(seconds_for_whole(*entry))) continue;
          attempt(*entry, [&] { compress_whole(*entry); });
        }
      } catch (const OutOfTime&) {  // NOLINT(bugprone-empty-catch): the finished ones still count
      }
    }
    if (file_.has_changed()) return;  // they may have read different bytes

    Entry* first = nullptr;
    for (Entry* entry : ranking) {
      if (!entry->whole) continue;
      BackendResult& result = entry->result;
      result.original_size = input_.size();
      result.compressed_size = entry->whole->size();
      if (first == nullptr) {
        first = entry;
        continue;
      }
      first->result.compared_in_full = result.compared_in_full = true;
      if (entry->whole == first->whole) continue;
      result.identical = false;
      report_(subject(*entry) + ": the output for the whole file differs from that of " +
                  first->result.backend,
              Status::damaged);
    }
  }

  Input& file_;
  BenchInput input_;
  const Settings& settings_;
  Console& console_;
  const ReportFault& report_;
  unsigned cores_;
  unsigned threads_;
  std::size_t block_;
  bool may_sample_;
  Clock::time_point deadline_ = Clock::now() + kDeadline;

  double seconds_ = 0;  // for each back end's timed round trip
  std::vector<Entry> entries_;
  std::vector<std::byte> common_;  // the sample that every back end gets
  Digest expected_;                // the reference's output for it
};

}  // namespace

bool takes_any_input(const Options& options) {
  return std::ranges::none_of(methods(), [&](const MethodInfo& method) {
    return method.name == options.method && !method.any_input;
  });
}

FileResult bench_file(Input& input, const std::vector<std::string>& rivals,
                      const Settings& settings, Console& console, const ReportFault& report) {
  return FileBench(input, settings, console, report).run(rivals);
}

}  // namespace lanezip::cli
