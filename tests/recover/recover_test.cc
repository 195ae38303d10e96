// recover() on both formats, without parity.
#include <gtest/gtest.h>

#include <random>

#include "base/checksum.h"
#include "codecs/bz2/format.h"
#include "formats/bz2/scan.h"
#include "tests/recover/spots.h"

namespace lanezip::test {
namespace {

TEST(Recover, IntactInputIsNotDamaged) {
  const Data text = prose(5000);
  const Data nested = frame(frame(text), "store");
  const Data bz2 = pack(text, {.format = "bz2"});
  const Data empty_bz2 = pack({}, {.format = "bz2"});
  for (const Data& packed :
       {frame(text), frame({}), join({nested, frame({}), nested}), frame(bz2, "store"),
        pack(nested, {.format = "bz2"}), empty_bz2, join({bz2, empty_bz2, bz2})}) {
    const Recovered result = recover_bytes(packed);
    EXPECT_FALSE(result.damaged);
    EXPECT_TRUE(result.whole());
    EXPECT_EQ(result.output, unpack(packed));
  }
}

TEST(Recover, OneSpotCostsOnlyTheBlocksItTouches) {
  check_spots(prose(12 * kBlock + 99), "lz", kBlock, 400);
  check_spots(random_bytes(8 * kBlock), "store", kBlock, 400);
  check_spots(prose(5 * kBlock), "bwt", kBlock, 100);
}

TEST(Recover, NestedFilesDoNotFoolIt) {
  const Data small = frame(prose(1500, 2));
  const Data large = frame(prose(20 * kBlock, 3));
  const Data padding = random_bytes(300);
  const Data bz2 = pack(prose(900), {.format = "bz2"});
  check_spots(small, "store", 4 * kBlock, 400);
  check_spots(large, "store", 2 * kBlock, 400);
  check_spots(join({small, padding, small, small, large, padding}), "store", 4 * kBlock, 400);
  check_spots(join({bz2, padding, bz2, small, bz2}), "store", kBlock, 400);
}

TEST(Recover, NestedFilesWithTheSameTagDoNotFoolIt) {
  const Data first = repeated(from_string("first"), kBlock);
  for (const Data& rest :
       {prose(6 * kBlock), random_bytes(5 * kBlock), repeated(from_string("rest"), 6 * kBlock)}) {
    check_spots(join({first, frame(join({first, rest})), prose(2 * kBlock, 5)}), "store", kBlock,
                800);
  }
}

TEST(Recover, AnIndexThatDeniesItsBlocksMakesAGap) {
  const Data first = repeated(from_string("first"), kBlock);
  const Data inner = frame(join({first, prose(kBlock)}));
  const Data outer = frame(join({first, inner}), "store");
  // The inner file's second block comes to lie just where the outer one's was.
  const Recovered result =
      recover_bytes(join({Bytes(outer).first(blocks_of(outer)[1].compressed_offset),
                          Bytes(inner).subspan(blocks_of(inner)[1].compressed_offset)}));
  EXPECT_EQ(result.gaps, Offsets{0});
}

TEST(Recover, AnExposedInnerFileIsNotTheOutput) {
  for (const char* format : {"lnz", "bz2"}) {
    const Data inner = pack(prose(900), {.format = format});
    const Data packed = frame(inner, "store");
    const size_t headers =
        lnz::kFrameHeaderSize + blocks_of(packed)[0].compressed_size - inner.size();
    EXPECT_TRUE(fails([&] { recover_bytes(spliced(packed, 0, headers)); }, ErrorCode::damaged));
    EXPECT_TRUE(fails([&] { recover_bytes(zeroed(packed, 0, headers)); }, ErrorCode::damaged));
  }
}

TEST(Recover, DamageToFramingAloneCostsNothing) {
  const Data text = prose(3 * kBlock);
  const Data one = frame(text);
  const Data packed = join({one, one});
  const BlockInfo last = blocks_of(one).back();
  const size_t end = last.compressed_offset + last.compressed_size;
  std::vector<Data> inputs{zeroed(packed, end, one.size() + lnz::kFrameHeaderSize - end),
                           spliced(packed, 0, lnz::kFrameHeaderSize)};
  for (size_t offset = 0; offset < packed.size(); ++offset) {
    if (offset % one.size() >= lnz::kFrameHeaderSize && offset % one.size() < end) continue;
    for (const unsigned kind : {0, 2, 3}) inputs.push_back(damage(packed, offset, 1, kind).damaged);
  }
  for (size_t i = 0; i < inputs.size(); ++i) {
    const Recovered result = recover_bytes(inputs[i]);
    EXPECT_TRUE(result.damaged && result.whole()) << i;
    EXPECT_EQ(result.output, join({text, text})) << i;
  }
}

TEST(Recover, IdenticalFramesStayApart) {
  const Data text = prose(4 * kBlock);
  const Data one = frame(text);
  const Data packed = join({one, one});
  const auto blocks = blocks_of(packed);
  const auto start = [&](size_t block) { return blocks[block].compressed_offset; };

  Recovered result = recover_bytes(spliced(packed, start(3) + 50, start(5) - start(3) - 50));
  EXPECT_EQ(result.output, zeroed(join({text, text}), 3 * kBlock, 2 * kBlock));
  EXPECT_EQ(result.lost, (Ranges{{3 * kBlock, 2 * kBlock}}));
  EXPECT_EQ(result.gaps, Offsets{4 * kBlock});

  // The positions go forward across this burst, as if it lay within one frame.
  result = recover_bytes(zeroed(packed, start(1), start(6) - start(1)));
  EXPECT_EQ(result.lost, (Ranges{{kBlock, 2 * kBlock}}));
  EXPECT_EQ(result.gaps, Offsets{kBlock});

  // Zeros in place of a whole frame would be padding.
  result = recover_bytes(join({one, Data(one.size(), 0xFF), one}));
  EXPECT_EQ(result.output, join({text, text}));
  EXPECT_EQ(result.gaps, Offsets{text.size()});
}

TEST(Recover, ConcatenatedFramesAreRightUpToTheFirstGap) {
  const Data text = prose(6 * kBlock + 7);
  const Data noise = random_bytes(3 * kBlock);
  const Data inner = frame(prose(8 * kBlock, 2));
  const Data packed =
      join({frame(text), frame(text), frame(inner, "store"), frame(noise), frame(noise)});
  const Data original = unpack(packed);
  const auto blocks = blocks_of(packed);
  std::mt19937 random(1);
  for (unsigned i = 0; i < 300; ++i) {
    const Spot spot = damage(packed, random() % packed.size(), 1 + random() % 1500, i);
    SCOPED_TRACE(testing::Message()
                 << "kind " << i % 4 << ", " << spot.offset << " to " << spot.end);
    const Recovered result = recover_bytes(spot.damaged);
    Data expected = original;
    expected.resize(result.gaps.empty() ? original.size() : result.size);
    for (const Range& range : result.lost) expected = zeroed(expected, range.offset, range.size);
    const size_t sure = result.gaps.empty() ? result.size : result.gaps.front();
    EXPECT_TRUE(expected.size() == result.size &&
                std::ranges::equal(Bytes(result.output).first(sure), Bytes(expected).first(sure)));
    u64 found = result.size;
    for (const Range& range : result.lost) found -= range.size;
    u64 untouched = 0;
    for (const BlockInfo& block : blocks) {
      if (spot.end <= block.compressed_offset ||
          spot.offset >= block.compressed_offset + block.compressed_size) {
        untouched += block.size;
      }
    }
    EXPECT_GE(found, untouched);
  }
}

TEST(Recover, DroppingAsManyBytesAsAHeaderHasCostsOneBlock) {
  const Data original = frame(prose(8 * kBlock, 2));
  const Data packed = frame(original, "store");
  const BlockInfo next = blocks_of(packed)[2];
  // The nested block that the outer header splits is then as long as its own header says.
  const size_t header = next.compressed_size - kBlock;
  const Recovered result = recover_bytes(spliced(packed, next.compressed_offset - 60, header));
  EXPECT_EQ(result.lost, (Ranges{{kBlock, kBlock}}));
  EXPECT_EQ(result.output, zeroed(original, kBlock, kBlock));
}

TEST(Recover, AFrameOutlivesTheHeadOfTheNext) {
  const Data text = prose(kBlock);
  const Data other = prose(6 * kBlock, 2);
  const Data second = frame(other);
  const Recovered result = recover_bytes(
      join({frame(text), spliced(second, 0, blocks_of(second)[4].compressed_offset)}));
  EXPECT_EQ(result.output, join({text, zeroed(other, 0, 4 * kBlock)}));
  EXPECT_EQ(result.lost, (Ranges{{kBlock, 4 * kBlock}}));
  EXPECT_EQ(result.gaps, Offsets{});
}

TEST(Recover, ManySpotsInALongStream) {
  // Longer than an index's reach, and than the horizon that this budget gives.
  const Data original = random_bytes(4200 * kBlock);
  Data packed = frame(original, "store");
  const auto blocks = blocks_of(packed);
  Data expected = original;
  Ranges lost;
  for (unsigned block = 4199; block < blocks.size(); block -= 13) {
    packed = damage(packed, blocks[block].compressed_offset + 1 + block % 50, 20, block).damaged;
    expected = zeroed(std::move(expected), block * kBlock, kBlock);
    lost.insert(lost.begin(), {block * kBlock, kBlock});
    if (block > 500 && block < 4000) block -= 390;
  }
  Data output;
  PieceSource source(packed, 5000);
  const Sink sink = [&](std::span<const std::byte> piece) {
    EXPECT_LT(packed.size() - source.left(), output.size() + 2 * kMiB);
    append_to(output)(piece);
  };
  const Recovery result = recover(source, sink, {.threads = 3, .memory = 4 * kMiB});
  EXPECT_EQ(result.lost, lost);
  EXPECT_EQ(result.gaps, Offsets{});
  EXPECT_TRUE(output == expected);
}

TEST(Recover, DamagedSuffixesGiveAnApproximateImage) {
  const Data image = join({from_string("P5 64 64 255\n"), random_bytes(64 * 64, 1, 32)});
  const Data packed = pack(image, {.method = "wavelet"});
  const BlockInfo block = blocks_of(packed).at(0);
  const size_t end = block.compressed_offset + block.compressed_size;
  for (const Data& damaged : {zeroed(packed, end - 20, 10), spliced(packed, end - 20, 10)}) {
    const Recovered result = recover_bytes(damaged);
    EXPECT_EQ(result.approximate, (Ranges{{0, image.size()}}));
    EXPECT_TRUE(result.damaged && result.lost.empty() && result.gaps.empty());
    EXPECT_NE(result.output, image);
    EXPECT_TRUE(std::ranges::equal(result.output, image,
                                   [](int one, int other) { return std::abs(one - other) < 64; }));
  }
  EXPECT_TRUE(fails([&] { recover_bytes(zeroed(packed, 100, 10)); }, ErrorCode::damaged));
}

Data record(const lnz::BlockHeader& header, Bytes payload = {}) {
  Data data;
  lnz::append_block_header(data, header);
  return join({data, payload});
}

Data stored(u64 position, Bytes bytes, u8 method = 0) {
  return record({7, method, position, bytes.size(), bytes.size(), checksum(bytes)}, bytes);
}

TEST(Recover, ClaimsAreNotTrusted) {
  const Data word = from_string("word");
  const Recovered result = recover_bytes(join({stored(0, word), stored(u64{1} << 60, word)}));
  EXPECT_EQ(result.output, join({word, word}));
  EXPECT_EQ(result.gaps, (Offsets{4, 8}));
  EXPECT_TRUE(fails([&] { recover_bytes(stored(100 * kMiB, word)); }, ErrorCode::output_limit));
  EXPECT_TRUE(fails([&] { recover_bytes(frame(word), {}, 3); }, ErrorCode::output_limit));
  EXPECT_EQ(recover_bytes(frame(word), {}, 4).output, word);

  // Every header claims all that follow it as its payload.
  Data headers;
  for (u32 i = 0; i < 20'000; ++i)
    lnz::append_block_header(headers, {i, 0, 0, 250'000, 250'000, 0});
  EXPECT_TRUE(fails([&] { recover_bytes(headers); }, ErrorCode::damaged));
}

TEST(Recover, ALackOfMemoryIsNotALoss) {
  const Data small = frame(from_string("word"));
  const Data large = frame(frame(random_bytes(600 * kKiB)), "store", kMiB);
  for (const Data& packed : {large, join({large, small}), join({small, large})}) {
    EXPECT_TRUE(fails([&] { recover_bytes(packed, {.memory = 256 * kKiB}); }, ErrorCode::memory));
  }
}

TEST(Recover, BlocksOfALaterReleaseAreLostWithAWarning) {
  std::string warnings;
  const Resources resources{.warn = [&](std::string_view text) { warnings += text; }};
  const Data word = from_string("word");
  const Recovered result = recover_bytes(join({stored(0, word, 200), stored(4, word)}), resources);
  EXPECT_EQ(result.lost, (Ranges{{0, 4}}));
  EXPECT_NE(warnings.find("method 200"), warnings.npos);
  EXPECT_TRUE(fails([&] { recover_bytes(stored(0, word, 200)); }, ErrorCode::unsupported));
}

TEST(Recover, NothingToRecoverIsAnError) {
  const auto fails_on = [](const Data& input, ErrorCode code, std::string_view words) {
    PieceSource source(input, 100);
    return fails([&] { recover(source, [](auto) { ADD_FAILURE(); }); }, code, words);
  };
  EXPECT_TRUE(fails_on({}, ErrorCode::unknown_format, "empty"));
  EXPECT_TRUE(fails_on(prose(999), ErrorCode::unknown_format, "not in"));
  EXPECT_TRUE(fails_on(from_string("\x1F\x8B rest"), ErrorCode::unknown_format, "gzip"));
  for (const char* format : {"lnz", "bz2"}) {
    const Data packed = pack(prose(999), {.format = format});
    EXPECT_TRUE(fails_on(zeroed(packed, 100, 50), ErrorCode::damaged, "no block"));
    EXPECT_TRUE(fails_on(spliced(packed, 3, packed.size() - 3), ErrorCode::damaged, "no block"));
  }
}

TEST(Recover, ACutFrameHeaderIsNotReadPastItsEnd) {
  const Data packed = frame(prose(99));
  for (size_t size = lnz::kMagic.size(); size < lnz::kFrameHeaderSize; ++size) {
    const Bytes cut = Bytes(packed).first(size);
    EXPECT_FALSE(lnz::frame_header_holds(cut)) << size;
    EXPECT_TRUE(fails([&] { recover_bytes(cut); }, ErrorCode::damaged, "no block")) << size;
  }
}

// Streams of several small blocks, which no encoder writes.
struct Bz2File {
  std::vector<bool> bits;
  std::vector<Data> originals;
  std::vector<Range> places;  // of the blocks, in bits

  void put(u64 value, unsigned count) {
    while (count-- > 0) bits.push_back((value >> count & 1) != 0);
  }

  void add_stream(unsigned blocks) {
    put(bz2::kStreamMagic << 8 | '9', 32);
    u32 crc = 0;
    while (blocks-- > 0) {
      originals.push_back(prose(400, static_cast<u32>(originals.size() + 1)));
      Data lone = pack(originals.back(), {.format = "bz2"});
      lone.resize(lone.size() + kSlack);
      const size_t end = bz2::find_magic(Bytes(lone).first(lone.size() - kSlack), 33).value().bit;
      places.push_back({bits.size(), end - 32});
      for (size_t bit = 32; bit < end; ++bit) put(lone[bit / 8] >> (7 - bit % 8), 1);
      crc = bz2::add_block_crc(crc, bzip2_crc(0, originals.back()));
    }
    put(bz2::kEndMagic, bz2::kMagicBits);
    put(crc, bz2::kCrcBits);
    bits.resize(round_up(bits.size(), 8));
  }

  [[nodiscard]] Data bytes() const {
    Data data(bits.size() / 8);
    for (size_t bit = 0; bit < bits.size(); ++bit) data[bit / 8] |= bits[bit] ? 0x80 >> bit % 8 : 0;
    return data;
  }
};

TEST(Recover, Bz2LosesOnlyTouchedBlocksAndSaysWhere) {
  Bz2File file;
  for (const unsigned blocks : {3, 1, 2}) file.add_stream(blocks);
  const Data packed = file.bytes();
  std::mt19937 random(1);
  for (unsigned i = 0; i < 200 && !HasFailure(); ++i) {
    const size_t near = file.places[random() % file.places.size()].offset / 8 - 4 + random() % 12;
    const size_t offset = i / 4 % 2 == 0 ? near : random() % packed.size();
    const Spot spot = damage(packed, offset, 1 + random() % (i / 8 % 2 == 0 ? 8 : 500), i);
    SCOPED_TRACE(testing::Message() << "kind " << i % 4 << ", " << offset << " to " << spot.end);
    const Recovered result = recover_bytes(spot.damaged, {.threads = 1 + i % 3});
    size_t size = 0;
    for (size_t block = 0; block < file.places.size(); ++block) {
      const Data& original = file.originals[block];
      if (std::ranges::equal(
              Bytes(result.output).subspan(size, std::min(original.size(), result.size - size)),
              original)) {
        size += original.size();
        continue;
      }
      const Range place = file.places[block];
      ASSERT_TRUE(8 * spot.end > place.offset && 8 * spot.offset < place.offset + place.size);
      ASSERT_TRUE(result.damaged);
      // A stream that is dropped whole leaves nothing behind.
      if (i % 4 == 3 && block == 3 && 8 * (spot.end - spot.offset) > place.size) continue;
      ASSERT_NE(std::ranges::find(result.gaps, size), result.gaps.end()) << block;
    }
    ASSERT_EQ(size, result.size);
  }
}

TEST(Recover, Bz2FramingAloneCostsNothing) {
  Bz2File file;
  file.add_stream(2);
  const size_t second = file.bits.size();
  file.add_stream(1);
  const size_t end = file.places[1].offset + file.places[1].size;
  for (const size_t bit : {size_t{0}, size_t{27}, end + 5, end + 60, second + 9}) {
    Bz2File damaged = file;
    damaged.bits[bit].flip();
    const Recovered result = recover_bytes(damaged.bytes());
    EXPECT_TRUE(result.damaged && result.whole()) << bit;
    EXPECT_EQ(result.output, unpack(file.bytes())) << bit;
  }
}

}  // namespace
}  // namespace lanezip::test
