// B1 and B2: the codewords of A1 and A2, but a copy starts only where a literal byte or another
// copy did, and displacements count those places.
#include "base/hot_loop.h"
#include "codecs/papers/fiala_greene/codewords.h"
#include "codecs/papers/fiala_greene/dictionary.h"
#include "codecs/papers/fiala_greene/methods.h"

namespace lanezip::fiala_greene {
namespace {

template <typename Format>
struct TreeMatcher {
  using Tree = Dictionary<Format::kWindow, Format::kLongestCopy, true>;

  Tree tree;
  Locus locus{};

  u32 find(u32 position) {
    locus = tree.find(position);
    return locus.length;
  }

  void write(BitWriter& writer, u32, bool after_literal) const {
    put_copy<Format>(writer, {locus.length, tree.nearest_displacement(), tree.places()},
                     after_literal);
  }

  void advance(u32 position, u32 next) { tree.add(position, locus, next); }
};

// All that the decoder needs of the dictionary: where the latest places are.
class PlaceRing {
 public:
  explicit PlaceRing(std::span<u32> positions) : positions_(positions) {}

  void add(u32 position) { at(count_++) = position; }
  [[nodiscard]] u32 count(u32) const { return count_; }
  [[nodiscard]] u32 distance(u32 position, u32 displacement) const {
    return position - at(count_ - displacement);
  }

 private:
  [[nodiscard]] u32& at(u32 place) const { return positions_[place & (positions_.size() - 1)]; }

  std::span<u32> positions_;
  u32 count_ = 0;
};

template <typename Format>
size_t ring_size(size_t size) {
  return std::bit_ceil(lesser<size_t>(size, Format::kWindow));
}

template <typename Format>
size_t encode_with_tree(Bytes block, MutableBytes payload, Tuning, const Backend&,
                        Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  return hot_loop([&] {
    TreeMatcher<Format> matcher{{block, workspace}};
    return encode_greedily<Format>(block, payload, matcher);
  });
}

template <typename Format>
void decode_with_tree(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const PlaceRing places(workspace.take<u32>(ring_size<Format>(block.size())));
  hot_loop([&] { decode_codewords<Format>(payload, block, places); });
}

template <typename Format>
size_t tree_encode_memory(size_t size, Tuning, const Backend&) {
  return TreeMatcher<Format>::Tree::memory(size);
}

template <typename Format>
size_t tree_decode_memory(size_t size, const Backend&) {
  return ring_size<Format>(size) * sizeof(u32) + Workspace::kOverhead;
}

template <typename Format>
constexpr Codec make_tree_codec(u8 number, std::string_view name) {
  return {
      .number = number,
      .name = name,
      .block_size = default_block_size,
      .encode = encode_with_tree<Format>,
      .decode = decode_with_tree<Format>,
      .encode_memory = tree_encode_memory<Format>,
      .decode_memory = tree_decode_memory<Format>,
  };
}

}  // namespace

const Codec& b1_codec() {
  static constexpr Codec kCodec = make_tree_codec<FixedFormat>(6, "b1");
  return kCodec;
}

const Codec& b2_codec() {
  static constexpr Codec kCodec = make_tree_codec<UnaryFormat>(7, "b2");
  return kCodec;
}

}  // namespace lanezip::fiala_greene
