#include "dispatch/backends.h"

#include <algorithm>
#include <array>

#include "cpu/cpu.h"
#include "kernels/scalar.h"
#include "lanezip/lanezip.hpp"

namespace lanezip {
namespace {

struct Entry {
  std::string name;
  const Backend* backend;  // null if unusable
  std::string note;
};
using Entries = std::vector<Entry>;

Entry best_cpu(std::string name, const std::string& note) {
  const auto& targets = cpu_targets();
  const auto best = std::find_if(targets.begin(), targets.end(),
                                 [](const CpuTarget& target) { return target.backend != nullptr; });
  return {std::move(name), best->backend, note + " (cpu:" + best->name + ")"};
}

Entries auto_entries() {
  return {best_cpu("auto", "the best usable back end")};
}

Entries scalar_entries() {
  return {{"scalar", &scalar_backend(), "the plain, slow reference"}};
}

Entries cpu_entries() {
  Entries entries{best_cpu("cpu", "the best instruction set of this CPU")};
  for (const CpuTarget& target : cpu_targets()) {
    entries.push_back(
        {"cpu:" + target.name, target.backend,
         target.backend != nullptr ? "a Highway target" : "this CPU lacks the instructions"});
  }
  return entries;
}

// A family owns the names "family" and "family:member". It is probed only when it is asked for.
struct Family {
  std::string_view name;
  Entries (*entries)();
};

constexpr std::array kFamilies{
    Family{"auto", auto_entries},
    Family{"scalar", scalar_entries},
    Family{"cpu", cpu_entries},
};

}  // namespace

std::vector<BackendInfo> backends() {
  std::vector<BackendInfo> list;
  for (const Family& family : kFamilies) {
    for (const Entry& entry : family.entries()) {
      list.push_back({entry.name, entry.backend != nullptr, entry.note});
    }
  }
  return list;
}

const Backend& find_backend(std::string_view name) {
  for (const Family& family : kFamilies) {
    if (family.name != name.substr(0, name.find(':'))) continue;
    for (const Entry& entry : family.entries()) {
      if (entry.name != name) continue;
      if (entry.backend != nullptr) return *entry.backend;
      throw Error(ErrorCode::backend, "back end '" + entry.name + "' is unusable: " + entry.note);
    }
  }
  std::string usable;
  for (const BackendInfo& info : backends()) {
    if (info.usable) usable += (usable.empty() ? "" : ", ") + info.name;
  }
  throw Error(ErrorCode::invalid_argument,
              "unknown back end '" + std::string(name) + "'; the usable ones are " + usable);
}

}  // namespace lanezip
