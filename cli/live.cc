#include "cli/live.h"

#include <algorithm>
#include <vector>

#include "cli/signals.h"

namespace lanezip::cli {
namespace {

// The writer takes what is in the pipe for delivered. The bound is the size of an enlarged pipe,
// so that a writer which goes on cannot hold up the stop.
void take_waiting_input(Source& source, Compressor& compressor, std::span<std::byte> buffer) {
  std::size_t left = 1 << 20;
  while (left != 0 && source.wait(std::chrono::milliseconds(0))) {
    const std::size_t count = source.read(buffer.first(std::min(left, buffer.size())));
    if (count == 0) return;
    compressor.write(buffer.first(count));
    left -= count;
  }
}

}  // namespace

void compress_live(Source& source, const Sink& sink, const Settings& settings,
                   const std::function<void()>& flushed) {
  using std::chrono::milliseconds;
  using std::chrono::steady_clock;
  constexpr milliseconds kLongestWait{200};  // for the progress bar, and to notice a stop
  constexpr steady_clock::time_point kNever = steady_clock::time_point::max();

  // A method that takes its input whole writes nothing at a flush, and may yet refuse the input.
  bool has_output = false;
  const Sink noting_output = [&](std::span<const std::byte> bytes) {
    sink(bytes);
    has_output = has_output || !bytes.empty();
  };
  Compressor compressor(noting_output, settings.options, settings.resources);
  std::vector<std::byte> buffer(256 << 10);
  // Later input does not move the deadline, or a steady trickle would never be flushed.
  steady_clock::time_point deadline = kNever;
  while (!stop_is_requested()) {
    const steady_clock::time_point now = steady_clock::now();
    if (now >= deadline) {
      compressor.end_block();
      if (flushed && has_output) flushed();
      deadline = kNever;
    }
    const steady_clock::time_point wake = std::min(deadline, now + kLongestWait);
    if (!source.wait(std::chrono::ceil<milliseconds>(wake - now))) continue;
    const std::size_t count = source.read(buffer);
    if (count == 0) return compressor.finish();
    if (deadline == kNever) deadline = steady_clock::now() + *settings.flush_after;
    compressor.write(std::span(buffer).first(count));
  }
  take_waiting_input(source, compressor, buffer);
  compressor.finish();
}

}  // namespace lanezip::cli
