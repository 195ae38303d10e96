// The PATRICIA tree of B1, B2 and C2. It has a leaf for each place in the window: each literal byte
// and the start of each copy. Leaves live in a ring and leave it oldest first.
//
// Encoders search it, through a hash table of arcs. C2's decoder is told where each match ends, so
// it keeps the same shape without the table, and never looks at the text.
#pragma once

#include <algorithm>
#include <utility>

#include "base/memory.h"

namespace lanezip::fiala_greene {

// Where a match ends: at `node`, or on the arc that leads to it.
struct Locus {
  u32 node;
  u32 length;
};

template <u32 kWindow, u32 kMaxDepth, bool kSearchable>
class Dictionary {
 public:
  // Leaves further back than this many bytes are dropped early.
  static constexpr u32 kMaxSpan = 12 * 16384;

  Dictionary(Bytes text, Workspace& workspace)
      : text_(text),
        ring_size_(ring_size(text.size())),
        first_branch_(kFirstLeaf + ring_size_),
        nodes_(workspace.take<Node>(node_count(text.size()))) {
    std::fill_n(nodes_.begin(), kFirstLeaf, Node{.depth = 1});
    if constexpr (kSearchable) {
      buckets_ = workspace.take<u16>(bucket_count(text.size()));
      std::fill(buckets_.begin(), buckets_.end(), kNone);
    }
  }

  static size_t memory(size_t size) {
    return node_count(size) * sizeof(Node) + (kSearchable ? bucket_count(size) * sizeof(u16) : 0) +
           2 * Workspace::kOverhead;
  }

  // The longest match, of length 1 if there is none. add() must follow, since the nodes passed on
  // the way already count on the new leaf.
  Locus find(u32 position) {
    static_assert(kSearchable);
    const u8* const string = &text_[position];
    const u32 limit = lesser(kMaxDepth, static_cast<u32>(text_.size()) - position);
    Locus locus{string[0], 1};
    while (locus.length < limit) {
      const u32 child = child_of(locus.node, string[locus.length]);
      if (child == kNone) break;
      Node& node = nodes_[child];
      const u32 end = lesser<u32>(node.depth, limit);
      locus = {child, extend(string, &text_[node.position], locus.length + 1, end)};
      nearest_ = node.newest;
      if (locus.length < node.depth) break;
      node.newest = static_cast<u16>(next_leaf_);
    }
    return locus;
  }

  // Hangs the leaf for `position` from `locus`, and moves the window on to the place `next`.
  void add(u32 position, Locus locus, u32 next) {
    if (position + locus.length == text_.size()) return;  // no copy can follow
    const u32 leaf = next_leaf_;
    nodes_[leaf] = {.position = position, .depth = kMaxDepth, .newest = static_cast<u16>(leaf)};
    if (locus.length == kMaxDepth) {
      replace(locus.node, leaf);
    } else {
      const bool at_node = locus.length == nodes_[locus.node].depth;
      link(leaf, at_node ? locus.node : split(locus, position));
    }
    ++places_;
    ++leaves_;
    next_leaf_ = following(leaf);
    while (leaves_ > kWindow || next - nodes_[oldest_leaf_].position > kMaxSpan) {
      remove(oldest_leaf_);
      oldest_leaf_ = following(oldest_leaf_);
      --leaves_;
    }
  }

  [[nodiscard]] u32 places() const { return places_; }
  // Of the newest leaf that has the match just found.
  [[nodiscard]] u32 nearest_displacement() const {
    return next_leaf_ - nearest_ + (next_leaf_ > nearest_ ? 0 : ring_size_);
  }

  // Branches are the inner nodes below depth 1. These count the numbers ever given to them.
  [[nodiscard]] u32 branch_numbers() const { return branch_numbers_; }
  [[nodiscard]] bool is_branch(u32 node) const { return node >= first_branch_; }
  [[nodiscard]] u32 number_of(u32 branch) const { return branch - first_branch_; }

  [[nodiscard]] u32 depth(u32 node) const { return nodes_[node].depth; }
  [[nodiscard]] u32 parent_depth(u32 node) const { return depth(nodes_[node].parent); }
  // An earlier position at which the node's string starts.
  [[nodiscard]] u32 source(u32 node) const { return nodes_[node].position; }

  // These two take untrusted values, below branch_numbers() and from 1 to places().
  [[nodiscard]] u32 branch_numbered(u32 number) const {
    const u32 branch = first_branch_ + number;
    require_intact(nodes_[branch].children != 0, "a copy names a node that is not in use");
    return branch;
  }

  [[nodiscard]] u32 leaf_at(u32 displacement) const {
    constexpr const char* kGone = "a copy names a leaf that has left the dictionary";
    require_intact(displacement <= leaves_, kGone);
    const bool wraps = displacement > next_leaf_ - kFirstLeaf;
    const u32 leaf = next_leaf_ - displacement + (wraps ? ring_size_ : 0);
    require_intact(nodes_[leaf].parent != kNone, kGone);
    return leaf;
  }

 private:
  // The nodes are one at depth 1 for each byte value, then the ring of leaves, then the branches.
  static constexpr u32 kFirstLeaf = 256;
  static constexpr u16 kNone = 0xFFFF;
  static_assert(kFirstLeaf + 2 * (kWindow + 1) <= kNone && kMaxDepth <= kMaxSpan);

  struct Node {
    u32 position = 0;
    u16 depth = 0;
    u16 parent = kNone;
    u16 children = 0;
    u16 child_xor = 0;  // of all the children, so it names the last one left
    u16 newest = 0;     // the youngest leaf below
    u16 next = kNone;   // in the same bucket, or among the free branches
    u8 byte = 0;        // the first on the arc from the parent
  };

  // A new leaf comes before the oldest goes, and there are fewer branches than leaves.
  static u32 ring_size(size_t size) { return static_cast<u32>(lesser<size_t>(size, kWindow)) + 1; }
  static size_t node_count(size_t size) { return kFirstLeaf + 2 * ring_size(size); }
  static size_t bucket_count(size_t size) { return 4 * std::bit_ceil(ring_size(size) - 1); }

  // Compares from `length` on, and returns how far the strings agree, up to `end`.
  static u32 extend(const u8* a, const u8* b, u32 length, u32 end) {
    for (; length < end; length += sizeof(u64)) {
      if (const u64 difference = load<u64>(a + length) ^ load<u64>(b + length)) {
        return lesser<u32>(end, length + std::countr_zero(difference) / 8);
      }
    }
    return end;
  }

  [[nodiscard]] u32 following(u32 leaf) const {
    return leaf + 1 == first_branch_ ? kFirstLeaf : leaf + 1;
  }

  [[nodiscard]] u16& bucket(u32 parent, u8 byte) const {
    const u32 hash = (parent << 8 | byte) * 0x9E3779B1;
    return buckets_[u64{hash} * buckets_.size() >> 32];
  }

  [[nodiscard]] u32 child_of(u32 parent, u8 byte) const {
    u32 child = bucket(parent, byte);
    while (child != kNone && (nodes_[child].parent != parent || nodes_[child].byte != byte)) {
      child = nodes_[child].next;
    }
    return child;
  }

  void link(u32 child, u32 parent) {
    Node& node = nodes_[child];
    node.parent = static_cast<u16>(parent);
    ++nodes_[parent].children;
    nodes_[parent].child_xor ^= child;
    if constexpr (kSearchable) {
      node.byte = text_[node.position + nodes_[parent].depth];
      node.next = std::exchange(bucket(parent, node.byte), static_cast<u16>(child));
    }
  }

  // Returns the former parent.
  u32 unlink(u32 child) {
    Node& node = nodes_[child];
    const u32 parent = std::exchange(node.parent, kNone);
    --nodes_[parent].children;
    nodes_[parent].child_xor ^= child;
    if constexpr (kSearchable) {
      u16* slot = &bucket(parent, node.byte);
      while (*slot != child) slot = &nodes_[*slot].next;
      *slot = node.next;
    }
    return parent;
  }

  void replace(u32 node, u32 successor) { link(successor, unlink(node)); }

  u32 split(Locus locus, u32 position) {
    u32 branch = free_branch_;
    if (branch == kNone) {
      branch = first_branch_ + branch_numbers_++;
    } else {
      free_branch_ = nodes_[branch].next;
    }
    nodes_[branch] = {.position = position,
                      .depth = static_cast<u16>(locus.length),
                      .newest = static_cast<u16>(next_leaf_)};
    replace(locus.node, branch);
    link(locus.node, branch);
    return branch;
  }

  void remove(u32 leaf) {
    if (nodes_[leaf].parent == kNone) return;  // an equal string took its place
    const u32 parent = unlink(leaf);
    if (!is_branch(parent) || nodes_[parent].children > 1) return;
    const u32 survivor = nodes_[parent].child_xor;
    unlink(survivor);
    replace(parent, survivor);
    nodes_[parent].next = static_cast<u16>(std::exchange(free_branch_, parent));
  }

  Bytes text_;
  u32 ring_size_;
  u32 first_branch_;
  std::span<Node> nodes_;
  std::span<u16> buckets_;
  u32 places_ = 0;
  u32 leaves_ = 0;  // from the oldest on, the replaced ones included
  u32 oldest_leaf_ = kFirstLeaf;
  u32 next_leaf_ = kFirstLeaf;
  u32 nearest_ = kFirstLeaf;
  u32 branch_numbers_ = 0;
  u32 free_branch_ = kNone;
};

}  // namespace lanezip::fiala_greene
