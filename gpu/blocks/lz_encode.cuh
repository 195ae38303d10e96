// The steps of the `lz` encoder before and after the parse of gpu/match/copies.cuh.
#pragma once

#include "entropy/logarithm.h"
#include "gpu/blocks/calls.cuh"
#include "kernels/parse.h"

namespace lanezip::gpu::blocks {

// A ParseJob with its places in the batch.
struct TextInBatch {
  ParseJob job;
  u8* filtered;
  u32* seen_words;  // for a text that is probed
  Search* search;
};

LANEZIP_WARP_KERNEL find_calls(const TextInBatch* texts) {
  const ParseJob job = texts[blockIdx.x].job;
  const bool found = has_calls(job.text);
  if (lane() == 0) job.findings->has_calls = found ? 1 : 0;
}

__global__ void __launch_bounds__(kByteThreads, 1) filter_calls(const TextInBatch* texts) {
  const TextInBatch& own = texts[blockIdx.y];
  if (own.job.findings->has_calls == 0) return;
  const DeviceBytes text = own.job.text;
  u8* const to = own.filtered;
  for_own_bytes(text.size, [&](u32 at) { move_calls_from(at, text, to, 1); });
}

// The Probe of kernels/sampling.h, for a warp. All lanes hold the same counts.
struct WarpProbe {
  DeviceBytes text;
  u32* seen;
  u32* counts;  // shared
  u32 words = 0;
  u32 repeats = 0;

  LANEZIP_DEVICE void forget_words() {
    for (u32 i = lane(); i < 1 << kWordTableBits; i += kLanes) seen[i] = 0;
    __syncwarp();
    words = repeats = 0;
  }

  // As if one after another: a lane sees what the nearest lane before it put in the same slot.
  LANEZIP_DEVICE void add(u64 word, bool active) {
    const WordHash hash(word);
    const u32 sharing = __match_any_sync(kAll, active ? hash.slot : kAll);
    const u32 before = sharing & ((1U << lane()) - 1);
    const u32 from_warp = from_lane(hash.check, 31 - __clz(static_cast<int>(before)));
    const bool repeated = active && (before != 0 ? from_warp : seen[hash.slot]) == hash.check;
    repeats += __popc(__ballot_sync(kAll, repeated));
    words += __popc(__ballot_sync(kAll, active));
    __syncwarp();  // a ballot does not order the read of a slot before the write
    if (active && sharing >> lane() == 1) seen[hash.slot] = hash.check;
    __syncwarp();
  }

  LANEZIP_DEVICE void add_triples(u32 stretch) {
    for (u32 i = lane(); i < kProbedStretch; i += kLanes) {
      add(word_at(text, stretch * (text.size / kProbedStretches) + i) & low_bits(24), true);
    }
  }

  // Lines of up to `line` bytes that start below `end`.
  LANEZIP_DEVICE void count_lines(u32 line, u32 stride, u32 end) {
    __syncwarp();  // to choose an anchor, each lane has read all counts
    for (u32 i = lane(); i < 256; i += kLanes) counts[i] = 0;
    __syncwarp();
    for (u32 start = 0; start < end; start += stride) {
      for (u32 at = start + lane(); at < lesser(start + line, text.size); at += kLanes) {
        atomicAdd(&counts[text.data[at]], 1U);
      }
    }
    __syncwarp();
  }

  [[nodiscard]] LANEZIP_DEVICE u32 total() const {
    u32 sum = 0;
    for (u32 i = lane(); i < 256; i += kLanes) sum += counts[i];
    return total_of(sum);
  }

  LANEZIP_DEVICE u32 count_bytes(u32 stride) {
    count_lines(kProbedLine, stride, text.size - kProbedLine + 1);
    return total();
  }

  [[nodiscard]] LANEZIP_DEVICE u64 entropy_of_bytes() const {
    const auto fraction = [](u32 i) { return log_fraction(i); };
    u64 sum = 0;
    for (u32 i = lane(); i < 256; i += kLanes) sum += times_log2(counts[i], fraction);
    return times_log2(total(), fraction) - total_of(sum);
  }

  LANEZIP_DEVICE u32 literal_cost() {
    count_lines(kCostedLine, static_cast<u32>(costed_stride(text.size)), text.size);
    for (u32 i = lane(); i < 256; i += kLanes) counts[i] = literal_weight(counts[i]);
    return literal_cost_of(entropy_of_bytes(), total());
  }
};

LANEZIP_WARP_KERNEL probe_texts(const TextInBatch* texts) {
  __shared__ u32 counts[256];
  const TextInBatch& own = texts[blockIdx.x];
  WarpProbe probe{{own.filtered, own.job.text.size}, own.seen_words, counts};
  const u32 anchor = probe.text.size >= kShortestProbed ? anchor_of_noise(probe) : kNoAnchor;
  Search search = own.job.search;
  if (!search.skips()) search.literal_cost = probe.literal_cost();
  if (lane() != 0) return;
  own.job.findings->anchor = anchor;
  own.job.findings->is_noise = 0;
  *own.search = search;
}

// The last step of the probe reads the whole text, for the one byte in 256 that is the anchor. A
// warp for each part lists those, which leaves the warp that counts their repeats little to do.
inline constexpr u32 kAnchoredPart = 16 * kKiB;

struct AnchorLists {
  u16* offsets;  // a part's list starts where the part does
  u32* counts;
};

LANEZIP_WARP_KERNEL list_anchors(const TextInBatch* texts, const AnchorLists* lists) {
  const TextInBatch& own = texts[blockIdx.y];
  const u32 anchor = own.job.findings->anchor;
  const u32 begin = blockIdx.x * kAnchoredPart;
  if (anchor == kNoAnchor || begin >= own.job.text.size) return;
  const u32 end = lesser(begin + kAnchoredPart, own.job.text.size - 8);
  const u8* const text = own.filtered;
  u16* const offsets = lists[blockIdx.y].offsets + begin;
  u32 count = 0;
  for (u32 first = begin; first < end; first += kLanes) {
    const u32 at = first + lane();
    const bool is_anchor = at < end && text[at] == anchor;
    const u32 found = __ballot_sync(kAll, is_anchor);
    if (is_anchor) offsets[count + lanes_before(found)] = static_cast<u16>(at - begin);
    count += __popc(found);
  }
  if (lane() == 0) lists[blockIdx.y].counts[blockIdx.x] = count;
}

LANEZIP_WARP_KERNEL count_repeats(const TextInBatch* texts, const AnchorLists* lists) {
  const TextInBatch& own = texts[blockIdx.x];
  if (own.job.findings->anchor == kNoAnchor) return;
  const AnchorLists list = lists[blockIdx.x];
  WarpProbe probe{{own.filtered, own.job.text.size}, own.seen_words, nullptr};
  probe.forget_words();
  for (u32 begin = 0; begin < probe.text.size; begin += kAnchoredPart) {
    const u32 count = list.counts[begin / kAnchoredPart];
    for (u32 i = lane(); i - lane() < count; i += kLanes) {
      probe.add(i < count ? word_at(probe.text, begin + list.offsets[begin + i]) : 0, i < count);
    }
  }
  if (lane() == 0) own.job.findings->is_noise = has_few_repeats(probe) ? 1 : 0;
}

// A section, and where the parse left the copies of its segments.
struct SectionToSplit {
  const TextInBatch* text;
  u32 begin;
  u32 end;
  const u32* counts;  // one for each segment
  const Copy* slots;  // a segment's start kSegmentSize / kShortestCopy apart
  Copy* joined;
  u8* literals;
  u8* tokens;
  u8* distances;
  u32* raw_bits;
};

// Puts the copies side by side, and joins those that the end of a segment cut. Returns how many.
LANEZIP_DEVICE u32 join_segments(const SectionToSplit& section) {
  u32 count = 0;
  for (u32 segment = 0; section.begin + segment * kSegmentSize < section.end; ++segment) {
    const Copy* copies = section.slots + segment * (kSegmentSize / kShortestCopy);
    u32 own = section.counts[segment];
    if (own != 0 && count != 0) {
      const Copy before = section.joined[count - 1];
      const Copy next = copies[0];
      __syncwarp();
      if (before.position + before.length == next.position && before.distance == next.distance) {
        if (lane() == 0) section.joined[count - 1].length += next.length;
        ++copies;
        --own;
      }
    }
    for (u32 i = lane(); i < 3 * own; i += kLanes) {
      reinterpret_cast<u32*>(section.joined + count)[i] = reinterpret_cast<const u32*>(copies)[i];
    }
    count += own;
    __syncwarp();
  }
  return count;
}

// lz::split(), for 32 copies at a time.
LANEZIP_WARP_KERNEL split_sections(const SectionToSplit* sections) {
  __shared__ u32 shared[kRawWords];
  const SectionToSplit section = sections[blockIdx.x];
  const ParseJob& job = section.text->job;
  const u8* const text = section.text->filtered;
  SectionArrays& result = job.sections[section.begin / lz::kSectionSize];
  const bool is_noise = job.findings->is_noise != 0;
  const u32 count = is_noise ? 0 : join_segments(section);

  RawWriter raw(section.raw_bits, shared);
  u32 literals = 0;
  u32 covered = section.begin;
  u32 last_distance = 1;
  for (u32 first = 0; first < count; first += kLanes) {
    const bool active = first + lane() < count;
    const Copy copy = section.joined[lesser(first + lane(), count - 1)];
    const u32 from = earlier(copy.position + copy.length, covered, 1);
    covered = from_lane(copy.position + copy.length, kLanes - 1);
    u32 symbol = lz::symbol_of_distance(copy.distance);
    for (u32 back = lz::kRecentDistances; back != 0; --back) {
      symbol = earlier(copy.distance, last_distance, back) == copy.distance ? back - 1 : symbol;
    }
    last_distance = copy.distance;
    const u32 gap = active ? copy.position - from : 0;
    const u32 extra = copy.length - lz::kShortestLength;
    if (active) {
      section.distances[first + lane()] = static_cast<u8>(symbol);
      section.tokens[first + lane()] =
          static_cast<u8>(16 * lz::bucket_of(gap) + lz::bucket_of(extra));
    }
    u64 fields = 0;
    u32 bits = 0;
    const auto add = [&](u32 value, u32 width) {
      fields |= (value & low_bits(width)) << bits;
      bits += width;
    };
    add((copy.distance + lz::kDistanceBias) / 4, lz::distance_bits(symbol));
    add(extra, lz::bucket_bits(lz::bucket_of(extra)));
    add(gap, lz::bucket_bits(lz::bucket_of(gap)));
    raw.put(active ? fields : 0, active ? bits : 0);

    // A lane for each literal, which finds its sequence, so that the stores lie side by side.
    const u32 begin = literals;
    const u32 place = take_place(gap, literals);
    for (u32 row = begin; row < literals; row += kLanes) {
      const u32 shift = from_lane(from - place, lane_holding(place, row + lane()));
      if (row + lane() < literals) section.literals[row + lane()] = text[row + lane() + shift];
    }
  }
  const u32 rest = is_noise ? 0 : section.end - covered;
  for (u32 i = lane(); i < rest; i += kLanes) section.literals[literals + i] = text[covered + i];
  const DeviceBytes raw_bits = raw.finish();
  if (lane() != 0) return;
  result = {{{section.literals, literals + rest},
             {section.tokens, count},
             {section.distances, count},
             raw_bits},
            count,
            literals + rest};
}

}  // namespace lanezip::gpu::blocks
