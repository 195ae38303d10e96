// Slow work on a thread of its own, so that Ctrl-C need not wait for it.
//
// The engine cannot stop inside a block, and at level 9 one takes seconds. So the caller only
// waits, and when a signal handler raises, it leaves. The thread then ends in the background with
// the blocks that it has begun. For that to be safe the work owns all that it touches: the caller
// itself copies the input in and the output out.
#pragma once

#include <sys/syscall.h>

#include <condition_variable>
#include <future>
#include <system_error>

#include "interpreter.h"

namespace lanezip::python {

// The slowest methods code 2 MB a second, so this much is done within about kSignalInterval.
constexpr size_t kQuickSize = size_t{256} << 10;
// The largest block of levels 1 to 5. It is a fraction of a second's work for those levels, and for
// any decoder that a level chooses.
constexpr size_t kQuickBlockSize = size_t{4} << 20;

// .bz2 has no index, and its blocks are small.
inline bool may_have_index(Bytes input) {
  return !input.empty() && input.front() != std::byte{'B'};
}

// Whether a block is worth the thread and the copies, which the fast methods would notice.
inline bool encodes_slowly(const Options& options) {
  if (options.format == "bz2" || options.method == "store") return false;
  const size_t block = block_size(options);
  if (block <= kQuickSize) return false;
  if (options.method == "lz") return options.level > 3;  // these parse optimally
  if (!options.method.empty() || options.level > 6) return true;
  return (options.level == 0 || options.level > 3) && block > kQuickBlockSize;
}

// The same for compressed data, by its largest block.
inline bool decodes_slowly(Bytes input) {
  if (!may_have_index(input)) return false;
  struct Memory final : SeekableSource {
    std::uint64_t size() override { return bytes.size(); }
    void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
      std::copy_n(bytes.data() + offset, buffer.size(), buffer.data());
    }
    Bytes bytes;
  } memory;
  memory.bytes = input;
  try {
    Reader reader = Reader::partial(memory, {.backend = "cpu", .threads = 1});
    const std::span<const BlockInfo> blocks = reader.blocks();
    const auto largest = std::ranges::max_element(blocks, {}, &BlockInfo::size);
    if (largest == blocks.end() || largest->size <= kQuickBlockSize) return false;
    return reader.method(static_cast<size_t>(largest - blocks.begin())) != "lz";
  } catch (const Error&) {
    return false;  // a fault that decoding will report
  }
}

// Python runs signal handlers on no other.
inline bool on_main_thread() {
  return syscall(SYS_gettid) == getpid();  // the C library of a wheel may lack gettid()
}

// Nothing joins the thread, and the future does not wait when it is destroyed. Throws
// std::system_error if no thread can be had.
template <typename Work>
std::future<void> start_aside(Work work) {
  std::promise<void> promise;
  std::future<void> future = promise.get_future();
  std::thread([work = std::move(work), promise = std::move(promise)]() mutable {
    try {
      Work(std::move(work))();  // a temporary, so that what it owns is let go before the news
      promise.set_value();
    } catch (...) {
      promise.set_exception(std::current_exception());
    }
  }).detach();
  return future;
}

// The calling thread, as work that runs aside sees it.
class Caller {
 public:
  // Runs work(caller, resources) aside, and serves it until it ends or an exception leaves here.
  template <typename Work>
  static void run(Unlocked& gil, const Resources& resources, Work work) {
    const auto caller = std::make_shared<Caller>();
    Resources relayed = resources;
    relayed.progress = [&to = *caller] { to.ask([] {}); };
    relayed.warn = [&to = *caller, &resources](std::string_view text) {
      to.ask([&] { resources.warn(text); });
    };
    std::future<void> result;
    try {
      result = start_aside([caller, relayed, work] {
        const Leaving leaving{*caller};
        work(*caller, relayed);
      });
    } catch (const std::system_error&) {
      caller->inline_gil_ = &gil;
      return work(*caller, relayed);
    }
    caller->serve(gil);
    result.get();
  }

  // The same for work(source, sink, resources), which gets stand-ins for the caller's two.
  template <typename Work>
  static void stream(Unlocked& gil, Source& source, const Sink& sink, const Resources& resources,
                     Work work) {
    run(gil, resources, [&source, &sink, work](Caller& caller, const Resources& relayed) {
      RelayedSource relayed_source(caller, source);
      const Sink relayed_sink = [&](Bytes piece) { caller.ask([&] { sink(piece); }); };
      work(relayed_source, relayed_sink, relayed);
    });
  }

  // Has the caller run `step`. If it has left, this throws, which unwinds the work.
  void ask(const std::function<void()>& step) {
    if (inline_gil_ != nullptr) {
      inline_gil_->check_signals();
      return step();
    }
    std::unique_lock lock(mutex_);
    step_ = &step;
    changed_.notify_one();
    changed_.wait(lock, [&] { return step_ == nullptr || parted_; });
    if (parted_) throw Abandoned{};
  }

 private:
  struct Abandoned {};

  // Tells the other side, however a scope ends.
  struct Leaving {
    Caller& caller;
    ~Leaving() {
      const std::lock_guard lock(caller.mutex_);
      caller.parted_ = true;
      caller.changed_.notify_one();
    }
  };

  class RelayedSource final : public Source {
   public:
    RelayedSource(Caller& caller, Source& source) : caller_(caller), source_(source) {}

    std::size_t read(std::span<std::byte> buffer) override {
      size_t size = 0;
      caller_.ask([&] { size = source_.read(buffer); });
      return size;
    }

   private:
    Caller& caller_;
    Source& source_;
  };

  void serve(Unlocked& gil) {
    const Leaving leaving{*this};
    while (true) {
      gil.check_signals();
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kSignalInterval, [&] { return step_ != nullptr || parted_; });
      if (parted_) return;
      if (step_ == nullptr) continue;
      (*step_)();
      step_ = nullptr;
      changed_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const std::function<void()>* step_ = nullptr;  // that the work waits for
  bool parted_ = false;                          // one side has left
  Unlocked* inline_gil_ = nullptr;               // if the work has no thread of its own
};

}  // namespace lanezip::python
