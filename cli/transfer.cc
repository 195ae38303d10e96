#include "cli/transfer.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "cli/failure.h"
#include "cli/files/positioned.h"
#include "cli/formats.h"
#include "cli/live.h"
#include "cli/pass_through.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

// Thrown from a sink to end a pass early.
struct Enough {};

// Moves the progress bar as the library reads, or waits to.
class WatchedSource final : public ParallelSource {
 public:
  WatchedSource(Input& input, Progress& progress) : input_(input), progress_(progress) {}

  std::size_t read(std::span<std::byte> buffer) override {
    const std::size_t count = input_.read(buffer);
    progress_.update(input_.bytes_read());
    return count;
  }

  bool wait(std::chrono::milliseconds patience) override {
    progress_.update(input_.bytes_read());
    return input_.wait(patience);
  }

  std::uint64_t remaining() override { return input_.remaining(); }

  std::uint64_t skip(std::uint64_t size) override {
    progress_.update(input_.bytes_read());
    return input_.skip(size);
  }

  void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
    input_.fetch(offset, buffer);
  }

 private:
  Input& input_;
  Progress& progress_;
};

// A pipe cannot seek and .bz2 has no index, so everything up to the end of the range is decoded.
void decompress_range(Source& source, Range range, const Sink& sink, const Resources& resources) {
  const auto pass_range = [&](std::span<const std::byte> bytes) {
    const std::size_t skipped = std::min<std::uint64_t>(range.offset, bytes.size());
    const std::size_t taken = std::min<std::uint64_t>(range.size, bytes.size() - skipped);
    sink(bytes.subspan(skipped, taken));
    range.offset -= skipped;
    range.size -= taken;
    if (range.size == 0) throw Enough{};
  };
  try {
    decompress(source, pass_range, resources);
  } catch (const Enough&) {
    return;
  }
}

// Runs `work` on the input, under a progress bar that ends at `total` bytes of it.
void watch(Input& input, const Output* output, std::uint64_t total, Console& console,
           const std::function<void(Source&, Progress&)>& work) {
  Progress progress(console, input.name(), input.is_regular() ? total : 0,
                    output == nullptr || !output->is_terminal());
  WatchedSource source(input, progress);
  try {
    work(source, progress);
  } catch (...) {
    warn_if_changed(input, console);
    throw;
  }
  warn_if_changed(input, console);
}

// A pass that writes in order. Returns the size of the result.
std::uint64_t run_pass(Input& input, Output* output, std::uint64_t total, Console& console,
                       const std::function<void(Source&, const Sink&)>& work) {
  std::uint64_t written = 0;
  watch(input, output, total, console, [&](Source& source, Progress& progress) {
    work(source, [&](std::span<const std::byte> bytes) {
      if (output != nullptr) output->write(bytes);
      written += bytes.size();
      progress.update(input.bytes_read());
    });
  });
  return written;
}

// A pass in which the workers write, from `start` in the output.
std::uint64_t run_positioned_pass(Input& input, Output& output, std::uint64_t start,
                                  const Settings& settings, Console& console) {
  const bool compressing = settings.action == Action::compress;
  std::uint64_t written = 0;
  watch(input, &output, input.size(), console, [&](Source& source, Progress& progress) {
    PositionedWriter writer(output, start, !compressing,
                            [&] { progress.update(input.bytes_read()); });
    if (compressing) {
      compress(source, writer, settings.options, settings.resources);
    } else {
      decompress(source, writer, settings.resources);
    }
    written = writer.finish();
  });
  return written;
}

// A pass that compresses, and writes only at its end or when it has `most` bytes.
std::uint64_t run_gathered_pass(Input& input, Output& output, std::size_t most,
                                const Settings& settings, Console& console) {
  return run_pass(input, &output, input.size(), console, [&](Source& source, const Sink& sink) {
    std::vector<std::byte> gathered;
    const Sink gather = [&](std::span<const std::byte> bytes) {
      gathered.insert(gathered.end(), bytes.begin(), bytes.end());
      if (gathered.size() >= most) sink(std::exchange(gathered, {}));
    };
    compress(source, gather, settings.options, settings.resources);
    sink(gathered);
  });
}

// Only to standard output, as with gzip, xz and zstd: a file would pass for a restored one.
bool copies_plain_input(const Output* output, const Settings& settings) {
  return settings.force && output != nullptr && output->is_standard_output();
}

}  // namespace

std::uint64_t transfer(Input& input, Output* output, const Settings& settings, Console& console,
                       const std::function<void()>& flushed) {
  const bool compressing = settings.action == Action::compress;
  const bool live = is_live(input, settings);
  // The header, the block and the index of a small file go out in one write, not one each.
  constexpr std::uint64_t kSmall = 256 << 10;
  const bool small = input.is_regular() && input.size() <= kSmall;
  if (compressing && output != nullptr && small && input.size() != 0) {
    return run_gathered_pass(input, *output, 2 * kSmall, settings, console);
  }
  const bool may_copy = !compressing && copies_plain_input(output, settings);
  if (output != nullptr && output->is_file() && !live && !settings.range) {
    if (const std::optional<std::uint64_t> start = output->end_position()) {
      return run_positioned_pass(input, *output, *start, settings, console);
    }
  }

  if (!compressing && output != nullptr) output->allow_holes();
  const auto work = [&](Source& source, const Sink& sink) {
    if (live) {
      compress_live(source, sink, settings, flushed);
    } else if (compressing) {
      compress(source, sink, settings.options, settings.resources);
    } else if (settings.range && input.is_regular() && !is_bz2(input)) {
      Reader::partial(input, settings.resources)
          .read(settings.range->offset, settings.range->size, sink);
    } else if (settings.range) {
      decompress_range(source, *settings.range, sink, settings.resources);
    } else if (may_copy) {
      decompress_or_copy(input, source, sink, settings);
    } else {
      decompress(source, sink, settings.resources);
    }
  };
  return run_pass(input, output, settings.range ? 0 : input.size(), console, work);
}

std::vector<std::byte> transfer_to_memory(Input& input, std::size_t limit, const Settings& settings,
                                          Console& console) {
  std::vector<std::byte> result;
  const Sink append = [&](std::span<const std::byte> bytes) {
    if (bytes.size() > limit - result.size()) throw Failure(input.name(), "is too large to hold");
    result.insert(result.end(), bytes.begin(), bytes.end());
  };
  watch(input, nullptr, input.size(), console, [&](Source& source, Progress&) {
    if (settings.action == Action::compress) {
      compress(source, append, settings.options, settings.resources);
    } else {
      decompress(source, append, settings.resources);
    }
  });
  return result;
}

std::uint64_t transfer_unchanged(Input& input, Output& output, Console& console) {
  output.allow_holes();
  return run_pass(input, &output, input.size(), console, copy_unchanged);
}

Recovery recover(Input& input, Output* output, const Resources& resources, Console& console) {
  if (output != nullptr) output->allow_holes();
  Recovery recovery;
  run_pass(input, output, input.size(), console, [&](Source& source, const Sink& sink) {
    recovery = lanezip::recover(source, sink, resources);
  });
  return recovery;
}

void warn_if_changed(const Input& input, Console& console) {
  if (input.has_changed()) console.warn(input.name() + ": the file changed while it was read");
}

// The first bytes do not settle it, since parity can restore them.
void refuse_foreign_format(Input& input) {
  try {
    decompress(input, [](std::span<const std::byte>) { throw Enough{}; }, {.threads = 1});
  } catch (const Enough&) {
    return;
  } catch (const Error& error) {
    if (error.code() == ErrorCode::unknown_format) throw;
  }
}

std::string summary(const Input& input, const Output& output, std::uint64_t written,
                    const Settings& settings) {
  const std::uint64_t read = input.bytes_read();
  const std::string ratio = settings.action == Action::compress ? format_ratio(read, written)
                                                                : format_ratio(written, read);
  return input.name() + ": " + format_size(read) + " -> " + format_size(written) +
         (settings.range ? "" : ", ratio " + ratio) + ", " + output.name();
}

std::string test_summary(const Input& input, std::uint64_t size) {
  return input.name() + ": OK, " + format_size(size);
}

void copy_attributes(const Input& input, Output& output, Console& console) {
  if (!output.copy_attributes(input)) {
    const std::string cause = std::generic_category().message(errno);
    console.warn(output.name() + ": cannot set the mode, owner or times: " + cause);
  }
}

void finish_output(const Input& input, Output& output, Console& console) {
  copy_attributes(input, output, console);
  output.commit();
}

bool verify(Input& compressed, Input& original, const Resources& resources, Console& console) {
  compressed.rewind();
  original.rewind();
  Progress progress(console, compressed.name() + " (verifying)", compressed.size());
  WatchedSource source(compressed, progress);

  // It stays in the cache.
  std::vector<std::byte> buffer(std::min<std::uint64_t>(original.size() + 1, 256 << 10));
  const auto compare = [&](std::span<const std::byte> bytes) {
    while (!bytes.empty()) {
      const std::size_t count =
          original.read(std::span(buffer).first(std::min(buffer.size(), bytes.size())));
      if (count == 0 || std::memcmp(buffer.data(), bytes.data(), count) != 0) throw Enough{};
      bytes = bytes.subspan(count);
    }
  };
  try {
    decompress(source, compare, resources);
  } catch (const Enough&) {
    return false;
  } catch (const Error& error) {
    if (status_of(error) != Status::damaged) throw;
    return false;
  }
  return original.read(buffer) == 0;
}

}  // namespace lanezip::cli
