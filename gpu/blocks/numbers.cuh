// The series of `numbers`: a warp for each, which takes 32 records at a time. Differences between
// neighbours come from shuffles, and are undone by running sums.
#pragma once

#include "gpu/blocks/lanes.cuh"

namespace lanezip::gpu::blocks {

using numbers::Map;
using numbers::Mapper;

LANEZIP_DEVICE u64 in_byte_order(u64 bits, const numbers::Field& field) {
  return field.big_endian ? reversed_bytes(bits) >> (64 - 8 * field.width) : bits;
}

LANEZIP_DEVICE bool is_aligned(const u8* at, u32 width) {
  return (reinterpret_cast<std::uintptr_t>(at) & (width - 1)) == 0;
}

LANEZIP_DEVICE u64 load_field(const u8* at, u32 width) {
  if (width != 1 && is_aligned(at, width)) {
    return width == 8   ? *reinterpret_cast<const u64*>(at)
           : width == 4 ? *reinterpret_cast<const u32*>(at)
                        : *reinterpret_cast<const u16*>(at);
  }
  u64 bits = 0;
  for (u32 i = 0; i < width; ++i) bits |= u64{at[i]} << 8 * i;
  return bits;
}

LANEZIP_DEVICE void store_field(u8* at, u32 width, u64 bits) {
  if (width == 1 || !is_aligned(at, width)) {
    for (u32 i = 0; i < width; ++i) at[i] = static_cast<u8>(bits >> 8 * i);
  } else if (width == 8) {
    *reinterpret_cast<u64*>(at) = bits;
  } else if (width == 4) {
    *reinterpret_cast<u32*>(at) = static_cast<u32>(bits);
  } else {
    *reinterpret_cast<u16*>(at) = static_cast<u16>(bits);
  }
}

// ---- Encoding ----

template <typename Word>
LANEZIP_DEVICE Word word_of_record(const SeriesEncodeJob& job, const Mapper<Word>& mapper, u32 i) {
  const numbers::Field& field = job.column.field;
  const u64 bits = in_byte_order(load_field(job.first + i * job.column.stride, field.width), field);
  const Word key = mapper.key_of(static_cast<Word>(bits));
  return numbers::with_map(field.map, [&](auto map) -> Word {
    constexpr Map kMap = decltype(map)::kValue;
    const Word value = mapper.template value_of<kMap>(key);
    return job.corrections ? key - mapper.template key_near<kMap>(value) : value;
  });
}

template <typename Word>
LANEZIP_DEVICE void split_series(const SeriesEncodeJob& job, u32* shared) {
  const Mapper<Word> mapper(job.column.field, job.column.dictionary, job.column.entries);
  const SeriesShape shape = job.shape;
  const u32 count = job.column.count;
  RawWriter raw(job.raw_bits, shared);
  Word last_rounds[3]{};
  Word any = 0;
  for (u32 first = 0; first < count; first += kLanes) {
    const u32 i = first + lane();
    // The rows above are mapped again, which is cheaper than keeping them. Their weights are -1, or
    // -2 and 1.
    Word word = 0;
    for (u32 up = 0; up <= shape.row_order && i < count && up * shape.row <= i; ++up) {
      const Word own = word_of_record(job, mapper, i - up * shape.row);
      word += up == 1 ? 0 - own * shape.row_order : own;
      any |= own;
    }
#pragma unroll
    for (u32 pass = 0; pass < 3; ++pass) {
      if (pass >= shape.order) continue;
      const Word before = earlier(word, last_rounds[pass], 1);
      last_rounds[pass] = word;
      word -= before;
    }
    const numbers::Split<Word> parts = numbers::split_residual(word, shape.bins);
    if (i < count) job.symbols[i] = static_cast<u8>(parts.symbol);
    raw.put(i < count ? parts.raw : 0, i < count ? parts.bits : 0);
  }
  const DeviceBytes raw_bits = raw.finish();
  const bool needed = __any_sync(kAll, any != 0) || !job.corrections;
  if (lane() == 0) *job.result = {{job.symbols, needed ? count : 0}, raw_bits};
}

LANEZIP_WARP_KERNEL split_numbers(const SeriesEncodeJob* jobs) {
  __shared__ u32 shared[kRawWords];
  const SeriesEncodeJob job = jobs[blockIdx.x];
  job.column.field.width == 8 ? split_series<u64>(job, shared) : split_series<u32>(job, shared);
}

// ---- Decoding ----

template <typename Word>
class SeriesReader {
 public:
  LANEZIP_DEVICE SeriesReader(const SeriesSource& source, u32 count, Word* rows, u64* shared)
      : source_(source), count_(count), rows_(rows), raw_(source.raw_bits, shared) {}

  // The word of record first + lane().
  LANEZIP_DEVICE Word next(u32 first) {
    if (source_.symbols == nullptr) return 0;
    const SeriesShape& shape = source_.shape;
    const u32 i = first + lane();
    const u32 symbol = i < count_ ? source_.symbols[i] : numbers::kCommonBin;
    const auto low = static_cast<Word>(raw_.get(numbers::raw_bits_of<Word>(symbol, shape.bins)));
    Word word = numbers::join_residual(symbol, low, shape.bins);
#pragma unroll
    for (u32 pass = 0; pass < 3; ++pass) {
      if (pass >= shape.order) continue;
      word = running_sum(word) + carries_[pass];
      carries_[pass] = from_lane(word, kLanes - 1);
    }
    // Where a row is shorter than the warp, its lanes go a row at a time.
    for (u32 pass = 0; pass < shape.row_order; ++pass) {
      Word* const sums = rows_ + pass * count_;
      for (u32 from = 0; from < kLanes; from += shape.row) {
        if (i < count_ && lane() - from < shape.row)
          sums[i] = word += i >= shape.row ? sums[i - shape.row] : 0;
        __syncwarp();
      }
    }
    return word;
  }

  [[nodiscard]] LANEZIP_DEVICE bool is_used_up() const {
    return raw_.is_used_up();
  }

 private:
  const SeriesSource source_;
  u32 count_;
  Word* rows_;
  RawReader raw_;
  Word carries_[3]{};
};

template <typename Word>
LANEZIP_DEVICE void join_column(const ColumnDecodeJob& job, u64* shared) {
  const FieldInPlace column = job.column;
  const Mapper<Word> mapper(column.field, column.dictionary, column.entries);
  Word* const rows = reinterpret_cast<Word*>(job.rows);
  SeriesReader<Word> values(job.values, column.count, rows, shared);
  SeriesReader<Word> corrections(job.corrections, column.count,
                                 rows + job.values.shape.row_order * column.count, shared);
  u8* const out = job.first;
  for (u32 first = 0; first < column.count; first += kLanes) {
    const Word value = values.next(first);
    const Word near = numbers::with_map(column.field.map, [&](auto map) -> Word {
      return mapper.template key_near<decltype(map)::kValue>(value);
    });
    const u64 bits = mapper.flipped(near + corrections.next(first));
    if (first + lane() >= column.count) continue;
    store_field(out + (first + lane()) * column.stride, column.field.width,
                in_byte_order(bits, column.field));
  }
  if (!values.is_used_up() || !corrections.is_used_up()) atomicOr(job.fault, 1U);
}

LANEZIP_WARP_KERNEL join_numbers(const ColumnDecodeJob* jobs) {
  __shared__ u64 shared[kRawWords / 2];
  const ColumnDecodeJob& job = jobs[blockIdx.x];
  job.column.field.width == 8 ? join_column<u64>(job, shared) : join_column<u32>(job, shared);
}

}  // namespace lanezip::gpu::blocks
