// Compression of input that comes in pieces.
#pragma once

#include "aside.h"
#include "interpreter.h"

namespace lanezip::python {

// Each call hands its output to `write` before it returns. When that is a raw file's method, no
// signal handler runs in between, so Ctrl-C cannot drop a block from the middle of a file.
//
// With a slow method, a step that may wait for a block runs aside, and stays pending until the next
// call collects it. Ctrl-C ends only that wait, before any new input is taken, so nothing is lost.
class Encoder {
 public:
  Encoder(const Options& options, const Resources& resources)
      : slow_block_size_(encodes_slowly(options) ? block_size(options) : 0),
        engine_(std::make_shared<Engine>()) {
    const Sink to_result = [this](Bytes piece) { output_.append(piece, *gil_); };
    const Sink to_engine = [&kept = engine_->output](Bytes piece) {
      kept.insert(kept.end(), piece.begin(), piece.end());
    };
    engine_->stream.emplace(slow_block_size_ != 0 ? to_engine : to_result, options,
                            engine_->warnings.heard(resources));
  }

  // Says that `write` is a raw file's, which returns how much it took.
  void expect_partial_writes() { partial_writes_ = true; }

  // From now on no wait ends early, so that a file is sure to be completed.
  void hold_signals() { holds_signals_ = true; }

  // Returns how much it took: little enough that the caller soon looks for signals again.
  size_t write_some(nb::handle write, nb::handle data) {
    const View view(data);
    const Bytes bytes = view.bytes().first(std::min(view.bytes().size(), kSliceSize));
    run(write, [&](Unlocked&) { feed(bytes); });
    position_ += bytes.size();
    frame_due_ = true;
    return bytes.size();
  }

  void write_all(nb::handle write, nb::handle data) {
    const View view(data);
    run(write, [&](Unlocked& gil) {
      for (Bytes rest = view.bytes(); !rest.empty();) {
        gil.check_signals();
        const size_t size = std::min(rest.size(), kSliceSize);
        feed(rest.first(size));
        await(gil);
        collect(gil);
        rest = rest.subspan(size);
      }
    });
  }

  // Hands over the output of the pending step, if there is one.
  void catch_up(nb::handle write) {
    if (pending_.valid()) run(write, [](Unlocked&) {});
  }

  // Hands over all the input so far as whole blocks, and leaves the frame open.
  void end_block(nb::handle write) {
    if (frame_due_) run(write, [&](Unlocked&) { drain(&Compressor::end_block); });
    catch_up(write);
  }

  // Ends the frame, if one is open. Any later input starts another.
  void end_frame(nb::handle write) {
    if (frame_due_) run(write, [&](Unlocked&) { drain(&Compressor::finish); });
    frame_due_ = false;
    catch_up(write);
  }

  // Frees the threads and buffers. Blocks that a slow method has begun end in the background.
  void close() {
    const Unlocked gil;
    if (engine_ && slow_block_size_ != 0 && undrained_ > kQuickSize) {
      start([](Engine&) {}, std::move(engine_));
    }
    engine_.reset();
    pending_ = {};
    frame_due_ = true;  // so that end_frame() refuses too
  }

  [[nodiscard]] std::uint64_t position() const { return position_; }

 private:
  static constexpr size_t kSliceSize = size_t{1} << 20;

  // All that a pending step touches. The step shares it, and so may outlive the encoder.
  struct Engine {
    Warnings warnings;
    std::vector<std::byte> input;
    std::vector<std::byte> output;
    std::optional<Compressor> stream;
  };

  template <typename Step>
  void start(Step step, std::shared_ptr<Engine> engine) {
    try {
      pending_ = start_aside([step, engine = std::move(engine)] { step(*engine); });
    } catch (const std::system_error&) {
      if (engine_) step(*engine_);
    }
  }

  // The stream waits only to submit a block, or for room to begin the next. In between it copies.
  [[nodiscard]] bool may_wait(size_t size) const {
    if (slow_block_size_ == 0 || undrained_ + size < slow_block_size_) return false;
    const size_t filled = undrained_ % slow_block_size_;
    return filled == 0 || filled + size >= slow_block_size_;
  }

  void feed(Bytes bytes) {
    if (may_wait(bytes.size())) {
      engine_->input.assign(bytes.begin(), bytes.end());
      start([](Engine& engine) { engine.stream->write(engine.input); }, engine_);
    } else {
      engine_->stream->write(bytes);
    }
    undrained_ += bytes.size();
  }

  void drain(void (Compressor::*end)()) {
    const auto step = [end](Engine& engine) { (*engine.stream.*end)(); };
    const bool is_long = std::exchange(undrained_, 0) > kQuickSize;
    slow_block_size_ != 0 && is_long ? start(step, engine_) : step(*engine_);
  }

  void await(Unlocked& gil) {
    while (pending_.valid() && pending_.wait_for(kSignalInterval) != std::future_status::ready) {
      if (!holds_signals_) gil.check_signals();
    }
  }

  // After await(). Throws what the step threw.
  void collect(Unlocked& gil) {
    if (pending_.valid()) pending_.get();
    if (!engine_->output.empty()) output_.append(engine_->output, gil);
    engine_->output.clear();
  }

  // A failure may have lost output, so nothing must follow it that would look like a whole stream.
  template <typename Step>
  void run(nb::handle write, Step step) {
    if (!engine_) {
      throw Error(ErrorCode::invalid_argument,
                  "the compressor has finished, or an earlier call failed");
    }
    if (pending_.valid()) {
      Unlocked gil;
      await(gil);
    }
    try {
      {
        Unlocked gil;
        gil_ = &gil;
        collect(gil);
        step(gil);
        if (!pending_.valid()) collect(gil);
      }
      if (output_.size() != 0) deliver(write);
      if (!pending_.valid()) engine_->warnings.issue();
    } catch (...) {
      close();
      throw;
    }
  }

  void deliver(nb::handle write) {
    for (nb::object rest = output_.take(); nb::len(rest) != 0;) {
      const nb::object taken = call(write, rest);
      if (!partial_writes_) return;
      if (taken.is_none()) throw Error(ErrorCode::io, "the file object must be in blocking mode");
      rest = rest[nb::slice(taken, nb::none(), nb::none())];
    }
  }

  Result output_;
  Unlocked* gil_ = nullptr;  // of the call in progress
  size_t slow_block_size_;   // 0 if the method is fast
  std::shared_ptr<Engine> engine_;
  std::future<void> pending_;
  std::uint64_t position_ = 0;
  std::uint64_t undrained_ = 0;  // the input since the stream last delivered all
  bool partial_writes_ = false;
  bool holds_signals_ = false;
  bool frame_due_ = true;  // even an empty input has a frame
};

}  // namespace lanezip::python
