// Removes the unfinished output when a signal ends the process.
#pragma once

#include <csignal>

namespace lanezip::cli {

void install_signal_handlers();

// Defers those signals, so that a file and the record of it change as one step.
class SignalsDeferred {
 public:
  SignalsDeferred();
  SignalsDeferred(const SignalsDeferred&) = delete;
  SignalsDeferred& operator=(const SignalsDeferred&) = delete;
  ~SignalsDeferred();

 private:
  sigset_t previous_{};
};

// Names the one file to remove, or none with nullptr. The string must stay as it is meanwhile.
void remove_on_signal(const char* path);

}  // namespace lanezip::cli
