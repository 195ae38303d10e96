// One back end for each Highway target in the binary.
#include "cpu/cpu.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/cpu.cc"
#include <hwy/foreach_target.h>

#include "base/per_process.h"
#include "cpu/kernels-inl.h"

// Outside HWY_BEFORE_NAMESPACE: this code must run on any CPU.
namespace lanezip::HWY_NAMESPACE {
namespace {

namespace target = HWY_NAMESPACE;
#if LANEZIP_BORROWS_AVX2
namespace up_to_avx2 = N_AVX2;
#else
namespace up_to_avx2 = target;
#endif

class Highway final : public Backend {
 public:
  Highway(std::string name, InstructionSet set) : name_(std::move(name)), set_(set) {}

  [[nodiscard]] std::string_view name() const override { return name_; }
  [[nodiscard]] InstructionSet instruction_set() const override { return set_; }

  void bwt(Bytes text, MutableBytes last, Marks marks, std::span<u32> rows,
           Workspace& workspace) const override {
    target::bwt(text, last, marks, rows, workspace);
  }
  [[nodiscard]] size_t bwt_memory(size_t size) const override { return target::bwt_memory(size); }

  void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                   Workspace& workspace) const override {
    up_to_avx2::inverse_bwt(last, marks, rows, text, workspace);
  }
  [[nodiscard]] size_t inverse_bwt_memory(size_t size) const override {
    return up_to_avx2::inverse_bwt_memory(size);
  }

  void inverse_rotations(Runs last, u32 origin, MutableBytes text,
                         Workspace& workspace) const override {
    up_to_avx2::inverse_rotations(last, origin, text, workspace);
  }
  [[nodiscard]] size_t inverse_rotations_memory(size_t size) const override {
    return up_to_avx2::inverse_rotations_memory(size);
  }

  size_t find_runs(Bytes bytes, MutableBytes heads, std::span<u32> lengths) const override {
    return target::find_runs(bytes, heads, lengths);
  }

  void mtf_encode(MutableBytes bytes, MtfList& list) const override {
    target::mtf_encode(bytes, list);
  }
  void mtf_decode(MutableBytes ranks, MtfList& list) const override {
    target::mtf_decode(ranks, list);
  }

  size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace) const override {
    return up_to_avx2::mix_encode(runs, coded, workspace);
  }
  void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths,
                  Workspace& workspace) const override {
    up_to_avx2::mix_decode(coded, heads, lengths, workspace);
  }

  size_t find_copies(Bytes text, Search search, std::span<Copy> copies,
                     Workspace& workspace) const override {
    return target::find_copies(text, search, copies, workspace);
  }
  [[nodiscard]] size_t find_copies_memory(size_t size, Search search) const override {
    return target::find_copies_memory(size, search);
  }

  void longest_matches(Bytes text, Window window, std::span<Match> matches,
                       Workspace& workspace) const override {
    up_to_avx2::longest_matches(text, window, matches, workspace);
  }
  [[nodiscard]] size_t longest_matches_memory(size_t size, Window window) const override {
    return up_to_avx2::longest_matches_memory(size, window);
  }

  size_t replace_pair(Bytes text, BytePair pair, u8 code, MutableBytes packed,
                      std::span<u32> places) const override {
    return up_to_avx2::replace_pair(text, pair, code, packed, places);
  }

 private:
  std::string name_;
  InstructionSet set_;
};

CpuTarget describe(const std::string& name, InstructionSet set) {
  static constinit Lazy<Highway> lazy;
  const Highway& backend = lazy.get([&] { return Highway("cpu:" + name, set); });
  return {name, cpu_has(set) ? &backend : nullptr};
}

}  // namespace
}  // namespace lanezip::HWY_NAMESPACE

#if HWY_ONCE
namespace lanezip {

namespace {

std::vector<CpuTarget> describe_targets() {
  return {
#if HWY_TARGETS & HWY_AVX3
    N_AVX3::describe("avx512", InstructionSet::avx512),
#endif
#if HWY_TARGETS & HWY_AVX2
        N_AVX2::describe("avx2", InstructionSet::avx2),
#endif
#if HWY_TARGETS & HWY_SSE4
        N_SSE4::describe("sse4", InstructionSet::sse4),
#endif
#if HWY_TARGETS & HWY_NEON
        N_NEON::describe("neon", InstructionSet::neon),
#endif
#if HWY_TARGETS & HWY_EMU128
        N_EMU128::describe("portable", InstructionSet::portable),
#endif
  };
}

}  // namespace

const std::vector<CpuTarget>& cpu_targets() {
  static constinit Lazy<std::vector<CpuTarget>> targets;
  return targets.get(describe_targets);
}

}  // namespace lanezip
#endif
