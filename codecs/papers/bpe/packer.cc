// Counts are kept exact by mending them around each replacement. A pair's count only falls after
// the pass that made it, so candidates wait in one list for each count, and one whose count has
// fallen moves down when its turn comes. Finding the commonest pair then takes no search.
#include "codecs/papers/bpe/packer.h"

#include <algorithm>

namespace lanezip::bpe {
namespace {

constexpr size_t kPairs = size_t{256} * 256;
// A section ends once it has this many different bytes, which leaves 56 for codes.
constexpr size_t kMaxAlphabet = 200;

Bytes first_section(Bytes text, std::array<bool, 256>& used) {
  size_t size = 0;
  for (size_t alphabet = 0; size < text.size() && alphabet < kMaxAlphabet; ++size) {
    alphabet += used[text[size]] ? 0 : 1;
    used[text[size]] = true;
  }
  return text.first(size);
}

}  // namespace

// Each byte adds one pair and each replacement two at most, and a candidate takes three additions,
// so there are fewer candidates than bytes.
Packer::Packer(Setting setting, const Backend& backend, Workspace& workspace)
    : setting_(setting),
      backend_(backend),
      counts_(workspace.take<u16>(kPairs)),
      lists_(workspace.take<u16>(setting.section_size)),
      candidates_(workspace.take<Candidate>(setting.section_size + 1)),
      places_(workspace.take<u32>(setting.section_size / 2)),
      buffers_{workspace.take<u8>(setting.section_size), workspace.take<u8>(setting.section_size)} {
  std::ranges::fill(counts_, 0);
  std::ranges::fill(lists_, 0);
}

size_t Packer::memory(Setting setting) {
  constexpr size_t kPerByte = sizeof(u16) + sizeof(Candidate) + sizeof(u32) / 2 + 2;
  return kPairs * sizeof(u16) + (setting.section_size + 1) * kPerByte + 6 * Workspace::kOverhead;
}

inline void Packer::add(BytePair pair) {
  candidates_[found_ + 1].pair = pair;
  found_ += ++count_of(pair) == setting_.threshold ? 1 : 0;
}

inline void Packer::file(u16 candidate) {
  const size_t count = count_of(candidates_[candidate].pair);
  candidates_[candidate].next = lists_[count];
  lists_[count] = candidate;
  top_ = std::max(top_, count);
}

const Packer::Candidate* Packer::take_commonest() {
  while (filed_ < found_) file(++filed_);
  for (; top_ >= setting_.threshold; --top_) {
    while (const u16 first = lists_[top_]) {
      lists_[top_] = candidates_[first].next;
      if (count_of(candidates_[first].pair) == top_) return &candidates_[first];
      file(first);
    }
  }
  return nullptr;
}

void Packer::recount(Bytes packed, std::span<const u32> places, BytePair pair, u8 code) {
  for (const size_t place : places) {
    if (place > 0) {
      const u8 before = packed[place - 1];
      --count_of({before == code ? pair.right : before, pair.left});
      add({before, code});
    }
    // Of two codes side by side, the second accounts for the pair between them.
    if (place + 1 < packed.size() && packed[place + 1] != code) {
      const u8 after = packed[place + 1];
      --count_of({pair.right, after});
      add({code, after});
    }
  }
  count_of(pair) = 0;
}

Packer::Section Packer::pack(Bytes text, PairTable& table) {
  std::array<bool, 256> used{};
  const Bytes original =
      first_section(text.first(lesser(text.size(), setting_.section_size)), used);
  for (size_t i = 1; i < original.size(); ++i) add({original[i - 1], original[i]});

  table.clear();
  Bytes packed = original;
  for (size_t byte = 256; byte-- > 0;) {
    if (used[byte]) continue;
    const Candidate* const commonest = take_commonest();
    if (commonest == nullptr) break;
    const BytePair pair = commonest->pair;
    const auto code = static_cast<u8>(byte);
    const MutableBytes out = buffers_[table.codes().size() % 2].first(packed.size());
    const size_t count = backend_.replace_pair(packed, pair, code, out, places_);
    packed = out.first(out.size() - count);
    recount(packed, places_.first(count), pair, code);
    table.define(code, pair);
  }

  // Far less to clear than the whole table of counts.
  for (size_t i = 1; i < packed.size(); ++i) count_of({packed[i - 1], packed[i]}) = 0;
  std::ranges::fill(lists_.first(top_ + 1), 0);
  filed_ = found_ = 0;
  top_ = 0;
  return {original, packed};
}

}  // namespace lanezip::bpe
