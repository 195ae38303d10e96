#include "dispatch/backends.h"

#include <algorithm>
#include <array>
#include <map>

#include "cpu/cpu.h"
#include "gpu/cuda_runtime.h"
#include "gpu/device.h"
#include "kernels/scalar.h"
#include "lanezip/lanezip.hpp"

namespace lanezip {
namespace {

struct Entry {
  std::string name;
  const Backend* backend;  // null if unusable
  std::string note;
  DeviceChoice devices{};
};
using Entries = std::vector<Entry>;

Entry best_cpu(std::string name, const std::string& note) {
  const auto& targets = cpu_targets();
  const auto best = std::find_if(targets.begin(), targets.end(),
                                 [](const CpuTarget& target) { return target.backend != nullptr; });
  return {std::move(name), best->backend, note + " (cpu:" + best->name + ")"};
}

std::vector<gpu::Adapter*> usable_cards() {
  std::vector<gpu::Adapter*> adapters;
  for (const gpu::Card& card : gpu::cuda_cards().list) {
    if (card.adapter) adapters.push_back(card.adapter.get());
  }
  return adapters;
}

Entries auto_entries() {
  Entry entry = best_cpu("auto", "the best of this CPU");
  entry.note += ", and any usable GPU for long inputs";
  entry.devices.find = usable_cards;
  return {entry};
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

Entry device_entry(std::string name, const std::vector<gpu::Adapter*>& adapters, std::string note) {
  return {std::move(name),
          adapters.empty() ? nullptr : best_cpu("", "").backend,
          std::move(note),
          {.find = [adapters] { return adapters; }, .required = true}};
}

Entries gpu_entries() {
  const gpu::Cards& cards = gpu::cuda_cards();
  Entries entries;
  std::string reasons = cards.absence;
  for (const gpu::Card& card : cards.list) {
    std::vector<gpu::Adapter*> adapters;
    if (card.adapter) adapters.push_back(card.adapter.get());
    entries.push_back(device_entry(card.name, adapters, card.note));
    reasons += (reasons.empty() ? "" : "; ") + card.note;
  }
  const std::vector<gpu::Adapter*> usable = usable_cards();
  entries.insert(entries.begin(),
                 device_entry("gpu", usable, usable.empty() ? reasons : "every usable NVIDIA GPU"));
  return entries;
}

Entries gpu_host_entries() {
  return {device_entry("gpu-host", {&gpu::host_adapter()},
                       "the GPU algorithms run on the CPU, to check them; slow, and uses no GPU")};
}

// Well formed, so the fault is the machine's and not the user's.
void refuse_absent_card(std::string_view name) {
  constexpr std::string_view kPrefix = "gpu:";
  if (!name.starts_with(kPrefix) || name == kPrefix) return;
  if (name.find_first_not_of("0123456789", kPrefix.size()) != name.npos) return;
  const gpu::Cards& cards = gpu::cuda_cards();
  throw Error(
      ErrorCode::backend,
      "back end '" + std::string(name) + "' is unusable: " +
          (cards.list.empty() ? cards.absence : "the last device is " + cards.list.back().name));
}

// One for each device, made at its first use. Never destroyed, since CUDA may be gone by then.
const Backend& shared_device(gpu::Adapter& adapter, const Backend& cpu) {
  struct Shared {
    std::mutex mutex;
    std::map<gpu::Adapter*, gpu::Device> devices;
  };
  static auto* const kShared = new Shared;
  const std::lock_guard lock(kShared->mutex);
  if (const auto found = kShared->devices.find(&adapter); found != kShared->devices.end()) {
    return found->second;
  }
  const size_t share = adapter.prepare() / gpu::kQueues;
  const gpu::BatchLimits limits{.memory = {share, share}, .device_memory = share};
  return kShared->devices.try_emplace(&adapter, adapter, cpu, limits).first->second;
}

// A family owns the names "family" and "family:member". It is probed only when it is asked for.
struct Family {
  std::string_view name;
  Entries (*entries)();
};

constexpr std::array kFamilies{
    Family{"auto", auto_entries}, Family{"scalar", scalar_entries},     Family{"cpu", cpu_entries},
    Family{"gpu", gpu_entries},   Family{"gpu-host", gpu_host_entries},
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

Choice choose_backend(std::string_view name) {
  for (const Family& family : kFamilies) {
    if (family.name != name.substr(0, name.find(':'))) continue;
    for (const Entry& entry : family.entries()) {
      if (entry.name != name) continue;
      if (entry.backend != nullptr) return {entry.backend, entry.devices};
      throw Error(ErrorCode::backend, "back end '" + entry.name + "' is unusable: " + entry.note);
    }
  }
  refuse_absent_card(name);
  std::string usable;
  for (const BackendInfo& info : backends()) {
    if (info.usable) usable += (usable.empty() ? "" : ", ") + info.name;
  }
  throw Error(ErrorCode::invalid_argument,
              "unknown back end '" + std::string(name) + "'; the usable ones are " + usable);
}

const Backend& find_backend(std::string_view name) {
  const Choice choice = choose_backend(name);
  if (!choice.devices.required) return *choice.cpu;
  return shared_device(*choice.devices.find().front(), *choice.cpu);
}

}  // namespace lanezip
