// What a device does to code whole blocks that stay in its memory. Each step takes a list of jobs
// and only joins the stream, so a batch of any size takes a few launches. A result that one step
// leaves for the next stays on the device too.
//
// All pointers in jobs are the device's. They need no alignment unless their type does, and no
// byte outside the given sizes is touched, since some of the memory is the caller's.
#pragma once

#include <vector>

#include "kernels/bins.h"
#include "kernels/sampling.h"
#include "kernels/sequences.h"

namespace lanezip {

struct DeviceBytes {
  const u8* data = nullptr;
  u32 size = 0;
};

// Without a source it writes zeros.
struct MoveJob {
  u8* to;
  DeviceBytes from;
};

// XXH3 has other algorithms for shorter inputs, which the host may as well do.
inline constexpr size_t kLeastDeviceBlock = 241;

struct ChecksumJob {
  DeviceBytes bytes;
  u64* sums;  // room for 8 for each KiB, and 8 more
  u64* result;
};

// ---- Encoding ----

// Replaces `*array` with what ans::encode_array() makes of it.
struct ArrayEncodeJob {
  DeviceBytes* array;
  u8* room;  // ans::array_room() bytes
};

// The arrays of a section of `lz`: literals, tokens, distances and raw bits.
struct SectionArrays {
  DeviceBytes arrays[4];
  u32 sequences;
  u32 literals;
};

struct TextFindings {
  u32 has_calls;
  u32 anchor;  // on the way to is_noise: see kernels/sampling.h
  u32 is_noise;
};

// Filters, probes and parses a text of up to kMaxSearchSize bytes, and splits it into sections, as
// codecs/lz/lz.cc does. Their arrays are not yet coded.
struct ParseJob {
  DeviceBytes text;
  Search search;  // but for the cost of a literal
  TextFindings* findings;
  SectionArrays* sections;
};

// A longer list of them is parsed in turns.
inline constexpr size_t kTextsInParse = 32;

// A series of `numbers` in the form for lanes.
struct SeriesShape {
  u32 order;
  u32 row_order;
  u32 row;
  numbers::Bins bins;
};

struct FieldInPlace {
  numbers::Field field;
  const u64* dictionary;
  u32 entries;
  u32 count;
  u32 stride;
};

struct SeriesArrays {
  DeviceBytes symbols;  // empty if these are corrections, and all are 0
  DeviceBytes raw_bits;
};

// Splits the values or the corrections of a column.
struct SeriesEncodeJob {
  FieldInPlace column;
  const u8* first;
  SeriesShape shape;
  bool corrections;
  u8* symbols;
  u32* raw_bits;  // room for a word of the column for each record, and 8 bytes
  SeriesArrays* result;
};

// ---- Decoding ----
//
// Payloads are untrusted. A job that the CPU would refuse sets `*fault`, and the block's bytes are
// then unspecified.

// As ans::decode_array(), but always into `symbols`.
struct ArrayDecodeJob {
  DeviceBytes coded;
  u8* symbols;
  u32 count;
  u32* fault;
};

// A payload of `lz`, with its filter byte.
struct TextDecodeJob {
  DeviceBytes payload;
  u8* text;
  u32 size;
  u32* fault;
};

struct SeriesSource {
  const u8* symbols;  // null if all words are 0
  DeviceBytes raw_bits;
  SeriesShape shape;
};

struct ColumnDecodeJob {
  FieldInPlace column;
  u8* first;
  SeriesSource values;
  SeriesSource corrections;
  u8* rows;  // room for a word of the column for each record, for each order of rows in either
             // series
  u32* fault;
};

// For one thread. Failures are thrown as ErrorCode::backend.
class BlockDevice {
 public:
  virtual ~BlockDevice() = default;

  // Device memory, aligned to 256 bytes, until the batch ends.
  virtual u8* take_bytes(size_t size) = 0;
  template <typename T>
  T* take(size_t count) {
    return reinterpret_cast<T*>(take_bytes(count * sizeof(T)));
  }
  // Later steps may use again what was taken since mark().
  [[nodiscard]] virtual size_t mark() const = 0;
  virtual void release_to(size_t mark) = 0;

  // The bytes are copied at once.
  virtual void upload(u8* to, Bytes from) = 0;
  template <typename T>
  T* uploaded(std::span<const T> values) {
    u8* const to = take_bytes(values.size_bytes());
    upload(to, {reinterpret_cast<const u8*>(values.data()), values.size_bytes()});
    return reinterpret_cast<T*>(to);
  }
  // The result has slack. It is there after wait(), and until the batch ends.
  virtual Bytes download(DeviceBytes from) = 0;
  template <typename T>
  std::span<const T> downloaded(const T* from, size_t count) {
    const Bytes bytes =
        download({reinterpret_cast<const u8*>(from), static_cast<u32>(count * sizeof(T))});
    return {reinterpret_cast<const T*>(bytes.data()), count};
  }
  // The bytes are at `to` after wait(). As with upload(), any amount passes through whatever
  // pinned memory download() has left, with more waits if that is little.
  virtual void fetch(u8* to, DeviceBytes from) = 0;
  virtual void wait() = 0;

  virtual void run(std::span<const MoveJob> jobs) = 0;
  virtual void run(std::span<const ChecksumJob> jobs) = 0;
  virtual void run(std::span<const ArrayEncodeJob> jobs) = 0;
  virtual void run(std::span<const ParseJob> jobs) = 0;
  virtual void run(std::span<const SeriesEncodeJob> jobs) = 0;
  virtual void run(std::span<const ArrayDecodeJob> jobs) = 0;
  virtual void run(std::span<const TextDecodeJob> jobs) = 0;
  virtual void run(std::span<const ColumnDecodeJob> jobs) = 0;
};

// The most that a BlockTask takes of a batch's memory, on the device and for transfers. A back end
// sets this aside before it has seen the block, so it allows for any method.
constexpr size_t block_device_memory(size_t size, bool encodes) {
  return (encodes ? 31 : 22) * size + 160 * kKiB;
}

// A block that the host codes may cross the bus three times, after its sample.
constexpr size_t block_pinned_memory(size_t size) {
  return 3 * size + size / 32 + 64 * kKiB;
}

// A block that a back end passes to a device. `run` codes all that share a batch, which are of one
// kind, and finds each one's own data through `state`.
struct BlockTask {
  Bytes text;  // only its size counts
  bool encodes = false;
  void (*run)(BlockDevice& device, std::span<const BlockTask> tasks) = nullptr;
  void* state = nullptr;
  // Makes the task that a device must pass, once, before it runs this one.
  BlockTask (*self_test)() = nullptr;
};

}  // namespace lanezip
