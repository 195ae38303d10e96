// The `wavelet` method, for binary PGM images: the pipeline of Meany and Martens.
// docs/formats/wavelet.md has the layout.
//
// A block is text, such as a header, and images by turns. All that a decoder needs to keep its
// place is in the protected part of the payload. The suffixes follow it.
#include <xxhash.h>

#include <memory>

#include "codecs/codec.h"
#include "codecs/papers/wavelet/coefficients.h"
#include "codecs/papers/wavelet/pgm.h"
#include "codecs/papers/wavelet/quantiser.h"
#include "codecs/papers/wavelet/transform.h"

namespace lanezip {
namespace wavelet {
namespace {

// A payload starts with the check of the protected part, and the sizes of the two streams.
constexpr size_t kPrefixSizeAt = sizeof(u64);
constexpr size_t kSuffixSizeAt = kPrefixSizeAt + sizeof(u32);
constexpr size_t kHeaderSize = kSuffixSizeAt + sizeof(u32);

u64 check_of(Bytes protected_part) {
  return XXH3_64bits(protected_part.data() + kPrefixSizeAt, protected_part.size() - kPrefixSizeAt);
}

struct Streams {
  Bytes prefixes;
  Bytes suffixes;
};

std::optional<Streams> checked_streams(Bytes payload) {
  if (payload.size() < kHeaderSize) return std::nullopt;
  const u64 protected_size = kHeaderSize + u64{load<u32>(&payload[kPrefixSizeAt])};
  if (protected_size + load<u32>(&payload[kSuffixSizeAt]) != payload.size()) return std::nullopt;
  const Bytes protected_part = payload.first(protected_size);
  if (check_of(protected_part) != load<u64>(payload.data())) return std::nullopt;
  return Streams{protected_part.subspan(kHeaderSize), payload.subspan(protected_size)};
}

struct Models {
  NumberModel fields;
  NumberModel steps;
  std::array<AdaptiveBit, 256> text;  // a binary tree, with its root at 1
  CoefficientModels coefficients;
};

Models& fresh_models(Workspace& workspace) {
  return *std::construct_at(workspace.take<Models>(1).data());
}

template <typename Coder>
u8 code_byte(Coder& coder, Models& models, u8 byte) {
  size_t node = 1;
  for (unsigned bit = 8; bit-- > 0;) {
    node = 2 * node + (coder.code_bit(models.text[node], (byte >> bit & 1) != 0) ? 1 : 0);
  }
  return static_cast<u8>(node);
}

struct Description {
  Shape shape;
  SampleRange range;
  Wavelet wavelet = Wavelet::five_three;

  [[nodiscard]] bool quantised() const { return wavelet == Wavelet::nine_seven; }
};

template <typename Coder>
void code_description(Coder& coder, Models& models, Description& image) {
  image.shape.width = code_protected_number(coder, models.fields, image.shape.width);
  image.shape.height = code_protected_number(coder, models.fields, image.shape.height);
  image.shape.sample_size = 1 + coder.code_protected_bits(image.shape.sample_size - 1, 1);
  image.range.least = coder.code_protected_bits(image.range.least, 8 * image.shape.sample_size);
  image.range.greatest =
      coder.code_protected_bits(image.range.greatest, 8 * image.shape.sample_size);
  image.wavelet =
      static_cast<Wavelet>(coder.code_protected_bits(static_cast<u32>(image.wavelet), 2));
}

template <typename Visit>
void for_each_band(const Plane<i32>& plane, Visit visit) {
  visit(kCoarsest);
  for (const Band band : kDetailBands) {
    if (!band.of(plane).empty()) visit(band);
  }
}

// Neither reversible wavelet wins on all images, so both are tried on rows from the middle.
Wavelet better_wavelet(PgmImage image, i32* scratch) {
  constexpr u32 kLeastRows = 64;
  const size_t row_size = size_t{image.shape.width} * image.shape.sample_size;
  const u32 rows = std::min(image.shape.height, std::max(image.shape.height / 8, kLeastRows));
  image.raster = image.raster.subspan((image.shape.height - rows) / 2 * row_size, rows * row_size);
  image.shape.height = rows;
  const auto bits_with = [&](Wavelet wavelet) {
    const Plane<i32> plane{scratch, image.shape.width, rows};
    read_samples(image, 0, scratch);
    transform(plane, wavelet);
    u64 bits = 0;
    plane.for_each([&](i32 value) { bits += bit_count(magnitude_of(value)); });
    return bits;
  };
  return bits_with(Wavelet::thirteen_seven) < bits_with(Wavelet::five_three)
             ? Wavelet::thirteen_seven
             : Wavelet::five_three;
}

void encode_text(SplitFieldEncoder& coder, Models& models, Bytes text) {
  code_protected_number(coder, models.fields, static_cast<u32>(text.size()));
  for (const u8 byte : text) code_byte(coder, models, byte);
}

void encode_image(SplitFieldEncoder& coder, Models& models, const PgmImage& image, Tuning tuning,
                  Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const Shape shape = image.shape;
  const Plane<i32> plane{workspace.take<i32>(shape.samples()).data(), shape.width, shape.height};
  // Quantising by 1 would save nothing over the exact image.
  const bool quantised = tuning.step > 1 || tuning.clip != 0;
  const Wavelet wavelet = quantised ? Wavelet::nine_seven : better_wavelet(image, plane.data);
  const SampleRange range = read_samples(image, quantised ? kFractionBits : 0, plane.data);
  Description description{shape, range, wavelet};
  code_description(coder, models, description);

  transform(plane, wavelet);
  if (tuning.clip != 0) clip(plane, tuning.clip);
  const auto step = [&](Band band) { return step_of(band, plane, tuning.step); };
  if (quantised) for_each_band(plane, [&](Band band) { quantise(band, plane, step(band)); });
  code_coefficients(coder, models.coefficients, plane, workspace.take<u8>(shape.samples()).data());
  if (quantised) {
    for_each_band(plane,
                  [&](Band band) { code_protected_number(coder, models.steps, step(band)); });
  }
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend&,
              Workspace& workspace) {
  if (payload.size() <= kHeaderSize) return 0;
  const Workspace::Scope scope(workspace);
  Models& models = fresh_models(workspace);
  const MutableBytes suffixes = workspace.take<u8>(block.size());
  SplitFieldEncoder coder(payload.subspan(kHeaderSize), suffixes);
  while (const std::optional<PgmImage> image = next_image(block)) {
    encode_text(coder, models, image->header);
    encode_image(coder, models, *image, tuning, workspace);
    if (coder.overflowed()) return 0;
    block = block.subspan(image->header.size() + image->raster.size());
  }
  encode_text(coder, models, block);

  const size_t prefix_size = coder.finish();
  const size_t protected_size = kHeaderSize + prefix_size;
  if (prefix_size == 0 || protected_size + coder.suffix_size() > payload.size()) return 0;
  store(&payload[kPrefixSizeAt], static_cast<u32>(prefix_size));
  store(&payload[kSuffixSizeAt], static_cast<u32>(coder.suffix_size()));
  store(payload.data(), check_of(payload.first(protected_size)));
  std::memcpy(payload.data() + protected_size, suffixes.data(), coder.suffix_size());
  return protected_size + coder.suffix_size();
}

// These two return the rest of the block.
MutableBytes decode_text(SplitFieldDecoder& coder, Models& models, MutableBytes block) {
  const size_t size = code_protected_number(coder, models.fields, 0);
  require_intact(size <= block.size(), "an image's header does not fit its block");
  for (u8& byte : block.first(size)) byte = code_byte(coder, models, 0);
  return block.subspan(size);
}

MutableBytes decode_image(SplitFieldDecoder& coder, Models& models, Wavelet last_allowed,
                          MutableBytes block, Workspace& workspace) {
  Description image;
  code_description(coder, models, image);
  const Shape shape = image.shape;
  require_intact(shape.samples() != 0 && shape.raster_size() <= block.size(),
                 "an image does not fit its block");
  require_intact(image.range.least <= image.range.greatest, "an image has no range of samples");
  require_intact(image.wavelet <= last_allowed, "an image's wavelet does not suit its method");

  const Workspace::Scope scope(workspace);
  const Plane<i32> plane{workspace.take<i32>(shape.samples()).data(), shape.width, shape.height};
  code_coefficients(coder, models.coefficients, plane, workspace.take<u8>(shape.samples()).data());
  if (image.quantised()) {
    for_each_band(plane, [&](Band band) {
      dequantise(band, plane, code_protected_number(coder, models.steps, 0));
    });
  }
  inverse_transform(plane, image.wavelet);
  write_samples(plane.data, image.quantised() ? kFractionBits : 0, image.range, shape,
                block.data());
  return block.subspan(shape.raster_size());
}

template <Wavelet kLastAllowed>
void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  const std::optional<Streams> streams = checked_streams(payload);
  if (!streams) throw Error(ErrorCode::damaged, "the run lengths and prefixes fail their check");
  const Workspace::Scope scope(workspace);
  Models& models = fresh_models(workspace);
  SplitFieldDecoder coder(streams->prefixes, streams->suffixes);
  block = decode_text(coder, models, block);
  while (!block.empty()) {
    block = decode_image(coder, models, kLastAllowed, block, workspace);
    block = decode_text(coder, models, block);
  }
  coder.finish();
}

size_t suffix_size(Bytes payload) {
  const std::optional<Streams> streams = checked_streams(payload);
  return streams ? streams->suffixes.size() : 0;
}

// A coefficient and a prefix for each sample.
size_t decode_memory(size_t size, const Backend&) {
  return sizeof(Models) + (sizeof(i32) + 1) * size + 3 * Workspace::kOverhead;
}

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return decode_memory(size, backend) + size + Workspace::kOverhead;
}

constexpr Codec kLossyCodec{
    .number = 13,
    .name = "wavelet-lossy",
    .block_size = [](Tuning) { return kMaxBlockSize; },
    .encode = encode,
    .decode = decode<Wavelet::nine_seven>,
    .encode_memory = encode_memory,
    .decode_memory = decode_memory,
    .suffix_size = suffix_size,
    .require_input = require_pgm,
};

}  // namespace
}  // namespace wavelet

const Codec& wavelet_codec() {
  static constexpr Codec kCodec = [] {
    Codec codec = wavelet::kLossyCodec;
    codec.number = 12;
    codec.name = "wavelet";
    codec.decode = wavelet::decode<wavelet::Wavelet::thirteen_seven>;
    codec.lossy = &wavelet::kLossyCodec;
    return codec;
  }();
  return kCodec;
}

}  // namespace lanezip
