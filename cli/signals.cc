// A signal may arrive on any thread while others create and rename files, and a handler cannot wait
// for a lock. So one atomic word counts the threads that defer signals, and has a bit that the
// handler sets. Whoever leaves the word with that bit and no count cleans up: the handler, or else
// the last of those threads. No system call is spent unless a signal comes.
#include "cli/signals.h"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <mutex>
#include <set>

namespace lanezip::cli {
namespace {

constexpr std::array kFatalSignals{SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGTERM,
                                   SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU};
constexpr unsigned kSignalled = 1U << 31;

struct Unfinished {
  std::mutex mutex;  // among the threads that defer; the clean-up runs when there are none
  std::set<const char*> paths;
};

// Global because a signal handler can reach nothing else. Never destroyed, as one may run at exit.
Unfinished* unfinished = nullptr;
std::atomic<unsigned> deferring{0};
std::atomic<int> received{0};
constexpr int kStopAtOnce = -1;
constexpr int kStopInOrder = 0;
std::atomic<int> stop{kStopAtOnce};  // or the signal that has asked for an orderly stop
static_assert(decltype(deferring)::is_always_lock_free);

// Dying of the signal itself, not by exit(), tells a shell to stop its loop too.
void clean_up_and_die() {
  for (const char* path : unfinished->paths) ::unlink(path);
  std::signal(received, SIG_DFL);
  std::raise(received);
}

void end_process(int number) {
  int none = 0;
  received.compare_exchange_strong(none, number);
  if (deferring.fetch_or(kSignalled) == 0) clean_up_and_die();
}

void handle(int number) {
  if (number == SIGTERM || number == SIGINT || number == SIGHUP) {
    int state = kStopInOrder;
    stop.compare_exchange_strong(state, number);
    if (state != kStopAtOnce) return;
  }
  end_process(number);
}

}  // namespace

void install_signal_handlers() {
  unfinished = new Unfinished;
  struct sigaction action {};
  action.sa_handler = handle;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (const int number : kFatalSignals) sigaddset(&action.sa_mask, number);
  for (const int number : kFatalSignals) {
    struct sigaction inherited {};
    ::sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) ::sigaction(number, &action, nullptr);  // respects nohup
  }
  // A file size limit then fails the write, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

SignalsDeferred::SignalsDeferred() {
  unsigned state = deferring;
  do {
    while ((state & kSignalled) != 0) ::pause();  // another thread is ending the process
  } while (!deferring.compare_exchange_weak(state, state + 1));
}

SignalsDeferred::~SignalsDeferred() {
  if (--deferring == kSignalled) clean_up_and_die();
}

void SignalsDeferred::remove_on_signal(const char* path) const {
  const std::lock_guard lock(unfinished->mutex);
  unfinished->paths.insert(path);
}

void SignalsDeferred::keep_on_signal(const char* path) const {
  const std::lock_guard lock(unfinished->mutex);
  unfinished->paths.erase(path);
}

OrderlyStop::OrderlyStop() {
  stop = kStopInOrder;
}

OrderlyStop::~OrderlyStop() {
  int state = kStopInOrder;
  stop.compare_exchange_strong(state, kStopAtOnce);
}

bool stop_is_requested() {
  return stop > kStopInOrder;
}

void die_if_stop_is_requested() {
  if (!stop_is_requested()) return;
  end_process(stop);
  ::_exit(128 + stop);  // the first process of a container cannot signal itself
}

}  // namespace lanezip::cli
