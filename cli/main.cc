#include <exception>
#include <new>
#include <string>

#include "cli/arguments.h"
#include "cli/bzip2/bzip2.h"
#include "cli/console.h"
#include "cli/files/descriptor.h"
#include "cli/run.h"
#include "cli/signals.h"

int main(int count, char** arguments) {
  using namespace lanezip::cli;
  const std::string path = count > 0 ? arguments[0] : "";
  const std::string called = path.substr(path.rfind('/') + 1);
  const bool as_bzip2 = is_bzip2_name(called);
  const std::string program = as_bzip2 ? called : "lanezip";
  Console console(program, Verbosity::normal);
  try {
    reserve_standard_descriptors();
    install_signal_handlers();
    const std::optional<Settings> settings =
        as_bzip2 ? parse_bzip2_arguments(program, {arguments + 1, arguments + count})
                 : parse_arguments(count, arguments);
    if (!settings) return static_cast<int>(Status::success);
    console = Console(program, settings->verbosity);
    return static_cast<int>(as_bzip2 ? run_as_bzip2(*settings, console) : run(*settings, console));
  } catch (const std::bad_alloc&) {
    console.error("out of memory");
  } catch (const std::exception& error) {
    console.error(error.what());
  }
  return static_cast<int>(Status::trouble);
}
