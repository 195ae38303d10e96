// A1 and A2: a copy may start at any byte of the window. The back end finds the matches.
#include "base/hot_loop.h"
#include "codecs/papers/fiala_greene/codewords.h"
#include "codecs/papers/fiala_greene/methods.h"
#include "codecs/papers/fiala_greene/optimal_parse.h"

namespace lanezip::fiala_greene {
namespace {

constexpr int kOptimalLevel = 9;

template <typename Format>
Window window_for(Tuning tuning) {
  return {.size = Format::kWindow,
          .max_length = Format::kLongestCopy,
          .max_literal = tuning.level == kOptimalLevel ? 0 : Format::kLongestLiteral};
}

template <typename Format>
struct ListMatcher {
  std::span<const Match> matches;

  [[nodiscard]] u32 find(u32 position) const { return matches[position].length; }

  void write(BitWriter& writer, u32 position, bool after_literal) const {
    const auto [length, distance] = matches[position];
    put_copy<Format>(writer, {length, distance, position}, after_literal);
  }

  static void advance(u32, u32) {}
};

struct EveryByte {
  static void add(u32) {}
  static u32 count(u32 position) { return position; }
  static u32 distance(u32, u32 displacement) { return displacement; }
};

template <typename Format>
size_t encode_with_list(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
                        Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto matches = workspace.take<Match>(block.size());
  backend.longest_matches(block, window_for<Format>(tuning), matches, workspace);
  return hot_loop([&] {
    if (tuning.level == kOptimalLevel) {
      return OptimalParse<Format>(matches, workspace).write(block, payload);
    }
    ListMatcher<Format> matcher{matches};
    return encode_greedily<Format>(block, payload, matcher);
  });
}

template <typename Format>
void decode_with_list(Bytes payload, MutableBytes block, const Backend&, Workspace&) {
  hot_loop([&] { decode_codewords<Format>(payload, block, EveryByte{}); });
}

template <typename Format>
size_t list_encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  const size_t parse = tuning.level == kOptimalLevel ? OptimalParse<Format>::memory(size) : 0;
  return size * sizeof(Match) + Workspace::kOverhead +
         std::max(parse, backend.longest_matches_memory(size, window_for<Format>(tuning)));
}

template <typename Format>
constexpr Codec make_list_codec(u8 number, std::string_view name) {
  return {
      .number = number,
      .name = name,
      .block_size = default_block_size,
      .encode = encode_with_list<Format>,
      .decode = decode_with_list<Format>,
      .encode_memory = list_encode_memory<Format>,
      .decode_memory = [](size_t, const Backend&) { return size_t{0}; },
  };
}

}  // namespace

const Codec& a1_codec() {
  static constexpr Codec kCodec = make_list_codec<FixedFormat>(4, "a1");
  return kCodec;
}

const Codec& a2_codec() {
  static constexpr Codec kCodec = make_list_codec<UnaryFormat>(5, "a2");
  return kCodec;
}

}  // namespace lanezip::fiala_greene
