#include "codecs/papers/wavelet/coefficients.h"

namespace lanezip::wavelet {
namespace {

template <typename Coder>
constexpr bool kEncodes = std::is_same_v<Coder, SplitFieldEncoder>;

// A byte of the plane of prefixes: the bucket, and above it the sign where that is protected.
constexpr unsigned kSignShift = 6;
constexpr u8 kPositive = 1;
constexpr u8 kNegative = 2;
static_assert(Magnitude::kCount <= 1 << kSignShift);

// Twice the middle of each bucket, with a cap that keeps an activity below 2^30.
constexpr auto kWeights = [] {
  std::array<u32, 256> weights{};
  for (size_t byte = 0; byte < weights.size(); ++byte) {
    const size_t prefix = std::min<size_t>(byte & low_bits(kSignShift), Magnitude::kCount - 1);
    const u64 weight = u64{2} * Magnitude::start(prefix) + low_bits(Magnitude::suffix_bits(prefix));
    weights[byte] = static_cast<u32>(std::min<u64>(weight, 1 << 24));
  }
  return weights;
}();

// How much the nearest two neighbours each way count, by the band's direction. Edges run across the
// way in which a band is high, so those along them count most.
struct Reach {
  u32 above;
  u32 far_above;
  u32 left;
  u32 far_left;
};

constexpr std::array<Reach, 3> kReaches{{{14, 5, 10, 2}, {10, 2, 14, 5}, {7, 2, 7, 2}}};

// The activity's length and its top three bits.
size_t class_of(u32 activity) {
  const unsigned shift = bit_count(activity | 4) - 3;
  return 4 * shift + (activity >> shift);
}

// The bucket that is about the median at each activity.
constexpr auto kGuesses = [] {
  std::array<u8, kActivityClasses> guesses{};
  for (size_t i = 4; i < guesses.size(); ++i) {
    const u64 activity = (4 + i % 4) << (i / 4 - 1);
    guesses[i] = static_cast<u8>(Magnitude::prefix_of(static_cast<u32>(activity / 128)));
  }
  return guesses;
}();

// An error here would spread over the whole image, so all of it is protected. Each value is coded
// as its difference from the one to its left, or in the first column from the one above.
template <typename Coder>
void code_coarsest(Coder& coder, NumberModel& model, const Plane<i32>& band) {
  for (size_t y = 0; y < band.height; ++y) {
    for (size_t x = 0; x < band.width; ++x) {
      const i64 before = x > 0 ? band.at(x - 1, y) : y > 0 ? band.at(0, y - 1) : 0;
      const i64 difference = kEncodes<Coder> ? band.at(x, y) - before : 0;
      const auto folded = static_cast<u32>(difference < 0 ? -2 * difference - 1 : 2 * difference);
      const i64 coded = code_protected_number(coder, model, folded);
      band.at(x, y) = static_cast<i32>(before + (coded % 2 != 0 ? -(coded + 1) / 2 : coded / 2));
    }
  }
}

template <typename Coder>
class BandCoder {
 public:
  BandCoder(Coder& coder, CoefficientModels& models, Band band, const Plane<i32>& image,
            const Plane<u8>& prefixes)
      : coder_(coder),
        models_(models),
        by_activity_(models.by_activity[std::min(band.level, 2U)]),
        direction_((band.high_in_x ? 1 : 0) + (band.high_in_y ? 2 : 0) - 1),
        reach_(kReaches[direction_]),
        values_(band.of(image)),
        prefixes_(band.of(prefixes)) {
    if (band.level + 1 < kLevels) {
      parent_ = Band{band.level + 1, band.high_in_x, band.high_in_y}.of(prefixes);
    }
    if (direction_ > 0) siblings_[0] = Band{band.level, true, false}.of(prefixes);
    if (direction_ > 1) siblings_[1] = Band{band.level, false, true}.of(prefixes);
  }

  void code() {
    for (size_t y = 0; y < values_.height; ++y) {
      for (size_t start = 0; start < values_.width; start += kPieceSize) {
        const size_t end = std::min(start + kPieceSize, values_.width);
        survey(y, start, end);
        code_piece(y, start, end);
      }
    }
  }

 private:
  // The weights of a piece of a row and of one place to each side. The edges of `plane` repeat.
  using Line = std::array<u32, kPieceSize + 2>;

  static void load(Line& line, const Plane<u8>& plane, size_t y, size_t start, size_t end,
                   unsigned shift = 0) {
    const u8* const row = &plane.at(0, std::min(y >> shift, plane.height - 1));
    const auto weight = [row, shift, last = plane.width - 1,
                         stride = plane.column_stride](size_t x) {
      return kWeights[row[std::min(x >> shift, last) * stride]];
    };
    line[0] = weight(start - (start > 0 ? 1 : 0));
    for (size_t x = start; x <= end; ++x) line[x - start + 1] = weight(x);
  }

  // The part of each activity that does not depend on the row itself.
  void survey(size_t y, size_t start, size_t end) {
    std::fill_n(surroundings_.begin(), end - start, 0);
    const auto add = [&](const Plane<u8>& plane, size_t row, unsigned shift, u32 middle, u32 side) {
      if (plane.empty()) return;
      Line line;
      load(line, plane, row, start, end, shift);
      for (size_t i = 0; i < end - start; ++i) {
        surroundings_[i] += middle * line[i + 1] + side * (line[i] + line[i + 2]);
      }
    };
    if (y > 0) add(prefixes_, y - 1, 0, reach_.above, 4);
    if (y > 1) add(prefixes_, y - 2, 0, reach_.far_above, 1);
    add(parent_, y, 1, 2, 1);
    for (const Plane<u8>& sibling : siblings_) add(sibling, y, 0, 2, 1);
  }

  void code_piece(size_t y, size_t start, size_t end) {
    size_t quiet_end = start;
    for (size_t x = start; x < end;) {
      const u32 left = x > 0 ? kWeights[prefixes_.at(x - 1, y)] : 0;
      const u32 far_left = x > 1 ? kWeights[prefixes_.at(x - 2, y)] : 0;
      const u32 activity =
          surroundings_[x - start] + reach_.left * left + reach_.far_left * far_left;
      if (activity != 0) {
        const size_t context = class_of(activity);
        code_value(x++, y, by_activity_[context], kGuesses[context]);
        continue;
      }
      quiet_end = std::max(quiet_end, x);
      while (quiet_end < end && surroundings_[quiet_end - start] == 0) ++quiet_end;
      x += code_run(x, y, quiet_end - x);
      if (x < quiet_end) code_value(x++, y, models_.after_run, 1);
    }
  }

  // Returns the number of zeros from x on, up to `longest`.
  size_t code_run(size_t x, size_t y, size_t longest) {
    size_t run = 0;
    while (kEncodes<Coder> && run < longest && values_.at(x + run, y) == 0) ++run;
    const size_t context = bit_count(longest);
    if (coder_.code_bit(models_.run_is_cut[context], run < longest)) {
      run = code_protected_number(coder_, models_.run_length[context], static_cast<u32>(run));
      require_intact(run < longest, "a run of zeros is too long");
    } else {
      run = longest;
    }
    for (size_t i = x; i < x + run; ++i) {
      values_.at(i, y) = 0;
      prefixes_.at(i, y) = 0;
    }
    return run;
  }

  void code_value(size_t x, size_t y, CoefficientModels::Prefixes& model, size_t guess) {
    const i32 value = kEncodes<Coder> ? values_.at(x, y) : 0;
    const size_t prefix =
        code_prefix(coder_, model, guess, Magnitude::prefix_of(magnitude_of(value)));
    const auto magnitude =
        static_cast<i32>(code_within_bucket<Magnitude>(coder_, prefix, magnitude_of(value)));
    bool negative = value < 0;
    u8 protected_sign = 0;
    if (Magnitude::start(prefix) >= kLeastWithProtectedSign) {
      negative = coder_.code_bit(sign_model(x, y), negative);
      protected_sign = negative ? kNegative : kPositive;
    } else {
      negative = coder_.code_suffix(negative ? 1 : 0, prefix != 0 ? 1 : 0) != 0;
    }
    prefixes_.at(x, y) = static_cast<u8>(protected_sign << kSignShift | prefix);
    values_.at(x, y) = select(negative, -magnitude, magnitude);
  }

  AdaptiveBit& sign_model(size_t x, size_t y) {
    const size_t left = x > 0 ? prefixes_.at(x - 1, y) >> kSignShift : 0;
    const size_t above = y > 0 ? prefixes_.at(x, y - 1) >> kSignShift : 0;
    return models_.signs[direction_][3 * left + above];
  }

  Coder& coder_;
  CoefficientModels& models_;
  std::span<CoefficientModels::Prefixes> by_activity_;
  size_t direction_;  // high in x, in y, or in both
  Reach reach_;
  Plane<i32> values_;
  Plane<u8> prefixes_;
  Plane<u8> parent_;
  std::array<Plane<u8>, 2> siblings_;
  std::array<u32, kPieceSize> surroundings_;
};

template <typename Coder>
void code_bands(Coder& coder, CoefficientModels& models, const Plane<i32>& image, u8* prefixes) {
  code_coarsest(coder, models.coarsest, kCoarsest.of(image));
  for (const Band band : kDetailBands) {
    BandCoder(coder, models, band, image, {prefixes, image.width, image.height}).code();
  }
}

}  // namespace

void code_coefficients(SplitFieldEncoder& coder, CoefficientModels& models, const Plane<i32>& image,
                       u8* prefixes) {
  code_bands(coder, models, image, prefixes);
}

void code_coefficients(SplitFieldDecoder& coder, CoefficientModels& models, const Plane<i32>& image,
                       u8* prefixes) {
  code_bands(coder, models, image, prefixes);
}

}  // namespace lanezip::wavelet
