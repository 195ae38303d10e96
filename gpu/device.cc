#include "gpu/device.h"

#include "gpu/proof.h"

namespace lanezip::gpu {
namespace {

// Codecs keep to a few dozen marks. A probe allows for more.
Marks many_marks(size_t size) {
  return {.stride_log2 = bit_count(size / 64)};
}

// batch_memory() reads only sizes.
template <typename T>
std::span<T> sized(size_t count) {
  return {static_cast<T*>(nullptr), count};
}

template <typename Task>
Demand demand_of(const Task& task, bool worthwhile = true) {
  const BatchMemory memory = batch_memory(std::span(&task, 1));
  return {task.text.size(), memory.device, memory.pinned, worthwhile};
}

}  // namespace

Device::Device(Adapter& adapter, const Backend& cpu, BatchLimits limits, Cores* cores)
    : ForwardingBackend(cpu),
      station_(adapter, limits, cores),
      sorts_(station_, adapter.traits().kernels->sort),
      inverts_(station_, adapter.traits().kernels->invert),
      copies_(station_, adapter.traits().kernels->find_copies),
      matches_(station_, adapter.traits().kernels->longest_matches),
      encodes_(station_, adapter.traits().kernels->whole_blocks),
      decodes_(station_, adapter.traits().kernels->whole_blocks) {}

void Device::bwt(Bytes text, MutableBytes last, Marks marks, std::span<u32> rows,
                 Workspace&) const {
  u32 digest = 0;
  sorts_.run({text, last, marks, rows, &digest});
  require_right(digest == digest_of(text, last, marks, rows));
}

void Device::inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                         Workspace& workspace) const {
  bool genuine = false;
  inverts_.run({last, marks, rows, text, &genuine});
  if (genuine) return;
  // The checksum cannot tell whose fault it is, since wrong marks may still spell the right text.
  {
    const Workspace::Scope scope(workspace);
    require_right(!marks_hold(last, marks, rows, workspace.take<u32>(text.size())));
  }
  // Damaged input has its one result too, or back ends would differ on which files are intact.
  ForwardingBackend::inverse_bwt(last, marks, rows, text, workspace);
}

size_t Device::find_copies(Bytes text, Search search, std::span<Copy> copies, Workspace&) const {
  size_t count = 0;
  copies_.run({text, search, copies, &count});
  require_right(copies_hold(text, copies.first(count)));
  return count;
}

void Device::longest_matches(Bytes text, Window window, std::span<Match> matches,
                             Workspace&) const {
  matches_.run({text, window, matches});
  require_right(matches_hold(text, window, matches));
}

bool Device::codes_blocks() const {
  return station_.adapter.traits().kernels->whole_blocks != nullptr;
}

bool Device::run_block(const BlockTask& task) const {
  if (batch_memory({&task, 1}).device > station_.limits.device_memory) return false;
  if (task.self_test != nullptr) station_.adapter.test_blocks(task.self_test());
  (task.encodes ? encodes_ : decodes_).run(task);
  return true;
}

void Device::require_right(bool right) const {
  if (!right) throw Error(ErrorCode::backend, std::string(name()) + " gave a wrong result");
}

size_t DemandProbe::bwt_memory(size_t size) const {
  const Marks marks = many_marks(size);
  const SortTask task{sized<u8>(size), sized<u8>(size), marks, sized<u32>(marks.count(size))};
  demand_ = demand_.cover(demand_of(task));
  return ForwardingBackend::bwt_memory(size);
}

size_t DemandProbe::rank_suffixes_memory(size_t size) const {
  const SortTask task{sized<u8>(size), sized<u8>(size), {.stride_log2 = 0}, sized<u32>(size)};
  demand_ = demand_.cover(demand_of(task));
  return ForwardingBackend::rank_suffixes_memory(size);
}

size_t DemandProbe::inverse_bwt_memory(size_t size) const {
  const Marks marks = many_marks(size);
  const Runs runs{sized<u8>(size), sized<u32>(size)};
  const InvertTask task{runs, marks, sized<u32>(marks.count(size)), sized<u8>(size)};
  demand_ = demand_.cover(demand_of(task));
  return ForwardingBackend::inverse_bwt_memory(size);
}

size_t DemandProbe::find_copies_memory(size_t size, Search search) const {
  // The skipping parse is little more work than staging the text and proving a device's copies.
  const bool worthwhile = !search.skips();
  demand_ = demand_.cover(demand_of(CopyTask{sized<u8>(size), search, {}, nullptr}, worthwhile));
  return ForwardingBackend::find_copies_memory(size, search);
}

size_t DemandProbe::longest_matches_memory(size_t size, Window window) const {
  demand_ = demand_.cover(demand_of(MatchTask{sized<u8>(size), window, {}}));
  return ForwardingBackend::longest_matches_memory(size, window);
}

// From host memory to host memory, a card would spare the CPU little: it stages each byte anyway.
void DemandProbe::expect_block(size_t size) const {
  demand_ = demand_.cover(demand_of(BlockTask{sized<u8>(size)}, false));
}

}  // namespace lanezip::gpu
