// The engine pushes its output into a sink, but Python pulls. A relay turns one into the other: it
// runs a task on a second thread, and the task pauses inside the sink until the caller wants more.
// So output is never queued, however far a few bytes expand, and the engine's workers go on with
// the next blocks while Python works through this one.
#pragma once

#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

namespace lanezip::python {

// While the task is paused or over, the caller may touch all that the task does.
class Relay {
 public:
  // What a task throws when pause() tells it to give up.
  struct Cancelled {};

  Relay() : thread_([this] { serve(); }) {}
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay() {
    cancel();
    enter(State::closed);
    thread_.join();
  }

  // The task before must be over.
  void start(std::function<void()> task) {
    task_ = std::move(task);
    enter(State::running);
  }

  void resume() { enter(State::running); }

  // Whether the task has paused or ended in time. Throws what the task threw.
  bool wait(std::chrono::milliseconds patience) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, patience, [&] { return state_ != State::running; })) return false;
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    return true;
  }

  // Returns when the task is over.
  void cancel() {
    std::unique_lock lock(mutex_);
    cancelling_ = true;
    changed_.notify_all();
    changed_.wait(lock, [&] { return state_ == State::idle; });
    cancelling_ = false;
    failure_ = nullptr;
  }

  // For the task. False if it is cancelled.
  [[nodiscard]] bool pause() {
    enter(State::paused);
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return state_ == State::running || cancelling_; });
    return !cancelling_;
  }

 private:
  enum class State { idle, running, paused, closed };

  void enter(State state) {
    {
      const std::lock_guard lock(mutex_);
      state_ = state;
    }
    changed_.notify_all();
  }

  bool next_task() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return state_ != State::idle; });
    return state_ == State::running;
  }

  void serve() {
    while (next_task()) {
      try {
        task_();
      } catch (...) {
        failure_ = std::current_exception();
      }
      enter(State::idle);
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = State::idle;
  bool cancelling_ = false;
  std::function<void()> task_;
  std::exception_ptr failure_;
  std::thread thread_;  // last, since it uses the rest
};

}  // namespace lanezip::python
