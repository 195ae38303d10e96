#include <exception>
#include <new>

#include "cli/arguments.h"
#include "cli/console.h"
#include "cli/descriptor.h"
#include "cli/run.h"
#include "cli/signals.h"

int main(int count, char** arguments) {
  using namespace lanezip::cli;
  Console console("lanezip", Verbosity::normal);
  try {
    reserve_standard_descriptors();
    install_signal_handlers();
    const std::optional<Settings> settings = parse_arguments(count, arguments);
    if (!settings) return static_cast<int>(Status::success);
    console = Console("lanezip", settings->verbosity);
    return static_cast<int>(run(*settings, console));
  } catch (const std::bad_alloc&) {
    console.error("out of memory");
  } catch (const std::exception& error) {
    console.error(error.what());
  }
  return static_cast<int>(Status::trouble);
}
