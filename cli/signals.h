// Cleans up unfinished outputs when a signal ends the process. All of this is for any thread.
#pragma once

namespace lanezip::cli {

void install_signal_handlers();

// Holds the clean-up back, so that a file and the record of it change as one step. Once a signal
// has come, the constructor never returns. So a thread must not have two of these at once.
class SignalsDeferred {
 public:
  SignalsDeferred();
  SignalsDeferred(const SignalsDeferred&) = delete;
  SignalsDeferred& operator=(const SignalsDeferred&) = delete;
  ~SignalsDeferred();

  // Names a file to remove. The string must stay as it is until keep_on_signal() gets it.
  void remove_on_signal(const char* path) const;
  void keep_on_signal(const char* path) const;
};

// While one of these exists, SIGTERM, SIGINT and SIGHUP only ask for a stop. Repeats change
// nothing, since `timeout` and a closing terminal send two signals at once.
class OrderlyStop {
 public:
  OrderlyStop();
  OrderlyStop(const OrderlyStop&) = delete;
  OrderlyStop& operator=(const OrderlyStop&) = delete;
  ~OrderlyStop();
};

bool stop_is_requested();
// Lets the signal that asked for a stop end the process.
void die_if_stop_is_requested();

}  // namespace lanezip::cli
