// Backend::find_copies() for a batch.
//
// For the indexed parse, a stable sort by hash chains the positions, and each finds its best
// candidate. A warp then parses each segment, mostly by looking those up. The skipping parse needs
// no sort, and takes a warp for each text. The copies are packed before they cross the bus.
#pragma once

#include "gpu/match/chains.cuh"
#include "gpu/match/skipping.cuh"
#include "kernels/parse.h"

namespace lanezip::gpu::LANEZIP_BUILD {

inline constexpr u32 kHashBits = 20;

// Bounded, so that wrong data cannot cause a shift out of range.
LANEZIP_PORTABLE Search bounded(Search search) {
  search.hash_bytes = 5 + lesser(search.hash_bytes - 5, 2U);
  search.hash_bits = 8 + lesser(search.hash_bits - 8, kHashBits - 8);
  search.step = search.step == 0 ? 0 : 2 + search.step % 2;
  return search;
}

// A key needs no block number, which would cost the sort a pass: a chain that leaves its block is
// cut there. The last few positions of a block have no hash. They get some key, but come after all
// that have one, and so are no one's candidates.
struct HashKeys {
  Blocks blocks;
  DeviceSpan<Search> searches;
  Words text;
  SortedPositions<u32> rows;

  LANEZIP_PORTABLE void operator()(u32 position) const {
    const Search search = bounded(searches[blocks.number_at(position)]);
    rows.keys.set(position, hash_of(text.at(position), search));
    rows.positions.set(position, position);
  }
};

struct LinkHashes {
  SortedPositions<u32> rows;
  DeviceSpan<u32> links;

  LANEZIP_PORTABLE void operator()(u32 row) const {
    links.set(rows.positions[row], rows.link(row));
  }
};

//   | length: 10 bits | distance - 1: 22 bits |
struct Candidate {
  static constexpr unsigned kDistanceBits = 22;
  u32 bits;

  LANEZIP_PORTABLE u32 length() const { return bits >> kDistanceBits; }
  LANEZIP_PORTABLE u32 distance() const { return bits % (1U << kDistanceBits) + 1; }
};
static_assert(kMaxSearchSize <= 1U << Candidate::kDistanceBits);
static_assert(kProbeLength < 1U << (32 - Candidate::kDistanceBits));

struct HashChains {
  Words text;
  DeviceSpan<u32> links;

  LANEZIP_PORTABLE Candidate best(u32 position, u32 block_start, u32 limit) const {
    Candidate best{0};
    for (u32 distance = 0, tried = 0; tried < kCandidates && best.length() < limit; ++tried) {
      const u32 link = links[position - distance];
      if (link == 0 || link > position - distance - block_start) break;
      distance += link;
      const u32 length = text.common(position, position - distance, limit);
      if (length > best.length()) best = {length << Candidate::kDistanceBits | (distance - 1)};
    }
    return best;
  }
};

struct ProbeCandidates {
  Blocks blocks;
  DeviceSpan<Search> searches;
  HashChains chains;
  DeviceSpan<Candidate> probed;

  LANEZIP_PORTABLE void operator()(u32 position) const {
    const Extent block = blocks.at(position);
    const Search search = searches[blocks.number_at(position)];
    const bool searched =
        position + search.hash_bytes <= block.end && position % kSearchStride == 0;
    probed.set(position,
               searched ? chains.best(position, block.start, kProbeLength) : Candidate{0});
  }
};

// The Finder of kernels/parse.h, whose positions count from the block's start. A parse is serial,
// but each of its searches is spread over the warp, whose lanes then read neighbouring bytes.
struct SegmentFinder {
  HashChains chains;
  DeviceSpan<Candidate> probed;
  DeviceSpan<Copy> slots;
  Search search;
  u32 start;
  u32 next_slot;

  LANEZIP_PORTABLE u32 skip(u32 position, u32 end) const {
    return position + warp::find_first(end - lesser(position, end), [&](u32 i) {
             return probed[start + position + i].length() >= search.hash_bytes;
           });
  }

  // A limit that cuts the winner short may let a nearer candidate tie with it.
  LANEZIP_PORTABLE Copy best(u32 position, u32 limit) const {
    Candidate best = probed[start + position];
    if (best.length() > limit) best = chains.best(start + position, start, limit);
    return {position, lesser(best.length(), limit), best.distance()};
  }

  LANEZIP_PORTABLE u32 agreement(u32 position, u32 distance) const {
    return warp::ballot([&](u32 i) { return !differs(position + i, distance); });
  }

  LANEZIP_PORTABLE u32 ahead(u32 position, u32 distance, u32 limit) const {
    return warp::find_first(limit, [&](u32 i) { return differs(position + i, distance); });
  }

  LANEZIP_PORTABLE u32 behind(u32 position, u32 distance, u32 limit) const {
    return warp::find_first(limit, [&](u32 i) { return differs(position - 1 - i, distance); });
  }

  LANEZIP_PORTABLE bool differs(u32 position, u32 distance) const {
    return chains.text.byte(start + position) != chains.text.byte(start + position - distance);
  }

  LANEZIP_PORTABLE void emit(Copy copy) {
    warp::one_lane([&] { slots.set(next_slot, copy); });
    ++next_slot;
  }
};

// A segment writes its copies from this slot on, and so never reaches the next one's.
LANEZIP_PORTABLE u32 first_slot(u32 segment_start) {
  return segment_start / kShortestCopy;
}

struct ParseSegments {
  Blocks blocks;
  DeviceSpan<Search> searches;
  DeviceSpan<u32> starts;
  HashChains chains;
  DeviceSpan<Candidate> probed;
  DeviceSpan<Copy> slots;
  DeviceSpan<u32> counts;

  LANEZIP_PORTABLE void operator()(u32 segment) const {
    const u32 start = starts[segment];
    const Extent block = blocks.at(start);
    const Search search = bounded(searches[blocks.number_at(start)]);
    if (search.skips()) return;
    SegmentFinder finder{chains, probed, slots, search, block.start, first_slot(start)};
    const u32 begin = start - block.start;
    parse_segment(finder, search, begin, begin + lesser(block.end - start, kSegmentSize));
    warp::one_lane([&] { counts.set(segment, finder.next_slot - first_slot(start)); });
  }
};

// The copies of a section all count as those of its first segment.
struct SkipThroughTexts {
  Blocks blocks;
  DeviceSpan<Search> searches;
  DeviceSpan<u32> first_segments;
  Words text;
  DeviceSpan<u32> tables;  // each in the place of its padded text, at a slot to a byte
  static_assert(skipping::kLeastSlots <= kGranule);
  DeviceSpan<Copy> slots;
  DeviceSpan<u32> counts;

  LANEZIP_PORTABLE void operator()(u32 number) const {
    constexpr u32 kSegments = lz::kSectionSize / kSegmentSize;
    static_assert(kSegments <= warp::kLanes);
    const Search search = bounded(searches[number]);
    if (!search.skips()) return;
    const Extent block = blocks.extents[number];
    const u32 size = lesser(block.end - block.start, u32{kMaxSearchSize});
    SkippingWarp parser({text, block.start}, size, search, tables.from(block.start));
    for (u32 begin = 0; begin < size; begin += lz::kSectionSize) {
      const u32 end = lesser(begin + lz::kSectionSize, size);
      const u32 count =
          parser.parse_section(begin, end, slots.from(first_slot(block.start + begin)));
      warp::each_lane([&](u32 lane) {
        if (lane >= kSegments || begin + lane * kSegmentSize >= end) return;
        counts.set(first_segments[number] + begin / kSegmentSize + lane, lane == 0 ? count : 0);
      });
    }
  }
};

// A warp moves a segment's copies, a word to a lane.
struct PackCopies {
  static constexpr u32 kWords = sizeof(Copy) / sizeof(u32);
  DeviceSpan<u32> starts;
  DeviceSpan<u32> ends;
  DeviceSpan<u32> slots;
  DeviceSpan<u32> packed;

  LANEZIP_PORTABLE void operator()(u32 segment) const {
    const u32 from = first_slot(starts[segment]);
    const u32 to = segment == 0 ? 0 : ends[segment - 1];
    const u32 count = lesser(ends[segment] - to, lz::kSectionSize / kShortestCopy);
    warp::each_lane([&](u32 lane) {
      for (u32 i = lane; i < kWords * count; i += warp::kLanes) {
        packed.set(kWords * to + i, slots[kWords * from + i]);
      }
    });
  }
};

struct Parse {
  DeviceSpan<u32> starts;  // of each segment
  DeviceSpan<u32> counts;  // of its copies
  DeviceSpan<u32> slots;
  DeviceSpan<u32> spare;  // as large
};

// The texts lie in `bytes` as their Layout says, and `searches` has one for each.
inline Parse parse_texts(Staging& staging, std::span<const CopyTask> tasks, DeviceSpan<u8> bytes,
                         DeviceSpan<Search> searches) {
  Queue& queue = staging.queue();
  const Layout layout(tasks);
  std::vector<u32> segment_starts;
  std::vector<u32> first_segments;
  u32 sorted_bits = 0;
  for (size_t i = 0; i < tasks.size(); ++i) {
    if (!tasks[i].search.skips()) sorted_bits = std::max(sorted_bits, tasks[i].search.hash_bits);
    first_segments.push_back(static_cast<u32>(segment_starts.size()));
    for (u32 start = layout.blocks[i].start; start < layout.blocks[i].end; start += kSegmentSize) {
      segment_starts.push_back(start);
    }
  }
  const Blocks blocks = upload_layout(layout, staging);
  const auto starts = upload(staging, segment_starts);
  const Words text(bytes);

  auto rows = SortArrays<u32>::take(queue, layout.size());
  const DeviceSpan<u32> counts(queue, starts.size());
  static_assert(sizeof(Copy) <= kShortestCopy * sizeof(u32));
  if (sorted_bits != 0) {
    launch(queue, layout.size(), HashKeys{blocks, searches, text, {rows.keys, rows.values}});
    sort_by_key(queue, rows, sorted_bits);
    const HashChains chains{text, rows.spare_keys};
    launch(queue, layout.size(), LinkHashes{{rows.keys, rows.values}, chains.links});
    // Each array takes the place of one that is spent.
    const auto probed = rows.keys.as<Candidate>();
    launch(queue, layout.size(), ProbeCandidates{blocks, searches, chains, probed});
    launch_warps(
        queue, counts.size(),
        ParseSegments{blocks, searches, starts, chains, probed, rows.values.as<Copy>(), counts});
  }
  if (std::ranges::any_of(tasks, [](const CopyTask& task) { return task.search.skips(); })) {
    launch_warps(queue, searches.size(),
                 SkipThroughTexts{blocks, searches, upload(staging, first_segments), text,
                                  rows.keys, rows.values.as<Copy>(), counts});
  }
  return {starts, counts, rows.values, rows.spare_values};
}

inline void find_copies_batch(Queue& queue, std::span<const CopyTask> tasks) {
  const Layout layout(tasks);
  queue.reserve(batch_memory(tasks));
  const Queue::Scope scope(queue);
  Staging staging(queue);
  std::vector<Search> block_searches;
  for (const CopyTask& task : tasks) block_searches.push_back(task.search);
  const auto searches = upload(staging, block_searches);
  const auto text = upload(staging, stage_texts(layout, tasks, staging));
  const auto [starts, ends, slots, packed] = parse_texts(staging, tasks, text, searches);
  running_sum(queue, ends);
  const auto segment_ends = download(staging, ends);
  launch_warps(queue, ends.size(), PackCopies{starts, ends, slots, packed});
  queue.synchronize();

  if (!std::is_sorted(segment_ends.begin(), segment_ends.end()) ||
      segment_ends.back() > layout.size() / kShortestCopy) {
    reject_result();
  }
  const auto copies = staging.take<Copy>(segment_ends.back());
  if (!copies.empty()) {
    queue.download(copies.data(), packed.address(), copies.size_bytes());
    queue.synchronize();
  }
  size_t segments = 0;
  size_t first = 0;
  for (const CopyTask& task : tasks) {
    segments += divide_up(task.text.size(), kSegmentSize);
    const auto found = copies.subspan(first, segment_ends[segments - 1] - first);
    if (found.size() > task.copies.size()) reject_result();
    std::copy(found.begin(), found.end(), task.copies.begin());
    *task.count = found.size();
    first += found.size();
  }
}

}  // namespace lanezip::gpu::LANEZIP_BUILD
