// Decodes the `lz` payload of lanezip 1.0, with almost no branch that depends on the data.
//
// A plain decoder reads a sequence, checks it and copies it, and mispredicts at each step. Here a
// section's literals are decoded whole. Its sequences then go through four passes, in batches that
// stay in the first-level cache:
//
//   read_symbols     Each Huffman symbol becomes a word that holds its meaning (the Fields below).
//   fetch_raw_bits   A running sum of the raw bits' counts tells where each sequence's bits lie.
//   find_places      Eight sequences at a time become lengths and distances, and running sums of
//                    those become addresses. Sizes only grow, so one check covers the batch.
//   move_bytes       Two fixed moves for each sequence, with its source prefetched. They may write
//                    past the sequence's end, which the next one, or the block's slack, absorbs.
#include "base/hot_loop.h"
#include "codecs/codec.h"
#include "codecs/lz/wide_copy.h"
#include "codecs/retired/format.h"
#include "codecs/retired/lanes.h"

namespace lanezip {
namespace old_lz {
namespace {

// A field of the word that a symbol is decoded to.
struct Field {
  unsigned shift;
  unsigned width;

  [[nodiscard]] constexpr u32 with(u32 value) const { return value << shift; }
  [[nodiscard, gnu::always_inline]] Lanes of(Lanes words) const {
    return shift + width == 32 ? words >> shift : words >> shift & ((1U << width) - 1);
  }
};

//   token   | literal bits: 5 | length bits: 4 | literal start: 9 | length start: 8 | scratch: 6 |
constexpr Field kLengthStart{ByteDecoder::kScratchBits, 8};
constexpr Field kLiteralStart{14, 9};
constexpr Field kLengthBits{23, 4};
constexpr Field kLiteralBits{27, 5};

constexpr auto kTokenMeanings = [] {
  std::array<u32, kTokenCount> meanings{};
  for (size_t token = 0; token < meanings.size(); ++token) {
    const size_t literals = token / Buckets::kCount;
    const size_t length = token % Buckets::kCount;
    meanings[token] = kLiteralStart.with(kLiteralBuckets.start(literals)) |
                      kLiteralBits.with(kLiteralBuckets.bits[literals]) |
                      kLengthStart.with(kLengthBuckets.start(length)) |
                      kLengthBits.with(kLengthBuckets.bits[length]);
  }
  return meanings;
}();

// The bits of a biased distance that are above and below its raw ones.
constexpr Field kDistanceTop{30, 2};
constexpr Field kDistanceBottom{8, 2};
constexpr Field kDistanceBits{16, 5};

// The symbol for a repeat means a distance of 0.
constexpr auto kDistanceMeanings = [] {
  std::array<u32, kDistanceSymbols> meanings{kDistanceTop.with(kDistanceBias / 4) |
                                             kDistanceBottom.with(kDistanceBias % 4)};
  for (u32 i = 0; i + 1 < meanings.size(); ++i) {
    meanings[i + 1] =
        kDistanceBits.with(i / 8) | kDistanceTop.with(2 + i / 4 % 2) | kDistanceBottom.with(i % 4);
  }
  return meanings;
}();

struct Cursor {
  size_t bit = 0;    // in the payload
  u32 size = 0;      // of the output so far
  u32 literals = 0;  // of the section, used so far
  u32 distance = 1;  // the last one
};

constexpr const char* kTooLong = "the data is longer than its block";

class Batch {
 public:
  // Returns false once the section has no more sequences.
  bool read_symbols(ByteDecoder& tokens, ByteDecoder& distances) {
    count_ = tokens.read(tokens_.data());
    distances.read(distances_.data());
    // The last vector is padded with sequences that take no bits, and do nothing.
    std::fill_n(&tokens_[count_], kLaneCount, 0);
    std::fill_n(&distances_[count_], kLaneCount, kDistanceMeanings[0]);
    return count_ != 0;
  }

  void fetch_raw_bits(Bytes payload, Cursor& cursor) {
    const u8* const bytes = payload.data() + cursor.bit / 8;
    Lanes end = Lanes{} + static_cast<u32>(cursor.bit % 8);
    for (size_t i = 0; i < count_; i += kLaneCount) {
      const Lanes token = load_lanes(&tokens_[i]);
      const Lanes bits = kLiteralBits.of(token) + kLengthBits.of(token) +
                         kDistanceBits.of(load_lanes(&distances_[i]));
      const Lanes ends = end + running_sum(bits);
      store_lanes(&raw_bytes_[i], (ends - bits) / 8);
      store_lanes(&raw_skips_[i], (ends - bits) % 8);
      end = last_lane(ends);
    }
    cursor.bit += end[0] - cursor.bit % 8;
    require_intact(cursor.bit <= 8 * payload.size(), "the coded data ends too soon");
    for (size_t i = 0; i < count_; i += kLaneCount) {
      for (size_t k = i; k < i + kLaneCount; ++k) raw_[k] = peek_bits(bytes + raw_bytes_[k], 0);
    }
  }

  void find_places(Cursor& cursor) {
    Lanes size = Lanes{} + cursor.size;
    Lanes used = Lanes{} + cursor.literals;
    Lanes last_distance = Lanes{} + cursor.distance;
    Lanes faults{};
    outputs_[0] = cursor.size;
    literals_[0] = cursor.literals;
    for (size_t i = 0; i < count_; i += kLaneCount) {
      const auto [literals, length, fresh_distance] = numbers_at(i);
      const Lanes distance = repeat_for_zeros(fresh_distance, last_distance);
      const Lanes ends = size + running_sum(literals + length);
      const Lanes literal_ends = used + running_sum(literals);
      const Lanes source = ends - length - distance;
      const auto slow = (SignedLanes)(literals > kShortLiterals) |
                        (SignedLanes)(length > lz::kWide) | (SignedLanes)(length > distance);
      store_lanes(&outputs_[i + 1], ends);
      store_lanes(&literals_[i + 1], literal_ends);
      store_lanes(&targets_[i], (ends - length) | ((Lanes)slow & kSlow));
      store_lanes(&sources_[i], source);
      faults |= source;
      size = last_lane(ends);
      used = last_lane(literal_ends);
      last_distance = last_lane(distance);
    }
    cursor = {cursor.bit, size[0], used[0], last_distance[0]};
    require_intact(static_cast<i32>(running_maximum(faults)[kLaneCount - 1]) >= 0,
                   "a copy starts before its block");
  }

  void move_bytes(const u8* literals, u8* block) const {
    const size_t count = count_;
    for (size_t i = 0; i < kAhead; ++i) prefetch_at(block, sources_[i]);
    LANEZIP_UNROLL(4)
    for (size_t i = 0; i < count; ++i) {
      prefetch_at(block, sources_[i + kAhead]);
      const u32 target = targets_[i];
      if ((target & kSlow) != 0) [[unlikely]] {
        move_slowly(i, literals, block);
        continue;
      }
      std::memcpy(block + outputs_[i], literals + literals_[i], kShortLiterals);
      lz::copy_wide(block + target, block + sources_[i]);
    }
  }

 private:
  static constexpr size_t kAhead = 16;
  static constexpr u32 kShortLiterals = 16;
  static constexpr u32 kSlow = u32{1} << 31;  // on a target: two moves are not enough

  struct Numbers {
    Lanes literals;
    Lanes length;
    Lanes distance;
  };

  [[nodiscard, gnu::always_inline]] Numbers numbers_at(size_t i) const {
    const Lanes first = load_lanes(&raw_[i]);
    const Lanes second = load_lanes(&raw_[i + kLaneCount / 2]);
    const Lanes high = pick<1, 3, 5, 7, 9, 11, 13, 15>(first, second);
    const Lanes low = pick<0, 2, 4, 6, 8, 10, 12, 14>(first, second);
    const Lanes skip = load_lanes(&raw_skips_[i]);

    static_assert(7 + kMostDistanceBits < 30);
    const Lanes symbol = load_lanes(&distances_[i]);
    const Lanes bits = kDistanceBits.of(symbol);
    const Lanes quarter = ((symbol & kDistanceTop.with(3)) | high << skip >> 2) >> (30 - bits);

    const Lanes token = load_lanes(&tokens_[i]);
    const Lanes rest = high << (skip + bits) | top_bits(low, skip + bits);
    const Lanes length_bits = kLengthBits.of(token);
    return {kLiteralStart.of(token) + top_bits(rest << length_bits, kLiteralBits.of(token)),
            kLengthStart.of(token) + top_bits(rest, length_bits),
            4 * quarter + kDistanceBottom.of(symbol) - kDistanceBias};
  }

  // With its lane's number in the top byte, the latest distance that is not 0 is the greatest.
  [[gnu::always_inline]] static Lanes repeat_for_zeros(Lanes distance, Lanes last) {
    static_assert(kMostDistanceBits + 4 <= 24);
    const Lanes numbered = distance | Lanes{1, 2, 3, 4, 5, 6, 7, 8} << 24;
    return running_maximum(distance == 0 ? last : numbered) << 8 >> 8;
  }

  void move_slowly(size_t i, const u8* literals, u8* block) const {
    const size_t target = targets_[i] - kSlow;
    const size_t distance = target - sources_[i];
    const size_t length = outputs_[i + 1] - target;
    lz::copy_apart(block + outputs_[i], literals + literals_[i], target - outputs_[i]);
    lz::copy_back(block + target, distance, length);
  }

  template <typename T>
  using Column = std::array<T, ByteDecoder::kBatch + kAhead>;
  static_assert(ByteDecoder::kBatch % kLaneCount == 0);

  alignas(64) Column<u32> tokens_;
  Column<u32> distances_;
  Column<u32> raw_bytes_;  // where a sequence's raw bits start,
  Column<u32> raw_skips_;  // and after how many bits of that byte
  Column<u64> raw_;
  Column<u32> literals_;   // where its literals come from,
  Column<u32> outputs_;    // and where they go
  Column<u32> sources_{};  // the same for its copy
  Column<u32> targets_;
  size_t count_ = 0;
};

void decode_section(Bytes payload, MutableBytes literal_room, MutableBytes block, Cursor& cursor) {
  BitReader reader(payload, cursor.bit);
  const size_t sequence_count = reader.get(kSequenceCountBits);
  const size_t literal_count = reader.get(kLiteralCountBits);
  require_intact(sequence_count + literal_count != 0, "a section is empty");
  require_intact(literal_count <= literal_room.size(), kTooLong);
  const Bytes literals = decode_bytes(reader, literal_room.first(literal_count));
  ByteDecoder tokens(reader, sequence_count, kTokenMeanings);
  ByteDecoder distances(reader, sequence_count, kDistanceMeanings);
  cursor.bit = round_up(reader.position(), 8);
  cursor.literals = 0;

  for (Batch batch; batch.read_symbols(tokens, distances);) {
    hot_loop([&] { batch.fetch_raw_bits(payload, cursor); });
    hot_loop([&] { batch.find_places(cursor); });
    require_intact(cursor.literals <= literals.size(), "a section has too few literals");
    require_intact(cursor.size <= block.size(), kTooLong);
    hot_loop([&] { batch.move_bytes(literals.data(), block.data()); });
  }
  const Bytes left_over = literals.subspan(cursor.literals);
  require_intact(left_over.size() <= block.size() - cursor.size, kTooLong);
  std::ranges::copy(left_over, block.begin() + cursor.size);
  cursor.size += left_over.size();
  cursor.bit = round_up(cursor.bit, 8);
}

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto literal_room = workspace.take<u8>(std::min(block.size(), kMaxLiterals));
  Cursor cursor;
  while (cursor.size < block.size()) decode_section(payload, literal_room, block, cursor);
  require_intact(cursor.bit == 8 * payload.size(), "there is more coded data than its block needs");
}

size_t decode_memory(size_t size, const Backend&) {
  return std::min(size, kMaxLiterals) + Workspace::kOverhead;
}

}  // namespace
}  // namespace old_lz

const Codec& old_lz_codec() {
  static constexpr Codec kCodec{
      .number = 1, .name = "lz", .decode = old_lz::decode, .decode_memory = old_lz::decode_memory};
  return kCodec;
}

}  // namespace lanezip
