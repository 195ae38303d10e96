// The kernels of the `bwt` method, each on what the one before it makes of the file.
#include <divsufsort.h>

#include <numeric>

#include "bench/cases.h"
#include "dispatch/backends.h"

namespace lanezip::bench {
namespace {

// One block after each stage.
struct Stages {
  explicit Stages(Bytes block)
      : text(block),
        marks{.stride_log2 = bit_count((block.size() - 1) / 32)},
        arrays(9 * block.size() + 64 + 7 * Workspace::kOverhead),
        rows(arrays.take<u32>(marks.count(block.size()))),
        last(arrays.take<u8>(block.size())),
        heads(arrays.take<u8>(block.size())),
        ranks(arrays.take<u8>(block.size())),
        lengths(arrays.take<u32>(block.size())),
        mixed(arrays.take<u8>(2 * block.size() + 64)) {
    const Backend& backend = find_backend("cpu");
    Workspace workspace(backend.bwt_memory(block.size()) + kMixMemory);
    backend.bwt(text, last, marks, rows, workspace);
    const size_t runs = backend.find_runs(last, heads, lengths);
    heads = heads.first(runs);
    ranks = ranks.first(runs);
    lengths = lengths.first(runs);
    std::copy(heads.begin(), heads.end(), ranks.begin());
    MtfList list = sorted_mtf_list();
    backend.mtf_encode(ranks, list);
    mixed = mixed.first(backend.mix_encode({heads, lengths}, mixed, workspace));
  }

  Bytes text;
  Marks marks;
  Workspace arrays;
  std::span<u32> rows;
  MutableBytes last;
  MutableBytes heads;
  MutableBytes ranks;
  std::span<u32> lengths;
  MutableBytes mixed;
};

struct Scratch {
  const Backend& backend;
  Workspace workspace;
  Buffer bytes;
  Buffer words;

  [[nodiscard]] std::span<u32> first_words(size_t count) const {
    return {reinterpret_cast<u32*>(words.data()), count};
  }
  [[nodiscard]] MutableBytes copy_of(Bytes from) const {
    std::copy(from.begin(), from.end(), bytes.data());
    return bytes.first(from.size());
  }
};

using Kernel = void (*)(const Stages&, Scratch&);

// An untimed first pass touches the scratch memory, as the first block of a stream does.
void add_kernel(const char* name, std::string_view runner, const Backend& backend,
                const Input& input, Kernel kernel) {
  add_case(name, runner, input, [&input, &backend, kernel](benchmark::State& state) {
    std::vector<Stages> blocks;
    for (const Bytes block : input.blocks()) blocks.emplace_back(block);
    const size_t size = input.block_size;
    Scratch scratch{backend,
                    Workspace(std::max({backend.bwt_memory(size), backend.inverse_bwt_memory(size),
                                        backend.inverse_rotations_memory(size), kMixMemory})),
                    Buffer(size), Buffer((size + 1) * sizeof(u32))};
    if (!blocks.empty()) kernel(blocks.front(), scratch);
    for ([[maybe_unused]] auto iteration : state) {
      for (const Stages& block : blocks) kernel(block, scratch);
    }
  });
}

void sort(const Stages& block, Scratch& scratch) {
  scratch.backend.bwt(block.text, scratch.bytes.first(block.text.size()), block.marks,
                      scratch.first_words(block.rows.size()), scratch.workspace);
}

void sort_with_divbwt(const Stages& block, Scratch& scratch) {
  divbwt(block.text.data(), scratch.bytes.data(), reinterpret_cast<saidx_t*>(scratch.words.data()),
         static_cast<saidx_t>(block.text.size()));
}

void invert(const Stages& block, Scratch& scratch) {
  scratch.backend.inverse_bwt({block.heads, block.lengths}, block.marks, block.rows,
                              scratch.bytes.first(block.text.size()), scratch.workspace);
}

// The rows of suffixes serve as those of rotations: the links are as scattered.
void invert_rotations(const Stages& block, Scratch& scratch) {
  if (block.text.size() > kMaxRotations) return;
  scratch.backend.inverse_rotations({block.heads, block.lengths}, block.rows[0],
                                    scratch.bytes.first(block.text.size()), scratch.workspace);
}

void find_runs(const Stages& block, Scratch& scratch) {
  const size_t size = block.text.size();
  scratch.backend.find_runs(block.last, scratch.bytes.first(size), scratch.first_words(size));
}

void mtf_encode(const Stages& block, Scratch& scratch) {
  MtfList list = sorted_mtf_list();
  scratch.backend.mtf_encode(scratch.copy_of(block.heads), list);
}

void mtf_decode(const Stages& block, Scratch& scratch) {
  MtfList list = sorted_mtf_list();
  scratch.backend.mtf_decode(scratch.copy_of(block.ranks), list);
}

void mix_encode(const Stages& block, Scratch& scratch) {
  scratch.backend.mix_encode({block.heads, block.lengths},
                             scratch.words.first(scratch.words.capacity()), scratch.workspace);
}

void mix_decode(const Stages& block, Scratch& scratch) {
  const size_t runs = block.heads.size();
  scratch.backend.mix_decode(block.mixed, scratch.bytes.first(runs), scratch.first_words(runs),
                             scratch.workspace);
}

}  // namespace

void add_block_sorting_cases(const Input& input, const Backends& backends) {
  add_kernel("bwt", "divbwt", *backends.front(), input, sort_with_divbwt);
  const std::pair<const char*, Kernel> kernels[] = {{"bwt", sort},
                                                    {"inverse_bwt", invert},
                                                    {"inverse_rotations", invert_rotations},
                                                    {"find_runs", find_runs},
                                                    {"mtf_encode", mtf_encode},
                                                    {"mtf_decode", mtf_decode},
                                                    {"mix_encode", mix_encode},
                                                    {"mix_decode", mix_decode}};
  for (const auto& [name, kernel] : kernels) {
    for (const Backend* backend : backends)
      add_kernel(name, backend->name(), *backend, input, kernel);
  }
}

}  // namespace lanezip::bench
