// The `wavelet` method: what it takes, what it loses, and what damage to its suffixes can do.
#include <cmath>
#include <random>
#include <set>

#include "base/checksum.h"
#include "codecs/codec.h"
#include "codecs/papers/wavelet/coefficients.h"
#include "codecs/papers/wavelet/quantiser.h"
#include "kernels/scalar.h"
#include "tests/support/codecs.h"
#include "tests/support/errors.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

using wavelet::magnitude_of;
using wavelet::Plane;

constexpr ErrorCode kInvalid = ErrorCode::invalid_argument;

Options method(int lossy = 0, double clip = 0) {
  return {.method = "wavelet", .lossy = lossy, .clip = clip};
}

// A slope, a flat patch with sharp edges, and noise.
Data raster(size_t width, size_t height, u32 top, u32 seed = 1) {
  std::mt19937 random(seed);
  Data bytes;
  for (size_t y = 0; y < height; ++y) {
    for (size_t x = 0; x < width; ++x) {
      const size_t slope = top / 2 * (x + y) / (width + height) + random() % (top / 16 + 2);
      const size_t sample = x > width / 2 && y > height / 3 ? top : slope;
      if (top > 255) bytes.push_back(static_cast<u8>(sample >> 8));
      bytes.push_back(static_cast<u8>(sample));
    }
  }
  return bytes;
}

Data image(size_t width, size_t height, u32 top = 255, u32 seed = 1) {
  return join({from_string("P5\n" + std::to_string(width) + " " + std::to_string(height) + "\n" +
                           std::to_string(top) + "\n"),
               raster(width, height, top, seed)});
}

// Over the last `count` samples.
double rms_error(const Data& one, const Data& other, size_t count, size_t sample_size = 1) {
  double sum = 0;
  for (size_t i = one.size() - count * sample_size; i < one.size(); i += sample_size) {
    double error = one[i] - other.at(i);
    if (sample_size == 2) error = 256 * error + one[i + 1] - other.at(i + 1);
    sum += error * error;
  }
  return std::sqrt(sum / static_cast<double>(count));
}

const Codec& codec_for(u32 step) {
  const Codec* const exact = codec_by_name("wavelet");
  return step > 1 ? *exact->lossy : *exact;
}

// Directly, since the container stores an image that is too small to shrink.
Data encode_image(const Data& block, u32 step = 1) {
  const Codec& codec = codec_for(step);
  Padded<u8> payload(2 * block.size() + kKiB);
  Workspace workspace(codec.encode_memory(block.size(), {}, scalar_backend()));
  return payload.first(codec.encode(Padded(block).span(), payload.span(), {.step = step},
                                    scalar_backend(), workspace));
}

Data decode_image(const Data& payload, size_t size, u32 step = 1) {
  return test::decode(codec_for(step), payload, size);
}

std::string method_of(const Data& packed) {
  MemoryFile file(packed);
  return Reader(file).method(0);
}

TEST(Wavelet, KeepsEveryShapeAndDepth) {
  for (const size_t width : {1, 2, 3, 4, 5, 8, 33, 65, 515}) {
    for (const size_t height : {1, 2, 3, 7, 66}) {
      for (const u32 top : {1, 255, 256, 65535}) {
        if (width * height > 4000 && top != 255) continue;
        const Data data = image(width, height, top);
        ASSERT_EQ(decode_image(encode_image(data), data.size()), data)
            << width << ' ' << height << ' ' << top;
        const Data near = decode_image(encode_image(data, 4), data.size(), 4);
        EXPECT_LE(rms_error(data, near, width * height, top > 255 ? 2 : 1), 2)
            << width << ' ' << height << ' ' << top;
      }
    }
  }
}

TEST(Wavelet, KeepsHeadersFurtherImagesAndTrailingBytes) {
  const Data samples = raster(40, 30, 255);
  const Data plain = image(40, 30);
  for (const Data& data : {
           join({from_string("P5#a\n#b 9\r 040\t\v30 # c\n255\r"), samples}),
           join({from_string("P5 40 30 255# a comment ends the header\n"), samples}),
           join({from_string("P5 40 30 100\n"), samples}),  // samples above maxval
           join({plain, from_string("\n trailing bytes")}),
           join({plain, image(9, 50, 4095), from_string("\n"), image(1, 1), plain}),
           join({plain, Bytes(plain).first(100)}),
       }) {
    const Data packed = pack(data, method());
    EXPECT_EQ(method_of(packed), "wavelet");
    EXPECT_EQ(unpack(packed), data);
  }
}

TEST(Wavelet, LosesDetailInEveryImageAndNothingBetweenThem) {
  const Data first = image(40, 30);
  const Data tail = from_string("the end");
  const Data alone = unpack(pack(first, method(12)));
  ASSERT_NE(alone, first);
  EXPECT_TRUE(std::equal(first.begin(), first.end() - 1200, alone.begin()));
  EXPECT_EQ(unpack(pack(join({first, first, tail}), method(12))), join({alone, alone, tail}));
}

TEST(Wavelet, SaysWhatItTakes) {
  for (const char* text : {"", "text", "P2 1 1 255 7", "P6 1 1 255 rgb", "P5", "P5 1 1 255",
                           "P5 0 1 255 x", "P5 1 1 0 x", "P5 1 1 65536 xx", "P5 1 1 256 x",
                           "P5 -1 1 255 x", "P5 4294967297 1 255 x", "P5 1 1 255xx", "P5 #"}) {
    const Data data = from_string(text);
    const std::array inputs{view(data)};
    EXPECT_TRUE(fails([&] { pack(data, method()); }, kInvalid, "binary PGM")) << text;
    EXPECT_TRUE(fails([&] { compress_batch(inputs, method(2)); }, kInvalid, "binary PGM")) << text;
  }
  const Data zeros(kMiB);
  PieceSource source(zeros, 5000);
  EXPECT_TRUE(fails(
      [&] {
        compress(
            source, [](auto) {}, method());
      },
      kInvalid, "binary PGM"));
  EXPECT_GT(source.left(), 0U);
}

TEST(Wavelet, RefusesABlockSizeThatWouldCutTheImage) {
  const Data data = image(300, 250);
  const std::array inputs{view(data)};
  Options options = method();
  options.block_size = data.size();
  const Data packed = pack(data, method());
  EXPECT_EQ(pack_source(data, 999, options), packed);
  EXPECT_EQ(to_data(compress_batch(inputs, options)[0]), packed);
  for (const size_t size : {kKiB, data.size() - 1}) {
    options.block_size = size;
    EXPECT_TRUE(fails([&] { pack(data, options); }, kInvalid, "block size"));
    EXPECT_TRUE(fails([&] { compress_batch(inputs, options); }, kInvalid, "block size"));
  }
}

TEST(Wavelet, LossIsAskedForOnlyByItsOptionsAndShows) {
  const Data data = image(64, 64);
  const auto refused = [&](const Options& options, const char* words) {
    return fails([&] { pack(data, options); }, kInvalid, words);
  };
  EXPECT_EQ(method_of(pack(data, method(3))), "wavelet-lossy");
  EXPECT_EQ(method_of(pack(data, method(0, 2.5))), "wavelet-lossy");
  EXPECT_EQ(unpack(pack(data, method(65535, 1e6))).size(), data.size());
  EXPECT_TRUE(refused({.method = "wavelet-lossy"}, "no method"));
  EXPECT_TRUE(refused({.lossy = 2}, "only with the method wavelet"));
  EXPECT_TRUE(refused({.method = "lz", .clip = 2}, "only with the method wavelet"));
  EXPECT_TRUE(refused({.format = "bz2", .lossy = 2}, "not bz2"));
  EXPECT_TRUE(refused({.format = "bz2", .clip = 2}, "not bz2"));
  for (const int step : {-1, 65536}) EXPECT_TRUE(refused(method(step), "steps run"));
  for (const double ratio : {-0.5, 1e7, HUGE_VAL, std::nan("")}) {
    EXPECT_TRUE(refused(method(0, ratio), "clipping ratio"));
  }
  EXPECT_TRUE(fails([&] { decode_image(encode_image(data, 3), data.size()); }, ErrorCode::damaged,
                    "method"));
}

TEST(Wavelet, ClippingDropsTheSmallestCoefficientsAndJustEnough) {
  std::mt19937 random(1);
  std::vector<i32> original(size_t{70} * 50);
  for (i32& value : original) value = static_cast<i32>(random() % 2000000) * 2 - 1999999;
  for (const u64 ratio : {kClipUnit / 4, kClipUnit, 20 * kClipUnit}) {
    std::vector<i32> clipped = original;
    wavelet::clip({clipped.data(), 70, 50}, ratio);
    const u64 dropped = std::ranges::count(clipped, 0);
    const u64 kept = clipped.size() - dropped;
    EXPECT_GE(dropped * kClipUnit, kept * ratio);
    EXPECT_LT((dropped - 1) * kClipUnit, (kept + 1) * ratio);

    u32 least_kept = ~u32{0};
    u32 greatest_dropped = 0;
    wavelet::kDetailBands[14].of(Plane<i32>{original.data(), 70, 50}).for_each([&](i32& value) {
      if (clipped[&value - original.data()] == 0) {
        greatest_dropped = std::max(greatest_dropped, magnitude_of(value));
      } else {
        least_kept = std::min(least_kept, magnitude_of(value));
      }
    });
    EXPECT_LT(greatest_dropped, least_kept);
  }
}

// A bin is an octave of magnitudes: with both signs below 16, and with one from there on.
int bin_of(i32 value) {
  const auto octave = static_cast<int>(bit_count(magnitude_of(value)));
  return value <= -16 ? -octave : octave;
}

TEST(Wavelet, ErrorsInSuffixesLeaveEveryCoefficientInItsBin) {
  std::mt19937 random(1);
  for (unsigned round = 0; round < 30; ++round) {
    const size_t width = 20 + random() % 60;
    const size_t height = 20 + random() % 30;
    const unsigned sparseness = 1 + round % 3 * 15;
    std::vector<i32> values(width * height);
    for (i32& value : values) {
      const i32 reach = random() % sparseness == 0 ? 2 << random() % 24 : 0;
      value = static_cast<i32>(random() % (2 * reach + 1)) - reach;
    }
    Data scratch(values.size());
    const auto code = [&](auto& coder, std::vector<i32> plane) {
      const auto models = std::make_unique<wavelet::CoefficientModels>();
      wavelet::code_coefficients(coder, *models, {plane.data(), width, height}, scratch.data());
      return plane;
    };
    Padded<u8> prefixes(4 * values.size());
    Padded<u8> suffixes(4 * values.size());
    SplitFieldEncoder encoder(prefixes.span(), suffixes.span());
    code(encoder, values);
    const MutableBytes damaged = suffixes.span().first(encoder.suffix_size());
    for (u8& byte : damaged)
      byte ^= static_cast<u8>(random() % (1 + round % 5) == 0 ? random() : 0);

    SplitFieldDecoder decoder(prefixes.span().first(encoder.finish()), damaged);
    const std::vector<i32> decoded = code(decoder, std::vector<i32>(values.size(), -1));
    decoder.finish();
    EXPECT_NE(decoded, values);
    EXPECT_EQ(decoded[0], values[0]);  // of the coarsest band
    for (size_t i = 0; i < values.size(); ++i) {
      ASSERT_EQ(bin_of(decoded[i]), bin_of(values[i])) << round << ' ' << i;
    }
  }
}

TEST(Wavelet, AnySuffixesGiveTheHeaderAndAnImageNearTheOriginal) {
  constexpr size_t kSamples = size_t{70} * 66;
  std::mt19937 random(1);
  for (unsigned round = 0; round < 24; ++round) {
    const u32 top = round % 2 == 0 ? 255 : 65535;
    const u32 step = round % 4 < 2 ? 1 : top / 64;
    const size_t sample_size = top > 255 ? 2 : 1;
    const Data data = image(70, 66, top, round);
    Data payload = encode_image(data, step);
    const Data intact = decode_image(payload, data.size(), step);
    const size_t suffixes = codec_for(step).suffix_size(payload);
    ASSERT_GT(suffixes, payload.size() / 5);
    for (u8& byte : MutableBytes(payload).last(suffixes)) {
      byte = static_cast<u8>(round < 8 ? -(round / 4) : random());
    }
    EXPECT_EQ(codec_for(step).suffix_size(payload), suffixes);
    const Data decoded = decode_image(payload, data.size(), step);
    EXPECT_NE(decoded, intact);
    EXPECT_TRUE(std::equal(data.begin(), data.end() - kSamples * sample_size, decoded.begin()));
    EXPECT_LT(rms_error(data, decoded, kSamples, sample_size), top / 6) << round;
  }
}

TEST(Wavelet, TheProtectedPartHasItsOwnCheck) {
  const Data payload = encode_image(image(20, 20));
  const auto suffix_size = codec_for(1).suffix_size;
  ASSERT_GT(suffix_size(payload), 0U);
  for (size_t i = 0; i < payload.size(); ++i) {
    Data damaged = payload;
    damaged[i] ^= 1 << i % 8;
    EXPECT_EQ(suffix_size(damaged) == 0, i < payload.size() - suffix_size(payload)) << i;
    EXPECT_EQ(suffix_size(Bytes(payload).first(i)), 0U) << i;
  }
}

// The check stops chance damage, so here it is made to hold.
TEST(Wavelet, AnyPrefixesAreRefusedOrDecodeSafely) {
  std::mt19937 random(1);
  const Data data = join({image(21, 18), image(9, 12, 65535)});
  const std::array payloads{encode_image(data), encode_image(data, 9)};
  std::set<std::string> causes;
  for (unsigned round = 0; round < 600; ++round) {
    Data payload = payloads[round % 2];
    const size_t end = payload.size() - codec_for(9).suffix_size(payload);
    payload[16 + random() % (round % 3 == 0 ? 24 : end - 16)] ^= 1 << random() % 8;
    store(payload.data(), checksum(Bytes(payload).subspan(8, end - 8)));
    if (const auto error = error_from([&] { decode_image(payload, data.size(), 9); })) {
      ASSERT_EQ(error->code(), ErrorCode::damaged) << error->what();
      causes.insert(error->what());
    }
  }
  EXPECT_GE(causes.size(), 4U);
}

TEST(Wavelet, MatchesJpeg2000OnThePhotograph) {
  const auto path = test_data("corpus/images/camera.pgm");
  if (!path) GTEST_SKIP() << kNoTestData;
  const Data data = read_file(*path);
  const Data exact = pack(data, method());
  EXPECT_LT(exact.size(), 129598U);
  EXPECT_TRUE(unpack(exact) == data);

  const Data near = pack(data, method(12));
  EXPECT_LE(near.size(), 32768U);
  EXPECT_GE(20 * std::log10(255 / rms_error(data, unpack(near), size_t{512} * 512)), 39.1);
}

}  // namespace
}  // namespace lanezip::test
