// McCreight's construction, cut off at the longest match, with the oldest leaf removed at each
// step. Arcs hold no text: a node knows its depth and one position that spells its path. The
// percolating update keeps those positions in the window at constant amortised cost.
#include "bench/suffix_tree.h"

#include <algorithm>
#include <vector>

namespace lanezip::bench {
namespace {

// The root is 0, a ring of leaves follows, and then the branches.
using Id = u16;
constexpr Id kRoot = 0;
constexpr Id kNone = 0;  // among children, which the root never is

// A node is also the hash table's entry for the arc that leads to it.
struct Node {
  u32 position;
  u16 depth;  // 0 for a leaf that is not in the tree
  Id parent;
  Id next;         // in the hash chain, or among the free branches
  Id suffix;       // a branch's path without its first byte; itself until that is known
  Id children;     // their exclusive or, which names the last one left
  u8 child_count;  // modulo 256
  u8 byte;         // the first on the arc
  bool update;     // whether it holds back an update from its parent
};

class SuffixTree {
 public:
  SuffixTree(Bytes text, Window window)
      : text_(text),
        max_length_(window.max_length),
        last_leaf_(static_cast<Id>(window.size + 1)),
        free_(static_cast<Id>(last_leaf_ + 1)),
        hash_shift_(32 - bit_count(4 * window.size)),
        nodes_(2 * window.size + 2),
        arcs_(size_t{1} << (32 - hash_shift_), kNone) {
    for (size_t id = free_; id < nodes_.size(); ++id) nodes_[id].next = static_cast<Id>(id + 1);
  }

  void find(std::span<Match> matches) {
    Id leaf = 1;
    Id head = kRoot;
    Match match{};
    for (u32 position = 0; position < text_.size(); ++position) {
      if (position + match.length > text_.size()) {
        --match.length;  // the last match reached the end, so nothing can beat what is left of it
      } else {
        match = insert(position, leaf, head, std::max<u32>(match.length, 1) - 1);
        const Id oldest = leaf == last_leaf_ ? 1 : leaf + 1;
        remove(oldest);
        head = nodes_[leaf].parent;
        leaf = oldest;
      }
      matches[position] = match.length < 2 ? Match{} : match;
    }
  }

 private:
  // `head` is the parent of the previous leaf, and `known` bytes are sure to match.
  Match insert(u32 position, Id leaf, Id head, u32 known) {
    const u8* const string = &text_[position];
    const u32 limit = std::min<size_t>(max_length_, text_.size() - position);
    const bool unlinked = head != kRoot && nodes_[head].suffix == head;
    Id node = nodes_[unlinked ? nodes_[head].parent : head].suffix;
    Id below = kNone;  // set if the match ends on the arc to it
    u32 length = nodes_[node].depth;
    // Rescanning and scanning in one: the known bytes are crossed without a look at them.
    for (;;) {
      if (unlinked && length + 1 == nodes_[head].depth) nodes_[head].suffix = node;
      if (length == limit || (below = child(node, string[length])) == kNone) break;
      const u8* const path = &text_[nodes_[below].position];
      const u32 end = std::min<u32>(nodes_[below].depth, limit);
      length = std::clamp(known, length + 1, end);
      while (length < end && path[length] == string[length]) ++length;
      if (length < nodes_[below].depth || below <= last_leaf_) break;
      node = below;
    }
    const u32 source = nodes_[below == kNone ? node : below].position;
    const Match match{static_cast<u16>(length), static_cast<u16>(position - source)};
    if (position + length == text_.size()) return match;  // no later position needs the tree

    if (length == max_length_) {  // the new leaf replaces its twin
      detach(below);
      nodes_[below].depth = 0;
    } else if (below != kNone) {
      node = split(below, length);
      if (unlinked && length + 1 == nodes_[head].depth) nodes_[head].suffix = node;
    }
    nodes_[leaf].position = position;
    nodes_[leaf].depth = static_cast<u16>(max_length_);
    attach(leaf, node, string[nodes_[node].depth]);
    percolate(node, position);
    return match;
  }

  // Puts a branch on the arc to `below`.
  Id split(Id below, u32 depth) {
    const Id branch = free_;
    const Node old = nodes_[below];
    free_ = nodes_[branch].next;
    nodes_[branch] = {};
    nodes_[branch].depth = static_cast<u16>(depth);
    nodes_[branch].suffix = branch;
    detach(below);
    attach(branch, old.parent, old.byte);
    attach(below, branch, text_[old.position + depth]);
    return branch;
  }

  // A branch that is left with one child goes too.
  void remove(Id leaf) {
    if (nodes_[leaf].depth == 0) return;
    nodes_[leaf].depth = 0;
    detach(leaf);
    const Id branch = nodes_[leaf].parent;
    const Node old = nodes_[branch];
    if (branch == kRoot || old.child_count != 1) return;
    detach(old.children);
    detach(branch);
    attach(old.children, old.parent, old.byte);
    percolate(old.parent, old.position);
    nodes_[branch].next = free_;
    free_ = branch;
  }

  // A branch passes every second update on to its parent.
  void percolate(Id id, u32 position) {
    while (id != kRoot) {
      Node& node = nodes_[id];
      position = node.position = std::max(node.position, position);
      node.update = !node.update;
      if (node.update) return;
      id = node.parent;
    }
  }

  Id& chain(Id parent, u8 byte) {
    return arcs_[(u32{parent} << 8 | byte) * kHeadMultiplier >> hash_shift_];
  }

  Id child(Id parent, u8 byte) {
    Id id = chain(parent, byte);
    while (id != kNone && (nodes_[id].parent != parent || nodes_[id].byte != byte)) {
      id = nodes_[id].next;
    }
    return id;
  }

  void attach(Id id, Id parent, u8 byte) {
    Id& first = chain(parent, byte);
    nodes_[id].parent = parent;
    nodes_[id].byte = byte;
    nodes_[id].next = first;
    first = id;
    nodes_[parent].children ^= id;
    ++nodes_[parent].child_count;
  }

  void detach(Id id) {
    const Node& node = nodes_[id];
    Id* link = &chain(node.parent, node.byte);
    while (*link != id) link = &nodes_[*link].next;
    *link = node.next;
    nodes_[node.parent].children ^= id;
    --nodes_[node.parent].child_count;
  }

  Bytes text_;
  u32 max_length_;
  Id last_leaf_;
  Id free_;
  unsigned hash_shift_;
  std::vector<Node> nodes_;
  std::vector<Id> arcs_;
};

}  // namespace

void suffix_tree_matches(Bytes text, Window window, std::span<Match> matches) {
  SuffixTree(text, window).find(matches);
}

}  // namespace lanezip::bench
