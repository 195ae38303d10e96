#include "cli/signals.h"

#include <unistd.h>

#include <array>
#include <atomic>

namespace lanezip::cli {
namespace {

constexpr std::array kFatalSignals{SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGTERM,
                                   SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU};

// Global because a signal handler can reach nothing else.
std::atomic<const char*> unfinished_path{nullptr};
static_assert(decltype(unfinished_path)::is_always_lock_free);

sigset_t fatal_signals() {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : kFatalSignals) sigaddset(&set, number);
  return set;
}

// Dying of the signal itself, not by exit(), tells a shell to stop its loop too.
void clean_up_and_die(int number) {
  if (const char* path = unfinished_path.load()) ::unlink(path);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

void install_signal_handlers() {
  struct sigaction action {};
  action.sa_handler = clean_up_and_die;
  action.sa_mask = fatal_signals();
  for (const int number : kFatalSignals) {
    struct sigaction inherited {};
    ::sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) ::sigaction(number, &action, nullptr);  // respects nohup
  }
  // A file size limit then fails the write, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

SignalsDeferred::SignalsDeferred() {
  const sigset_t set = fatal_signals();
  ::pthread_sigmask(SIG_BLOCK, &set, &previous_);
}

SignalsDeferred::~SignalsDeferred() {
  ::pthread_sigmask(SIG_SETMASK, &previous_, nullptr);
}

void remove_on_signal(const char* path) {
  unfinished_path.store(path);
}

}  // namespace lanezip::cli
