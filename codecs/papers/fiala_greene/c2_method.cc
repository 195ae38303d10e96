// C2: a copy names the point of the dictionary where its match ends, so a string that the window
// holds many times has only one codeword. The decoder grows the same tree.
#include "base/hot_loop.h"
#include "codecs/papers/fiala_greene/codewords.h"
#include "codecs/papers/fiala_greene/dictionary.h"
#include "codecs/papers/fiala_greene/methods.h"

namespace lanezip::fiala_greene {
namespace {

struct TreeFormat {
  // How far down a leaf's arc the match goes, where 0 announces a literal.
  static constexpr UnaryCode kDescents{1, 1, 11};

  static constexpr u32 kLongestCopy = kDescents.size();
  static constexpr u32 kLongestLiteral = UnaryFormat::kLongestLiteral;
  // The decoder hangs a literal's leaves at depth 1, which is right only if they match no further.
  static constexpr u32 kShortestAfterLiteral = kShortestMatch;

  static constexpr Coded literal_head(u32 length) {
    const Coded code = UnaryFormat::kLiteralLengths.encode(length - 1);
    const unsigned bits = kDescents.encode(0).bits + code.bits;
    return {1U << bits | code.value, 1 + bits};
  }
};

template <bool kSearchable>
using Tree = Dictionary<UnaryFormat::kWindow, TreeFormat::kLongestCopy, kSearchable>;

struct LocusMatcher {
  Tree<true> tree;
  Locus locus{};

  u32 find(u32 position) {
    locus = tree.find(position);
    return locus.length;
  }

  void write(BitWriter& writer, u32, bool after_literal) const {
    const u32 top = tree.parent_depth(locus.node);
    const u32 descent = locus.length - top;
    if (tree.is_branch(locus.node)) {
      const u32 arc = tree.depth(locus.node) - top;
      writer.add(0, 1);
      put(writer, encode_truncated(tree.number_of(locus.node), tree.branch_numbers()));
      put(writer, encode_truncated(descent == arc ? 0 : descent, arc));
    } else {
      writer.add(1, 1);
      put(writer, TreeFormat::kDescents.encode(descent - after_literal));
      put(writer, UnaryFormat::displacement(tree.nearest_displacement(), tree.places()));
    }
  }

  void advance(u32 position, u32 next) { tree.add(position, locus, next); }
};

class Expander {
 public:
  Expander(Bytes payload, MutableBytes block, Workspace& workspace)
      : cursor_(payload), block_(block), tree_(block, workspace) {}

  void run() {
    bool after_literal = false;
    while (position_ < block_.size()) {
      const bool shifted = std::exchange(after_literal, false);
      if (cursor_.get(1) == 0) {
        copy(get_branch_locus());
      } else if (const u32 descent = cursor_.get(TreeFormat::kDescents) + shifted; descent != 0) {
        copy(get_leaf_locus(descent));
      } else {
        const u32 length = cursor_.get(UnaryFormat::kLiteralLengths) + 1;
        literal(length);
        after_literal = length < TreeFormat::kLongestLiteral;
      }
      cursor_.check();
    }
    cursor_.finish();
  }

 private:
  Locus get_branch_locus() {
    require_intact(tree_.branch_numbers() != 0, "a copy names a node before there is one");
    const u32 branch = tree_.branch_numbered(cursor_.get_truncated(tree_.branch_numbers()));
    const u32 top = tree_.parent_depth(branch);
    const u32 descent = cursor_.get_truncated(tree_.depth(branch) - top);
    return {branch, descent == 0 ? tree_.depth(branch) : top + descent};
  }

  Locus get_leaf_locus(u32 descent) {
    const u32 leaf = tree_.leaf_at(UnaryFormat::get_displacement(cursor_, tree_.places()));
    const u32 length = tree_.parent_depth(leaf) + descent;
    require_intact(length <= TreeFormat::kLongestCopy, "a copy runs past its leaf");
    return {leaf, length};
  }

  void require_room(u32 length) const {
    require_intact(length <= block_.size() - position_, "a codeword runs past its block");
  }

  void copy(Locus locus) {
    require_room(locus.length);
    copy_back(&block_[position_], position_ - tree_.source(locus.node), locus.length);
    advance(locus);
  }

  void literal(u32 length) {
    require_room(length);
    cursor_.get_bytes(&block_[position_], length);
    for (u32 i = 0; i < length; ++i) advance({block_[position_], 1});
  }

  void advance(Locus locus) {
    tree_.add(position_, locus, position_ + locus.length);
    position_ += locus.length;
  }

  Cursor cursor_;
  MutableBytes block_;
  Tree<false> tree_;
  u32 position_ = 0;
};

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend&, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  return hot_loop([&] {
    LocusMatcher matcher{{block, workspace}};
    return encode_greedily<TreeFormat>(block, payload, matcher);
  });
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  hot_loop([&] { Expander(payload, block, workspace).run(); });
}

}  // namespace

const Codec& c2_codec() {
  static constexpr Codec kCodec{
      .number = 8,
      .name = "c2",
      .block_size = default_block_size,
      .encode = encode,
      .decode = decode,
      .encode_memory = [](size_t size, Tuning, const Backend&) { return Tree<true>::memory(size); },
      .decode_memory = [](size_t size, const Backend&) { return Tree<false>::memory(size); },
  };
  return kCodec;
}

}  // namespace lanezip::fiala_greene
