#include "cli/removal.h"

#include "cli/failure.h"
#include "cli/list.h"
#include "cli/transfer.h"

namespace lanezip::cli {
namespace {

constexpr const char* kChanged = "it changed meanwhile";

bool is_link(const std::string& path) {
  FileStatus status{};
  return ::lstat(path.c_str(), &status) == 0 && S_ISLNK(status.st_mode);
}

bool keep(const Input& input, const std::string& reason, Console& console) {
  console.warn(input.name() + ": kept, because " + reason);
  return false;
}

}  // namespace

bool may_remove(const Input& input, const Output& output, const Settings& settings,
                Console& console) {
  if (!settings.remove_source || input.is_standard_input()) return false;
  if (settings.recover) return keep(input, "--recover never removes its input", console);
  if (settings.range) return keep(input, "--range restores only a part of it", console);
  if (!output.is_file())
    return keep(input, "the output is not a file that can be verified", console);
  if (!input.is_regular() || is_link(input.name())) {
    return keep(input, "it is not a regular file", console);
  }
  return true;
}

bool is_uncontested(const Input& input, const Claims& claims, Console& console) {
  return !claims.will_clash(input.name()) ||
         keep(input, "another input restores to the same name", console);
}

bool sync_and_verify(Input& input, Output& output, const Settings& settings, Console& console) {
  if (input.has_changed()) return keep(input, kChanged, console);
  const bool compressing = settings.action == Action::compress;
  output.sync();
  Input written = output.read_back();
  // Only a warning tells of a repair, or of bytes after the last stream of a .bz2.
  bool warned = false;
  Resources resources = settings.resources;
  if (!compressing || settings.options.parity != 0) {
    resources.warn = [&](std::string_view) { warned = true; };
  }

  Input& compressed = compressing ? written : input;
  Input& original = compressing ? input : written;
  const bool matches = verify(compressed, original, resources, console);
  if (input.has_changed()) return keep(input, kChanged, console);
  if (!matches) {
    throw Failure(input.name(), "kept, because the output does not match it when read back");
  }
  if (warned) {
    const std::string subject = compressing ? "its output" : "it";
    return keep(input, subject + " did not decode without a warning", console);
  }
  if (!compressing && is_lossy(input, resources)) {
    return keep(input, "it is lossy, and nothing in the output says so", console);
  }
  return true;
}

void remove_unless_changed(Input& input, Console& console) {
  if (!input.remove()) keep(input, kChanged, console);
}

}  // namespace lanezip::cli
