#include "cli/bench/bench.h"

#include <algorithm>

#include "cli/bench/file.h"
#include "cli/files/input.h"
#include "cli/files/output.h"
#include "cli/files/paths.h"

namespace lanezip::cli {
namespace {

bool is_alias(std::string_view backend) {
  return backend.starts_with("auto") || backend == "cpu" || backend == "gpu";
}

class Comparison {
 public:
  Comparison(const Settings& settings, Console& console) : settings_(settings), console_(console) {}

  Status all() {
    // Whatever can be refused is refused before the long wait.
    check_options();
    const std::vector<InputPath> paths =
        gather_inputs(settings_, console_, [&](const Failure& failure) { fail(failure.what()); });
    std::optional<Output> plot;
    if (settings_.plot) {
      for (const InputPath& each : paths) refuse_same_file(each.path, *settings_.plot);
      plot.emplace(*settings_.plot,
                   settings_.force ? Output::Existing::anything : Output::Existing::stream);
    }
    choose_backends();

    for (const InputPath& each : paths) add_file(each.path);
    if (paths.empty() && status_ == Status::success) fail("no files found");
    print(settings_.json ? bench_json(report_, settings_) : unusable_table(report_));
    if (plot && !report_.files.empty()) draw(*plot);
    return status_;
  }

 private:
  void fail(const std::string& message, Status status = Status::trouble) {
    console_.error(message);
    status_ = std::max(status_, status);
  }

  // Compresses an empty input. A method for one kind of input would refuse that, so it only starts.
  void check_options() const {
    Compressor trial([](std::span<const std::byte>) {}, settings_.options, settings_.resources);
    if (takes_any_input(settings_.options)) trial.finish();
  }

  void choose_backends() {
    if (settings_.backend_named) {
      if (*settings_.backend_named != kReference) rivals_.push_back(*settings_.backend_named);
      return;
    }
    for (const BackendInfo& backend : backends()) {
      if (!backend.usable) {
        report_.unusable.push_back(backend);
      } else if (backend.name != kReference && !is_alias(backend.name)) {
        rivals_.push_back(backend.name);
      }
    }
  }

  void add_file(const std::string& path) {
    try {
      Input input(path);
      const auto report = [&](const std::string& message, Status status) { fail(message, status); };
      report_.files.push_back(bench_file(input, rivals_, settings_, console_, report));
    } catch (const Failure& failure) {
      return fail(failure.what());
    } catch (const Error& error) {
      return fail(input_name(path) + ": " + error.what());
    } catch (const std::bad_alloc&) {
      return fail(input_name(path) + ": does not fit in memory");
    }
    if (settings_.json) return;
    if (report_.files.size() > 1) print("\n");
    print(file_table(report_.files.back(), settings_));
  }

  void draw(Output& plot) {
    try {
      const std::string chart = bench_chart(report_, settings_);
      plot.write(std::as_bytes(std::span(chart)));
      if (!plot.follow_umask()) console_.warn(plot.name() + ": cannot set the mode");
      plot.commit();
    } catch (const Failure& failure) {
      fail(failure.what());
    }
  }

  const Settings& settings_;
  Console& console_;
  std::vector<std::string> rivals_;
  BenchReport report_;
  Status status_ = Status::success;
};

}  // namespace

Status bench(const Settings& settings, Console& console) {
  return Comparison(settings, console).all();
}

}  // namespace lanezip::cli
