// What each level may spend on its choice, and how sure it must be.
#pragma once

#include <algorithm>

#include "codecs/choice/cost.h"

namespace lanezip::choice {

// On a shorter block, a choice would take longer than coding, and tables would eat the gain.
inline constexpr size_t kLeastBlock = 16 * kKiB;

// A search for regions takes about a millisecond however short the block, which is too much below
// this.
inline constexpr size_t kLeastBlockOfRegions = 96 * kKiB;
// With a type hint, only the header of `numbers` has to pay.
inline constexpr size_t kLeastHintedBlock = 256;

enum class SecondCoding : u8 {
  never,
  if_misled,  // when the first came out larger than the samples said that it might
  if_close,   // also when the samples leave any doubt
};

struct Budget {
  bool splits_tables;       // and recodes UTF-16, and arrays with gaps
  bool splits_wide_tables;  // also without a clear win, though they take ten times as long as `lz`
  bool seeks_regions;       // or else takes a block for one array, or for none
  SecondCoding second_coding;
  // The most that `records` may cost, over the byte method's cost. At -2 it takes two to five times
  // as long as that, and so must gain much. Above, the margin is for the error of the samples.
  Ratio table_margin;
  Ratio counter_sample;  // the share of a text in which it looks for counters

  [[nodiscard]] bool seeks_counters() const { return counter_sample.numerator != 0; }
};

inline Budget budget_of(int level) {
  if (level == 1) return {false, false, false, SecondCoding::never, {}, {}};
  if (level == 2) return {true, false, true, SecondCoding::if_misled, {7, 8}, {}};
  if (level == 3) return {true, true, true, SecondCoding::if_misled, {31, 32}, {1, 24}};
  if (level <= 6) return {true, true, true, SecondCoding::if_misled, {31, 32}, {1, 12}};
  return {true, true, true, SecondCoding::if_close, {9, 8}, {1, 4}};
}

// A text's sample is this share of its block. Two methods code it one and a half times, which adds
// a tenth to the time of either, or a sixth to that of the faster.
inline constexpr Ratio kTextSample{1, 32};
// A smaller one would have more tables than data, so a block that is not far larger than this has
// no trial, and is coded both ways.
inline constexpr size_t kLeastTextSample = 32 * kKiB;
inline constexpr size_t kMostTextSample = 256 * kKiB;
inline size_t text_sample_size(size_t block_size) {
  return std::clamp<size_t>(block_size * kTextSample, kLeastTextSample, kMostTextSample);
}
// A wide table is first tried on so few of its columns that the least sample has some 250 rows.
// They lie in bands from all over its width.
inline constexpr size_t kSampledColumns = 24;
inline constexpr size_t kBands = 8;
// The most that a text may cost without its counters, over the next best cost. The margin is
// for numbers that come again, too far apart for a sample to show.
inline constexpr Ratio kCountersMargin{15, 16};
// The columns of a log go on gaining from their codes long after `lz` has stopped learning. So one
// that loses its trial by less than this is coded both ways.
inline constexpr Ratio kLogTableMargin{6, 5};
// A whole block can cost the byte method a quarter less than a sample suggests, but seldom more.
inline constexpr Ratio kClearWin{3, 4};
// If all of a block occurs twice, it costs the byte method this much of what a sample suggests.
inline constexpr Ratio kBeyondFarRepeats{1, 2};
// Above this the trial cannot tell which will gain more from the rest of the block.
inline constexpr Ratio kCloseCall{7, 8};
// Columns gain up to an eighth more than one stream does from the rest of a block.
inline constexpr Ratio kMostCatchingUp{7, 8};
// A sample that splitting makes this much larger has too few rows for its columns, and tells
// little.
inline constexpr Ratio kMostlyTables{2, 1};
// A sort gains up to an eighth more than `lz` does from the rest of a block.
inline constexpr Ratio kLzMargin{7, 8};

// Cutting a block costs the byte method some context, which arrays of less than this cannot repay.
inline constexpr Ratio kLeastArrays{1, 8};
// What the cuts cost it, over the bytes that it keeps. Also a gain too small for a second coding.
inline constexpr Ratio kTrifle{1, 64};
// From -4 on, contexts gain something that the estimate for an array leaves out, and from -7 on so
// does a fitted filter. So an array is coded up to this cost, over the byte method's.
inline constexpr Ratio kContextsGain{17, 16};
inline constexpr Ratio kFilterGain{6, 5};
// A trial is too short to tell costs below this apart, and the byte method is quick on such data.
inline constexpr Ratio kTinyCost{1, 48};
// Below two bits a byte, short repeats could not pay for their distances.
inline constexpr Ratio kTooCheapForRepeats{1, 4};
// The second trial of arrays takes this share of them. From all of them, the byte method would
// learn enough to gain about 4% more.
inline constexpr Ratio kSecondSample{1, 16};
inline constexpr Ratio kLearningBeyondSecondSample{23, 24};

}  // namespace lanezip::choice
