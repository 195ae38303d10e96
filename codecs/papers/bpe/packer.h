// Packs a section: the commonest pair gives way to an unused byte, again and again.
#pragma once

#include "codecs/papers/bpe/pair_table.h"

namespace lanezip::bpe {

struct Setting {
  size_t section_size;  // at most; less than 65,536
  unsigned threshold;   // a pair that occurs less often stays; 3 or more
};

class Packer {
 public:
  Packer(Setting setting, const Backend& backend, Workspace& workspace);
  static size_t memory(Setting setting);

  struct Section {
    Bytes original;
    Bytes packed;  // valid until the next call
  };
  // Packs as much of the start of `text` as makes one section, and fills `table` for it.
  Section pack(Bytes text, PairTable& table);

 private:
  // A pair that reached the threshold, in a list of those filed under the same count.
  struct Candidate {
    BytePair pair;
    u16 next;  // 0 ends the list
  };

  u16& count_of(BytePair pair) { return counts_[pair.left * 256 + pair.right]; }
  void add(BytePair pair);
  void file(u16 candidate);
  const Candidate* take_commonest();
  void recount(Bytes packed, std::span<const u32> places, BytePair pair, u8 code);

  Setting setting_;
  const Backend& backend_;
  std::span<u16> counts_;  // all zero between sections
  std::span<u16> lists_;   // the first candidate for each count
  std::span<Candidate> candidates_;
  std::span<u32> places_;
  std::array<MutableBytes, 2> buffers_;
  u16 filed_ = 0;   // the last candidate that has been put in a list
  u16 found_ = 0;   // the last candidate
  size_t top_ = 0;  // every list above this one is empty
};

}  // namespace lanezip::bpe
