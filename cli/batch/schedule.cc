#include "cli/batch/schedule.h"

#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <unordered_set>

#include "cli/failure.h"
#include "cli/files/output_dir.h"

namespace lanezip::cli {
namespace {

// The input that keeps one thread busy: a block.
std::uint64_t bytes_per_thread(const Settings& settings) {
  // Only an index would tell. This is a block of the default size at a ratio of 4.
  if (settings.action != Action::compress) return 512 << 10;
  try {
    return block_size(settings.options);
  } catch (const Error&) {
    return 900'000;  // .bz2; or the options are wrong, which the first file will report
  }
}

// Each file takes up to three descriptors: its input, its output, and that again to verify it.
std::size_t most_open_files(unsigned threads) {
  constexpr rlim_t kLeftToOthers = 32;
  constexpr std::size_t kEnough = 256;  // to share a sync, and to get past one slow file
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur < kLeftToOthers + 3) return 1;
  return std::min<rlim_t>((limit.rlim_cur - kLeftToOthers) / 3,
                          std::max(kEnough, std::size_t{4} * threads));
}

// The directory entries that a batch reads, replaces or removes, however their paths are spelt.
class Entries {
 public:
  // False if the batch has this one already, or if there is no telling.
  bool add(const std::string& path) {
    const std::string directory = directory_of(path);
    auto known = identities_.find(directory);
    if (known == identities_.end()) {
      FileStatus status{};
      if (::stat(directory.c_str(), &status) != 0) return false;
      const std::string identity =
          std::to_string(status.st_dev) + ":" + std::to_string(status.st_ino) + "/";
      known = identities_.emplace(directory, identity).first;
    }
    std::string key = known->second + path.substr(path.rfind('/') + 1);
    // Some file systems ignore case.
    for (char& letter : key) letter += letter >= 'A' && letter <= 'Z' ? 'a' - 'A' : 0;
    return keys_.insert(std::move(key)).second;
  }

 private:
  std::map<std::string, std::string> identities_;
  std::unordered_set<std::string> keys_;
};

class Schedule {
 public:
  Schedule(const FileRules& rules, Settings settings, Console& console)
      : rules_(rules),
        settings_(std::move(settings)),
        console_(console),
        available_(available(settings_.resources)),
        bytes_per_thread_(bytes_per_thread(settings_)) {
    settings_.inputs = {};  // or each file's copy would hold the names of all
    share_among(available_.threads);
  }

  void run(std::span<const InputPath> inputs) {
    // A batch ends with idle threads, so it should be long. But a failure wastes the rest of its
    // plan, so after one the batches start short and double.
    const std::size_t longest = std::max<std::size_t>(1024, std::size_t{256} * limits_.threads);
    std::size_t length = longest;
    while (!inputs.empty()) {
      const std::vector<BatchFile> files = plan(inputs.first(std::min(length, inputs.size())));
      if (files.size() > 1) {
        const BatchResult result = run_batch(files, limits_, rules_, settings_, console_);
        if (result.ends_run) return;
        inputs = inputs.subspan(result.done);
        length = std::min(2 * length, longest);
        if (result.done == files.size()) continue;
        length = std::size_t{2} * limits_.threads;
        if (result.lacked_memory) share_among(std::max(limits_.threads / 2, 1U));
      }
      if (!rules_.guarded(inputs.front(), [&] { rules_.alone(inputs.front()); })) return;
      inputs = inputs.subspan(1);
    }
  }

 private:
  void share_among(unsigned threads) {
    std::uint64_t memory = available_.memory;
    limits_.threads = threads;
    limits_.open_files = most_open_files(threads);
    if (rules_.joined != nullptr) {
      // Results that wait for their turn get up to a quarter of the budget.
      constexpr std::uint64_t kMostHeld = 8 << 20;
      limits_.open_files = std::min(limits_.open_files, std::size_t{4} * threads);
      limits_.held_output = std::min(kMostHeld, memory / 4 / limits_.open_files);
      memory -= limits_.held_output * limits_.open_files;
    }
    limits_.memory_per_thread = std::max<std::uint64_t>(memory / threads, 1);
  }

  // The longest start of `inputs` that can be a batch.
  std::vector<BatchFile> plan(std::span<const InputPath> inputs) {
    std::vector<BatchFile> files;
    Entries entries;
    std::unordered_set<std::string> targets;
    for (const InputPath& input : inputs) {
      if (settings_.output_dir && needs_as_directory(input, targets)) break;
      std::optional<BatchFile> file = examine(input);
      if (!file) break;
      if (!file->target.empty()) {
        if (settings_.remove_source && files.size() == limits_.open_files) break;
        if (!entries.add(input.path) || !entries.add(file->target)) break;
        if (settings_.output_dir) targets.insert(file->target);
      }
      files.push_back(std::move(*file));
    }
    // A few files share out all the threads, since a small one may hold many blocks.
    for (BatchFile& file : files) {
      file.threads = std::max<std::size_t>(file.threads, limits_.threads / files.size());
    }
    return files;
  }

  // Planning makes directories, and must not take the name of an earlier output for one.
  [[nodiscard]] bool needs_as_directory(const InputPath& input,
                                        const std::unordered_set<std::string>& targets) const {
    std::filesystem::path path = mirrored_directory(*settings_.output_dir, input);
    for (; path.has_relative_path(); path = path.parent_path()) {
      if (targets.contains(path)) return true;
    }
    return false;
  }

  // Nothing if the file is to be done alone. A link could lead to the output of another.
  [[nodiscard]] std::optional<BatchFile> examine(const InputPath& input) const {
    FileStatus source{};
    if (input.path == kStandardStream || ::lstat(input.path.c_str(), &source) != 0 ||
        !S_ISREG(source.st_mode)) {
      return std::nullopt;
    }
    if (rules_.claims != nullptr && rules_.claims->will_clash(input.path)) return std::nullopt;
    const std::uint64_t size = source.st_size;
    const std::uint64_t threads = std::max<std::uint64_t>(size / bytes_per_thread_, 1);
    if (threads > limits_.threads) return std::nullopt;
    // What waits for a joined output should fit even at a ratio of 8.
    if (rules_.joined != nullptr && size > limits_.held_output / 8) return std::nullopt;

    std::optional<std::string> target;
    try {
      target = rules_.target(input);
    } catch (const std::runtime_error&) {
      return std::nullopt;  // it comes again in its turn
    }
    if (!target || (!target->empty() && !may_write(*target, source))) return std::nullopt;
    return BatchFile{&input, std::move(*target), size, static_cast<unsigned>(threads)};
  }

  [[nodiscard]] bool may_write(const std::string& target, const FileStatus& source) const {
    FileStatus existing{};
    if (::lstat(target.c_str(), &existing) != 0) return errno == ENOENT;
    return settings_.force && S_ISREG(existing.st_mode) && !same_file(existing, source);
  }

  const FileRules& rules_;
  Settings settings_;
  Console& console_;
  Resources available_;
  std::uint64_t bytes_per_thread_;
  BatchLimits limits_;
};

}  // namespace

void process_files(std::span<const InputPath> inputs, const FileRules& rules,
                   const Settings& settings, Console& console) {
  // A device that was asked for has its own memory, which is planned for one call at a time.
  const bool on_device = settings.resources.backend.starts_with("gpu");
  if (inputs.size() > 1 && rules.target && !settings.recover && !settings.range && !on_device) {
    return Schedule(rules, settings, console).run(inputs);
  }
  for (const InputPath& input : inputs) {
    if (!rules.guarded(input, [&] { rules.alone(input); })) return;
  }
}

}  // namespace lanezip::cli
