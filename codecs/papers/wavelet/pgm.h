// Finds the images in a binary PGM file, and moves their samples to and from a plane.
#pragma once

#include <optional>

#include "codecs/papers/wavelet/plane.h"

namespace lanezip::wavelet {

struct Shape {
  u32 width = 0;
  u32 height = 0;
  u32 sample_size = 1;  // 1 or 2 bytes

  // Neither overflows, as the sides are below 2^31.
  [[nodiscard]] u64 samples() const { return u64{width} * height; }
  [[nodiscard]] u64 raster_size() const { return samples() * sample_size; }
};

struct PgmImage {
  Bytes header;
  Bytes raster;
  Shape shape;
};

// The image at the start of `bytes`, if it is whole. White space may come before it.
std::optional<PgmImage> next_image(Bytes bytes);

// Throws ErrorCode::invalid_argument unless `input` starts with a whole image or, where more is to
// come, could do so.
void require_pgm(Bytes input, bool complete);

struct SampleRange {
  u32 least = 0;
  u32 greatest = 0;
};

// In the plane, samples have `fraction_bits` below the point.
SampleRange read_samples(const PgmImage& image, unsigned fraction_bits, i32* plane);
void write_samples(const i32* plane, unsigned fraction_bits, SampleRange range, Shape shape,
                   u8* raster);

}  // namespace lanezip::wavelet
