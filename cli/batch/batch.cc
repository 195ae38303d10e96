#include "cli/batch/batch.h"

#include <atomic>
#include <memory>
#include <set>

#include "cli/batch/pool.h"
#include "cli/failure.h"
#include "cli/removal.h"
#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

// A file that is under way. Dropping it leaves no trace.
struct Job {
  Job(const std::string& path, const Console& parent) : console(parent.held()), input(path) {}

  Console console;
  Input input;
  std::optional<Output> output;
  std::vector<std::byte> bytes;  // for a joined output
  std::string summary;
  bool remove = false;
};

std::uint64_t total_size(std::span<const BatchFile> files) {
  std::uint64_t size = 0;
  for (const BatchFile& file : files) size += file.size;
  return size;
}

class Batch {
 public:
  Batch(std::span<const BatchFile> files, const BatchLimits& limits, const FileRules& rules,
        const Settings& settings, Console& console)
      : files_(files),
        limits_(limits),
        rules_(rules),
        settings_(settings),
        console_(console),
        progress_(console, std::to_string(files.size()) + " files", total_size(files),
                  rules.joined == nullptr || !rules.joined->is_terminal()),
        jobs_(files.size()) {}

  BatchResult run() {
    const bool removes = settings_.remove_source && !files_.front().target.empty();
    const std::size_t done = removes ? convert_and_remove() : convert_and_keep();
    return {done, lacked_memory_, ended_};
  }

 private:
  using Stage = std::function<void(std::size_t)>;

  std::size_t in_order(std::size_t count, const Stage& work, const Stage& finish) {
    const auto noting_memory = [&](std::size_t file) {
      try {
        work(file);
      } catch (const Error& error) {
        if (error.code() == ErrorCode::memory) lacked_memory_ = true;
        throw;
      }
    };
    const auto weight = [&](std::size_t file) { return files_[file].threads; };
    return run_in_order(
        {count, limits_.threads, limits_.open_files, weight, noting_memory, finish});
  }

  std::size_t convert_and_keep() {
    const auto work = [&](std::size_t file) {
      convert(file);
      if (jobs_[file]->output) close(*jobs_[file]);
    };
    return in_order(files_.size(), work, [&](std::size_t file) {
      if (jobs_[file]->output) give_name(file);
      if (rules_.joined != nullptr) append(file);
      console_.release(jobs_[file]->console);
      console_.note(jobs_[file]->summary);
      jobs_[file].reset();
      advance(file);
    });
  }

  // Each step is taken for all files before the next. Their data is then on its way to the disk
  // together, the first fsync commits the journal for all, and a directory is synced once.
  std::size_t convert_and_remove() {
    const auto write = [&](std::size_t file) {
      convert(file);
      jobs_[file]->output->start_sync();
    };
    const auto sync = [&](std::size_t file) {
      Job& job = *jobs_[file];
      if (!rules_.verify) job.output->sync();
      job.remove = !rules_.verify ||
                   sync_and_verify(job.input, *job.output, settings_for(file), job.console);
      close(job);
    };
    const std::size_t written =
        in_order(files_.size(), write, [&](std::size_t file) { advance(file); });
    const std::size_t named = in_order(written, sync, [&](std::size_t file) { give_name(file); });

    std::set<std::string> synced;
    for (std::size_t file = 0; file < named && !ended_; ++file) {
      Job& job = *jobs_[file];
      console_.release(job.console);
      ended_ = !rules_.guarded(*files_[file].input, [&] {
        const std::string directory = directory_of(files_[file].target);
        if (job.remove && !synced.contains(directory)) {
          sync_directory(directory);
          synced.insert(directory);
        }
        if (job.remove) remove_unless_changed(job.input, console_);
        console_.note(job.summary);
      });
    }
    return named;
  }

  [[nodiscard]] Settings settings_for(std::size_t file) const {
    Settings settings = settings_;
    settings.resources.threads = files_[file].threads;
    settings.resources.memory = files_[file].threads * limits_.memory_per_thread;
    settings.resources.warn = jobs_[file]->console.warnings_about(files_[file].input->path);
    return settings;
  }

  void convert(std::size_t file) {
    jobs_[file] = std::make_unique<Job>(files_[file].input->path, console_);
    Job& job = *jobs_[file];
    const Settings settings = settings_for(file);
    if (rules_.check) rules_.check(job.input);
    if (rules_.joined != nullptr) {
      job.bytes = transfer_to_memory(job.input, limits_.held_output, settings, job.console);
      job.summary = summary(job.input, *rules_.joined, job.bytes.size(), settings);
    } else if (files_[file].target.empty()) {
      job.summary = test_summary(job.input, transfer(job.input, nullptr, settings, job.console));
    } else {
      Output& output = job.output.emplace(files_[file].target, Output::NewFile{settings.force});
      const std::uint64_t size = transfer(job.input, &output, settings, job.console);
      job.summary = summary(job.input, output, size, settings);
    }
  }

  static void close(Job& job) {
    copy_attributes(job.input, *job.output, job.console);
    job.output->close();
  }

  void give_name(std::size_t file) {
    rules_.claims->check(files_[file].input->path, files_[file].target);
    jobs_[file]->output->publish();
    rules_.claims->add_output(files_[file].input->path, files_[file].target);
  }

  // A write cannot be taken back and tried again, and nothing may follow one that failed.
  void append(std::size_t file) {
    rules_.guarded(*files_[file].input, [&] {
      if (settings_.action != Action::compress) rules_.joined->allow_holes();
      rules_.joined->write(jobs_[file]->bytes);
    });
    ended_ = rules_.joined->has_failed();
    if (ended_) throw Failure(rules_.joined->name(), "cannot write");
  }

  void advance(std::size_t file) { progress_.update(bytes_done_ += files_[file].size); }

  std::span<const BatchFile> files_;
  const BatchLimits& limits_;
  const FileRules& rules_;
  const Settings& settings_;
  Console& console_;
  Progress progress_;
  std::vector<std::unique_ptr<Job>> jobs_;
  std::uint64_t bytes_done_ = 0;
  std::atomic<bool> lacked_memory_ = false;
  bool ended_ = false;
};

}  // namespace

BatchResult run_batch(std::span<const BatchFile> files, const BatchLimits& limits,
                      const FileRules& rules, const Settings& settings, Console& console) {
  return Batch(files, limits, rules, settings, console).run();
}

}  // namespace lanezip::cli
