#include "codecs/papers/wavelet/pgm.h"

#include <algorithm>
#include <string>

#include "kernels/backend.h"

namespace lanezip::wavelet {
namespace {

constexpr u32 kMaxMaxval = 65535;
constexpr u64 kHugeNumber = low_bits(31);  // stands for any larger one too

bool is_space(int byte) {
  return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

bool is_digit(int byte) {
  return byte >= '0' && byte <= '9';
}

class Parser {
 public:
  explicit Parser(Bytes bytes) : bytes_(bytes) {}

  // Returns what is wrong, or null once `image` is filled in.
  const char* parse(PgmImage& image) {
    while (is_space(peek())) ++position_;
    if (!accept('P') || !accept('5')) return "does not start with P5";
    Shape& shape = image.shape;
    shape.width = number();
    shape.height = number();
    const u32 maxval = number();
    if (peek() == '#') skip_comment();
    if (!is_space(peek())) return "has no valid width, height and maxval";
    if (shape.samples() == 0) return "has no width or no height";
    if (maxval == 0 || maxval > kMaxMaxval) return "has a maxval outside 1 to 65535";
    shape.sample_size = maxval > 255 ? 2 : 1;
    if (shape.raster_size() > kMaxBlockSize) return "is larger than the limit of 1 GiB";
    image.header = bytes_.first(++position_);
    const Bytes rest = bytes_.subspan(position_);
    ran_out_ = shape.raster_size() > rest.size();
    if (ran_out_) return "ends before its last sample";
    image.raster = rest.first(shape.raster_size());
    return nullptr;
  }

  // Whether more input might mend the fault.
  [[nodiscard]] bool ran_out() const { return ran_out_; }

 private:
  static constexpr int kEnd = -1;

  int peek() {
    ran_out_ = position_ == bytes_.size();
    return ran_out_ ? kEnd : bytes_[position_];
  }

  bool accept(int byte) {
    if (peek() != byte) return false;
    ++position_;
    return true;
  }

  // Up to the end of the line, which is left to count as white space.
  void skip_comment() {
    while (peek() != '\n' && peek() != '\r' && peek() != kEnd) ++position_;
  }

  // Gives 0, and stays at the offending byte, if there is no number.
  u32 number() {
    while (is_space(peek()) || peek() == '#') {
      if (peek() == '#') {
        skip_comment();
      } else {
        ++position_;
      }
    }
    u64 value = 0;
    for (; is_digit(peek()); ++position_) {
      value = std::min(10 * value + (peek() - '0'), kHugeNumber);
    }
    return static_cast<u32>(value);
  }

  Bytes bytes_;
  size_t position_ = 0;
  bool ran_out_ = false;
};

}  // namespace

std::optional<PgmImage> next_image(Bytes bytes) {
  PgmImage image;
  if (Parser(bytes).parse(image) != nullptr) return std::nullopt;
  return image;
}

void require_pgm(Bytes input, bool complete) {
  Parser parser(input);
  PgmImage image;
  const char* const fault = parser.parse(image);
  if (fault == nullptr || (!complete && parser.ran_out())) return;
  throw Error(ErrorCode::invalid_argument,
              "the method wavelet takes only binary PGM (P5) images of 8 or 16 bits, and this "
              "input " +
                  std::string(input.empty() ? "is empty" : fault));
}

SampleRange read_samples(const PgmImage& image, unsigned fraction_bits, i32* plane) {
  const u8* const raster = image.raster.data();
  const Shape shape = image.shape;
  SampleRange range{.least = kMaxMaxval};
  for (size_t i = 0; i < shape.samples(); ++i) {
    const u32 sample = shape.sample_size == 1 ? raster[i] : raster[2 * i] << 8 | raster[2 * i + 1];
    range = {std::min(range.least, sample), std::max(range.greatest, sample)};
    plane[i] = static_cast<i32>(sample << fraction_bits);
  }
  return range;
}

void write_samples(const i32* plane, unsigned fraction_bits, SampleRange range, Shape shape,
                   u8* raster) {
  const i64 half = (i64{1} << fraction_bits) / 2;
  for (size_t i = 0; i < shape.samples(); ++i) {
    const auto sample =
        std::clamp<i64>((plane[i] + half) >> fraction_bits, range.least, range.greatest);
    if (shape.sample_size == 2) *raster++ = static_cast<u8>(sample >> 8);
    *raster++ = static_cast<u8>(sample);
  }
}

}  // namespace lanezip::wavelet
