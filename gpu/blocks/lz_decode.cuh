// Decodes `lz` with a warp for each section, though a copy may reach into the sections before.
//
//   find_sections    A thread walks each payload's headers, and lists the arrays to decode.
//   place_sequences  Each byte gets an origin: its value, or the place in an earlier section that
//   it
//                    comes from. A copy within the section takes the origins of its source.
//   follow_origins   A thread for each byte goes from place to place until it has a value. Each
//   step
//                    leads to an earlier section, which bounds them.
//   restore_calls    Undoes the filter, if the payload has one.
#pragma once

#include "gpu/blocks/calls.cuh"

namespace lanezip::gpu::blocks {

// Marks an origin that is a value.
inline constexpr u32 kKnown = 1U << 31;

struct SectionToPlace {
  const u8* symbols;  // the literals, the tokens and the distances
  DeviceBytes raw_bits;
  u32 literals;
  u32 sequences;
  u32 begin;
  u32 end;
  u32* origins;  // of the whole text
  u32* fault;
};

// A TextDecodeJob with its room. `symbols` has a byte for each of the text's, and once they are
// spent it holds the text with its calls still filtered.
struct TextToDecode {
  TextDecodeJob job;
  u8* symbols;
  u32* origins;
  SectionToPlace* sections;
  ArrayDecodeJob* arrays;  // three for each section
};

// After a fault the sections are listed as empty, which is a fault in its turn.
LANEZIP_WARP_KERNEL find_sections(const TextToDecode* texts, u32 count) {
  if (blockIdx.x * kLanes + lane() >= count) return;
  const TextToDecode text = texts[blockIdx.x * kLanes + lane()];
  const DeviceBytes payload = text.job.payload;
  HeaderBits bits{payload};
  bool sound = bits.get(8) <= 1;
  for (u32 begin = 0, number = 0; begin < text.job.size; begin += lz::kSectionSize, ++number) {
    const u32 size = lesser(lz::kSectionSize, text.job.size - begin);
    lz::SectionSizes sizes = lz::read_section_sizes(bits, size);
    u32 at = bits.size();
    sound =
        sound && sizes.fit(size) &&
        at + sizes.arrays[0] + sizes.arrays[1] + sizes.arrays[2] + sizes.arrays[3] <= payload.size;
    if (!sound) sizes = {};
    u8* symbols = text.symbols + begin;
#pragma unroll
    for (u32 i = 0; i < 3; ++i) {
      text.arrays[3 * number + i] = {
          {payload.data + at, sizes.arrays[i]}, symbols, sizes.most_in(i), text.job.fault};
      symbols += sizes.most_in(i);
      at += sizes.arrays[i];
    }
    text.sections[number] = {text.symbols + begin,
                             {payload.data + at, sizes.arrays[3]},
                             sizes.literals,
                             sizes.sequences,
                             begin,
                             begin + size,
                             text.origins,
                             text.job.fault};
    bits.position = 8 * (u64{at} + sizes.arrays[3]);
  }
  if (!sound || bits.size() != payload.size) atomicOr(text.job.fault, 1U);
}

// A repeated distance links to a lane before, or to the last round. Five doublings follow any
// chain.
LANEZIP_DEVICE u32 find_distance(u32 symbol, u32 raw, u32 last_round) {
  const bool repeats = symbol < lz::kFirstDistanceSymbol;
  const u32 back = symbol % lz::kRecentDistances + 1;
  const u32 old = from_lane(last_round, lane() - back);
  u32 link = repeats && back <= lane() ? lane() - back : lane();
  for (u32 reach = 1; reach < kLanes; reach *= 2) link = from_lane(link, link);
  return from_lane(repeats ? old : lz::distance_of(symbol, raw), link);
}

// One for each lane.
struct Sequence {
  u32 to;    // where its literals go
  u32 from;  // where they are
  u32 literals;
  u32 distance;
};

// Gives origins to the bytes from `begin` up to `end`, which these sequences cover, 32 at a time.
LANEZIP_DEVICE void place_bytes(const SectionToPlace& section, Sequence own, u32 begin, u32 end) {
  for (u32 row = begin; row < end; row += kLanes) {
    const u32 at = row + lane();
    const u32 holder = lane_holding(own.to, at);
    const u32 offset = at - from_lane(own.to, holder);
    const u32 literal = from_lane(own.from, holder) + offset;
    const bool is_literal = offset < from_lane(own.literals, holder);
    const u32 source = at - from_lane(own.distance, holder);
    u32 origin = source;
    u32 link = lane();
    if (at < end && is_literal) {
      origin = kKnown | section.symbols[literal];
    } else if (at < end && source >= row) {
      link = source - row;
    } else if (at < end && source >= section.begin) {
      origin = section.origins[source];
    }
    if (__any_sync(kAll, link != lane())) {
      for (u32 reach = 1; reach < kLanes; reach *= 2) link = from_lane(link, link);
      origin = from_lane(origin, link);
    }
    if (at < end) section.origins[at] = origin;
    __syncwarp();
  }
}

// Returns whether the sequences fit.
LANEZIP_DEVICE bool place_section(const SectionToPlace& section) {
  __shared__ u64 shared[kRawWords / 2];
  RawReader raw(section.raw_bits, shared);
  const u8* const tokens = section.symbols + section.literals;
  u32 size = section.begin;
  u32 used = 0;
  u32 distance = 1;
  for (u32 first = 0; first < section.sequences; first += kLanes) {
    const bool active = first + lane() < section.sequences;
    const u32 token = active ? tokens[first + lane()] : 0;
    const u32 symbol = active ? tokens[section.sequences + first + lane()] : 0;
    // No text that a device takes is long enough for more, and so the fields fit a word.
    if (__any_sync(kAll, lz::distance_bits(symbol) > 26)) return false;
    u64 fields = raw.get(lz::distance_bits(symbol) + lz::bucket_bits(token % 16) +
                         lz::bucket_bits(token / 16));
    const auto field = [&](u32 count) {
      const auto value = static_cast<u32>(fields & low_bits(count));
      fields >>= count;
      return value;
    };
    const auto number = [&](u32 bucket) {
      return (lz::bucket_top(bucket) << lz::bucket_bits(bucket)) + field(lz::bucket_bits(bucket));
    };
    distance = find_distance(symbol, field(lz::distance_bits(symbol)), distance);
    const u32 length = active ? lz::kShortestLength + number(token % 16) : 0;
    const u32 literals = number(token / 16);
    const u32 begin = size;
    const Sequence own{take_place(literals + length, size), take_place(literals, used), literals,
                       distance};
    const bool too_far = active && distance - 1 >= own.to + literals;
    if (__any_sync(kAll, too_far) || size > section.end || used > section.literals) return false;
    place_bytes(section, own, begin, size);
  }
  if (size + section.literals - used != section.end || !raw.is_used_up()) return false;
  for (u32 i = lane(); size + i < section.end; i += kLanes) {
    section.origins[size + i] = kKnown | section.symbols[used + i];
  }
  return true;
}

LANEZIP_WARP_KERNEL place_sequences(const SectionToPlace* sections) {
  const SectionToPlace section = sections[blockIdx.x];
  if (place_section(section)) return;
  atomicOr(section.fault, 1U);
  for (u32 at = section.begin + lane(); at < section.end; at += kLanes)
    section.origins[at] = kKnown;
}

__global__ void __launch_bounds__(kByteThreads, 1) follow_origins(const TextToDecode* texts) {
  const TextToDecode& text = texts[blockIdx.y];
  const u32* const origins = text.origins;
  u8* const out = text.job.text;
  u8* const copy = text.job.payload.data[0] != 0 ? text.symbols : nullptr;
  for_own_bytes(text.job.size, [&](u32 at) {
    u32 origin = at;
    while (origin < kKnown) origin = origins[origin];
    out[at] = static_cast<u8>(origin);
    if (copy != nullptr) copy[at] = static_cast<u8>(origin);
  });
}

__global__ void __launch_bounds__(kByteThreads, 1) restore_calls(const TextToDecode* texts) {
  const TextToDecode& text = texts[blockIdx.y];
  if (text.job.payload.data[0] == 0) return;
  const DeviceBytes filtered{text.symbols, text.job.size};
  u8* const out = text.job.text;
  for_own_bytes(filtered.size, [&](u32 at) {
    if (!move_calls_from(at, filtered, out, ~u32{0})) atomicOr(text.job.fault, 1U);
  });
}

}  // namespace lanezip::gpu::blocks
