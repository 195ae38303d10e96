// The kernels that a back end provides. Each is defined by its result, never by its algorithm, so
// every back end leads to the same compressed bytes. kernels/scalar.cc is the definition in code.
//
// Arrays are never empty unless a kernel says so, and are followed by kSlack bytes.
#pragma once

#include <array>
#include <functional>
#include <string_view>

#include "base/bytes.h"
#include "base/instruction_set.h"
#include "base/memory.h"
#include "kernels/matches.h"

namespace lanezip {

// The largest block that any kernel or format takes. Positions then leave two bits of a 32-bit
// word free for flags.
inline constexpr size_t kMaxBlockSize = 1024 * kMiB;
inline constexpr size_t kMaxRotations = 16 * kMiB;
// The workspace of the mixing coder, on any back end.
inline constexpr size_t kMixMemory = 400 * kKiB;

// The text positions first, first + stride, ... whose rows a BWT reports.
struct Marks {
  u32 first = 0;  // less than the stride and than the size of the text
  unsigned stride_log2 = 30;

  [[nodiscard]] size_t stride() const { return size_t{1} << stride_log2; }
  [[nodiscard]] size_t count(size_t text_size) const {
    return divide_up(text_size - first, stride());
  }
};

// A string as lengths[i] copies of heads[i], for each i. No length is zero.
struct Runs {
  Bytes heads;
  std::span<const u32> lengths;
};

// All 256 byte values, the most recently used first.
using MtfList = std::array<u8, 256>;

constexpr MtfList sorted_mtf_list() {
  MtfList list{};
  for (size_t i = 0; i < list.size(); ++i) list[i] = static_cast<u8>(i);
  return list;
}

// Two neighbouring bytes.
struct BytePair {
  u8 left;
  u8 right;
};

struct BlockTask;

// Back ends hold no state between calls, so any number of threads may share one.
class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string_view name() const = 0;
  // For the coders around the kernels: see UsingInstructionSet.
  [[nodiscard]] virtual InstructionSet instruction_set() const = 0;

  // Calls work(i, backend, workspace) for each i below `count`, and throws the error of the least i
  // that has one. Under a pipeline, idle threads take some, with their own back ends and
  // workspaces. Each of those is as large as the caller's, and is given back as it was.
  using PartWork = std::function<void(size_t, const Backend&, Workspace&)>;
  virtual void for_each_part(size_t count, Workspace& workspace, const PartWork& work) const {
    for (size_t i = 0; i < count; ++i) {
      const Workspace::Scope scope(workspace);
      work(i, *this, workspace);
    }
  }

  // A device may code whole blocks: see kernels/block_device.h. run_block() returns false if there
  // is no room for this one. expect_block() tells of such a call, as the *_memory() calls do.
  [[nodiscard]] virtual bool codes_blocks() const { return false; }
  [[nodiscard]] virtual bool run_block(const BlockTask&) const { return false; }
  virtual void expect_block(size_t /*size*/) const {}
  // The back end to which a device leaves the rest.
  [[nodiscard]] virtual const Backend& on_host() const { return *this; }

  // Sorts the suffixes of `text`, a suffix before any longer one that it begins. last[row] is the
  // byte before the row's suffix, and the text's final byte for the suffix at 0. rows[k] is the row
  // of the suffix at mark k.
  virtual void bwt(Bytes text, MutableBytes last, Marks marks, std::span<u32> rows,
                   Workspace& workspace) const = 0;
  [[nodiscard]] virtual size_t bwt_memory(size_t size) const = 0;

  // rows[i] is the row of the suffix at i: the inverse of the suffix array. It is bwt() with every
  // position a mark.
  void rank_suffixes(Bytes text, std::span<u32> rows, Workspace& workspace) const {
    const Workspace::Scope scope(workspace);
    bwt(text, workspace.take<u8>(text.size()), {.stride_log2 = 0}, rows, workspace);
  }
  [[nodiscard]] virtual size_t rank_suffixes_memory(size_t size) const {
    return size + Workspace::kOverhead + bwt_memory(size);
  }

  // Undoes bwt() for marks that start at 0. The lengths must add up to the size of `text` and each
  // row must be less than it; beyond that, any input is safe and gives some text.
  virtual void inverse_bwt(Runs last, Marks marks, std::span<const u32> rows, MutableBytes text,
                           Workspace& workspace) const = 0;
  [[nodiscard]] virtual size_t inverse_bwt_memory(size_t size) const = 0;

  // The inverse for sorted rotations, of which `origin` is the text's own, for up to kMaxRotations
  // bytes. If the links from there come back early, the text repeats what they spell.
  virtual void inverse_rotations(Runs last, u32 origin, MutableBytes text,
                                 Workspace& workspace) const = 0;
  [[nodiscard]] virtual size_t inverse_rotations_memory(size_t size) const = 0;

  // Splits `bytes` into its longest runs and returns how many. Both outputs have room for one run
  // per byte.
  virtual size_t find_runs(Bytes bytes, MutableBytes heads, std::span<u32> lengths) const = 0;

  // Replaces each byte with its index in `list`, and moves it to the front. `bytes` may be empty.
  virtual void mtf_encode(MutableBytes bytes, MtfList& list) const = 0;
  // Undoes mtf_encode(), given the same starting list. Here its entries need not differ.
  virtual void mtf_decode(MutableBytes ranks, MtfList& list) const = 0;

  // Codes runs under the adaptive model of kernels/scalar_mix.cc. Returns the size, or 0 if it does
  // not fit. Neighbouring runs may have the same byte, at a high cost.
  virtual size_t mix_encode(Runs runs, MutableBytes coded, Workspace& workspace) const = 0;
  // Fills `heads` and `lengths` from all of `coded`, which is untrusted, or throws
  // ErrorCode::damaged.
  virtual void mix_decode(Bytes coded, MutableBytes heads, std::span<u32> lengths,
                          Workspace& workspace) const = 0;

  // Parses a text of up to kMaxSearchSize bytes as kernels/skipping.h or kernels/parse.h says, and
  // returns the number of copies, for which there is room for most_copies().
  virtual size_t find_copies(Bytes text, Search search, std::span<Copy> copies,
                             Workspace& workspace) const = 0;
  [[nodiscard]] virtual size_t find_copies_memory(size_t size, Search search) const = 0;

  // matches[i] is the longest match for position i that starts in the window before it, and the
  // nearest of those. It may run on past i. The entries that `window` does not want are
  // unspecified.
  virtual void longest_matches(Bytes text, Window window, std::span<Match> matches,
                               Workspace& workspace) const = 0;
  [[nodiscard]] virtual size_t longest_matches_memory(size_t size, Window window) const = 0;

  // Copies `text` to `packed` with `code` in place of each `pair`, and returns how many it
  // replaced. Pairs are taken from the left and never overlap, so "aaa" becomes the code and then
  // "a". `places` gets their positions in `packed`. There is room for the text, and for half as
  // many places.
  virtual size_t replace_pair(Bytes text, BytePair pair, u8 code, MutableBytes packed,
                              std::span<u32> places) const = 0;
};

}  // namespace lanezip
