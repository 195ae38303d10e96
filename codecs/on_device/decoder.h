// Decodes whole blocks on a device. The host reads only the header of a `numbers` payload.
//
// The device tells just whether a block is sound. If not, the CPU decodes it again, and so gives
// the same error as it would anywhere.
#pragma once

#include <optional>

#include "codecs/codec.h"
#include "codecs/numbers/segment.h"
#include "kernels/block_device.h"

namespace lanezip::on_device {

// Whether a device can decode any such block.
bool may_decode(u8 method, size_t size);

// A payload as segments, whose bodies start so far into it.
struct Outline {
  std::vector<numbers::Segment> segments;
  size_t bodies = 0;
};

// `start` is some of the payload, with slack. Nothing if that is too little, if the payload is
// damaged, or if it has parts that only the CPU decodes.
std::optional<Outline> outline_of(u8 method, Bytes start, size_t payload_size, size_t size);

// The most that decode() takes of a batch's device memory for it.
size_t decode_memory(const Outline& outline);

struct Decoding {
  Outline outline;
  DeviceBytes payload;
  u8* block;
  u32 size;
};

struct Verdict {
  u64 checksum;
  u64 faults;

  [[nodiscard]] bool confirms(u64 expected) const { return faults == 0 && checksum == expected; }
};

// The verdicts are there after the next wait().
std::span<const Verdict> decode(std::span<const Decoding> decodings, BlockDevice& device);

}  // namespace lanezip::on_device
