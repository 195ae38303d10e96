#include "cli/transfer.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "cli/failure.h"
#include "cli/formats.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

// Thrown from a sink to end a pass early.
struct Enough {};

// Moves the progress bar as the library reads, or waits to.
class WatchedSource final : public Source {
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

}  // namespace

std::uint64_t transfer(Input& input, Output* output, const Settings& settings, Console& console) {
  const std::uint64_t total = input.is_regular() && !settings.range ? input.size() : 0;
  Progress progress(console, input.name(), total, output == nullptr || !output->is_terminal());
  WatchedSource source(input, progress);

  std::uint64_t written = 0;
  const Sink sink = [&](std::span<const std::byte> bytes) {
    if (output != nullptr) output->write(bytes);
    written += bytes.size();
    progress.update(input.bytes_read());
  };

  if (settings.action == Action::compress) {
    compress(source, sink, settings.options, settings.resources);
  } else if (!settings.range) {
    decompress(source, sink, settings.resources);
  } else if (input.is_regular() && !is_bz2(input)) {
    Reader(input, settings.resources).read(settings.range->offset, settings.range->size, sink);
  } else {
    decompress_range(source, *settings.range, sink, settings.resources);
  }
  return written;
}

Recovery salvage(Input& input, Output* output, const Resources& resources, Console& console) {
  Progress progress(console, input.name(), input.is_regular() ? input.size() : 0,
                    output == nullptr || !output->is_terminal());
  WatchedSource source(input, progress);
  const Sink sink = [&](std::span<const std::byte> bytes) {
    if (output != nullptr) output->write(bytes);
    progress.update(input.bytes_read());
  };
  return recover(source, sink, resources);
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

void finish_output(const Input& input, Output& output, Console& console) {
  if (!output.copy_attributes(input)) {
    const std::string cause = std::generic_category().message(errno);
    console.warn(output.name() + ": cannot set the mode, owner or times: " + cause);
  }
  output.commit();
}

bool verify(Input& compressed, Input& original, const Resources& resources, Console& console) {
  compressed.rewind();
  original.rewind();
  Progress progress(console, compressed.name() + " (verifying)", compressed.size());
  WatchedSource source(compressed, progress);

  std::vector<std::byte> buffer(256 << 10);  // stays in the cache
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
