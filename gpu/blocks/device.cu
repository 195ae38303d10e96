// The host's side of each step: it lays out the scratch memory, sends the jobs and launches.
#include <algorithm>

#include "base/checksum.h"
#include "gpu/blocks/arrays.cuh"
#include "gpu/blocks/checksum.cuh"
#include "gpu/blocks/device.h"
#include "gpu/blocks/lz_decode.cuh"
#include "gpu/blocks/lz_encode.cuh"
#include "gpu/blocks/moves.cuh"
#include "gpu/blocks/numbers.cuh"
#include "gpu/layout.h"
#include "gpu/primitives/launch.cuh"

namespace lanezip::gpu::blocks {
namespace {

static_assert(kTextsInParse <= kMaxBatchBlocks);

ChecksumKeys checksum_keys() {
  const auto secret = checksum_secret();
  ChecksumKeys keys;
  std::memcpy(keys.stripes, secret.data(), sizeof keys.stripes);
  std::memcpy(keys.last, &secret[secret.size() - 64 - 7], sizeof keys.last);
  std::memcpy(keys.merge, &secret[11], sizeof keys.merge);
  return keys;
}

template <typename Job, typename SizeOf>
dim3 grid_over_bytes(std::span<const Job> jobs, size_t bytes_for_block, SizeOf size_of) {
  size_t largest = 0;
  for (const Job& job : jobs) largest = std::max<size_t>(largest, size_of(job));
  return {static_cast<u32>(divide_up(largest, bytes_for_block)), static_cast<u32>(jobs.size())};
}

class Card final : public BlockDevice {
 public:
  explicit Card(Queue& queue) : queue_(queue), scope_(queue), staging_(queue) {}

  u8* take_bytes(size_t size) override { return static_cast<u8*>(queue_.take(size)); }
  [[nodiscard]] size_t mark() const override { return queue_.used(); }
  void release_to(size_t mark) override { queue_.release_to(mark); }

  void upload(u8* to, Bytes from) override {
    staging_.send(to, from);
    idle_ &= from.empty();
  }

  void fetch(u8* to, DeviceBytes from) override {
    staging_.fetch({to, from.size}, from.data);
    idle_ &= from.size == 0;
  }

  Bytes download(DeviceBytes from) override {
    if (from.size == 0) return {};
    const MutableBytes pinned = staging_.take<u8>(from.size + kSlack).first(from.size);
    queue_.download(pinned.data(), from.data, from.size);
    idle_ = false;
    return pinned;
  }

  void wait() override {
    if (!std::exchange(idle_, true)) staging_.wait();
  }

  void run(std::span<const MoveJob> jobs) override {
    std::vector<MoveJob> parts;
    for (const auto& [to, from] : jobs) {
      for (u32 done = 0; done < from.size; done += kLongestMove) {
        parts.push_back({to + done,
                         {from.data != nullptr ? from.data + done : nullptr,
                          lesser(from.size - done, kLongestMove)}});
      }
    }
    launch(move_bytes, count_of(parts), kMoveThreads, sent<MoveJob>(parts));
  }

  void run(std::span<const ChecksumJob> jobs) override {
    if (jobs.empty()) return;
    const ChecksumKeys keys = checksum_keys();
    const ChecksumKeys* const own_keys = sent<ChecksumKeys>({&keys, 1});
    const ChecksumJob* const own = sent(jobs);
    const auto size_of = [](const ChecksumJob& job) { return job.bytes.size; };
    launch(sum_stripes, grid_over_bytes(jobs, kKiBsForWarp * kKiB, size_of), kLanes, own, own_keys);
    launch(fold_checksums, count_of(jobs), kLanes, own, own_keys);
  }

  void run(std::span<const ArrayEncodeJob> jobs) override { warp_for_each(encode_arrays, jobs); }
  void run(std::span<const SeriesEncodeJob> jobs) override { warp_for_each(split_numbers, jobs); }
  void run(std::span<const ArrayDecodeJob> jobs) override { warp_for_each(decode_arrays, jobs); }
  void run(std::span<const ColumnDecodeJob> jobs) override { warp_for_each(join_numbers, jobs); }

  void run(std::span<const ParseJob> jobs) override {
    for (; !jobs.empty(); jobs = jobs.subspan(lesser(jobs.size(), kTextsInParse))) {
      parse(jobs.first(lesser(jobs.size(), kTextsInParse)));
    }
  }

  void run(std::span<const TextDecodeJob> jobs) override {
    constexpr size_t kMostRows = 65535;  // of a grid, which has one for each text
    for (; !jobs.empty(); jobs = jobs.subspan(lesser(jobs.size(), kMostRows))) {
      decode_texts(jobs.first(lesser(jobs.size(), kMostRows)));
    }
  }

 private:
  void decode_texts(std::span<const TextDecodeJob> jobs) {
    const Queue::Scope scope(queue_);
    u32 sections = 0;
    for (const TextDecodeJob& job : jobs) sections += divide_up(job.size, lz::kSectionSize);
    SectionToPlace* const listed = take<SectionToPlace>(sections);
    ArrayDecodeJob* const arrays = take<ArrayDecodeJob>(3 * sections);
    std::vector<TextToDecode> texts;
    size_t before = 0;
    for (const TextDecodeJob& job : jobs) {
      texts.push_back(
          {job, take<u8>(job.size), take<u32>(job.size), listed + before, arrays + 3 * before});
      before += divide_up(job.size, lz::kSectionSize);
    }
    const TextToDecode* const own = sent<TextToDecode>(texts);
    const dim3 bytes =
        grid_over_bytes(jobs, kBytesForBlock, [](const TextDecodeJob& job) { return job.size; });
    launch(find_sections, static_cast<u32>(divide_up(jobs.size(), kLanes)), kLanes, own,
           count_of(jobs));
    launch(decode_arrays, 3 * sections, kLanes, arrays);
    launch(place_sequences, sections, kLanes, listed);
    launch(follow_origins, bytes, kByteThreads, own);
    launch(restore_calls, bytes, kByteThreads, own);
  }

  template <typename List>
  static u32 count_of(const List& list) {
    return static_cast<u32>(list.size());
  }

  template <typename T>
  const T* sent(std::span<const T> values) {
    return uploaded(values);
  }

  template <typename Kernel, typename... Arguments>
  void launch(Kernel kernel, dim3 grid, u32 threads, Arguments... arguments) {
    if (grid.x == 0) return;
    cuda::enqueue(queue_,
                  [&] { kernel<<<grid, threads, 0, cuda::stream_of(queue_)>>>(arguments...); });
    idle_ = false;
  }

  template <typename Kernel, typename Job>
  void warp_for_each(Kernel kernel, std::span<const Job> jobs) {
    launch(kernel, count_of(jobs), kLanes, sent(jobs));
  }

  // The room for each section's arrays, which outlasts the parse.
  std::vector<SectionToSplit> sections_of(std::span<const ParseJob> jobs) {
    std::vector<SectionToSplit> sections;
    for (const ParseJob& job : jobs) {
      for (u32 begin = 0; begin < job.text.size; begin += lz::kSectionSize) {
        const u32 size = lesser(job.text.size - begin, lz::kSectionSize);
        SectionToSplit& section =
            sections.emplace_back(SectionToSplit{.begin = begin, .end = begin + size});
        section.literals = take<u8>(size);
        section.tokens = take<u8>(most_copies(size));
        section.distances = take<u8>(most_copies(size));
        section.raw_bits = take<u32>(lz::kMostRawBytes / 4 * most_copies(size));
      }
    }
    return sections;
  }

  void probe_for_repeats(std::span<const ParseJob> jobs, const TextInBatch* texts) {
    const Queue::Scope scope(queue_);
    std::vector<AnchorLists> lists;
    for (const ParseJob& job : jobs) {
      const size_t size = job.text.size >= kShortestProbed ? job.text.size : 0;
      lists.push_back({take<u16>(size), take<u32>(divide_up(size, kAnchoredPart))});
    }
    const dim3 parts = grid_over_bytes(jobs, kAnchoredPart, [](const ParseJob& job) {
      return job.text.size >= kShortestProbed ? job.text.size : 0;
    });
    if (parts.x == 0) return;
    const AnchorLists* const own = sent<AnchorLists>(lists);
    launch(list_anchors, parts, kLanes, texts, own);
    launch(count_repeats, count_of(jobs), kLanes, texts, own);
  }

  void parse(std::span<const ParseJob> jobs) {
    std::vector<SectionToSplit> sections = sections_of(jobs);
    const Queue::Scope scope(queue_);
    std::vector<CopyTask> tasks;
    for (const ParseJob& job : jobs)
      tasks.push_back({{job.text.data, job.text.size}, job.search, {}, nullptr});
    const Layout layout{std::span<const CopyTask>(tasks)};
    u8* const all = take<u8>(layout.size());
    Search* const searches = take<Search>(jobs.size());
    std::vector<MoveJob> moves;
    std::vector<TextInBatch> texts;
    for (size_t i = 0; i < jobs.size(); ++i) {
      const Extent extent = layout.blocks[i];
      moves.push_back({all + extent.start, jobs[i].text});
      moves.push_back({all + extent.end, {nullptr, extent.padded_end - extent.end}});
      const size_t words = jobs[i].text.size >= kShortestProbed ? size_t{1} << kWordTableBits : 0;
      texts.push_back({jobs[i], all + extent.start, take<u32>(words), searches + i});
    }
    run(moves);
    const TextInBatch* const own = sent<TextInBatch>(texts);
    const auto size_of = [](const ParseJob& job) { return job.text.size; };
    launch(find_calls, count_of(jobs), kLanes, own);
    launch(filter_calls, grid_over_bytes(jobs, kBytesForBlock, size_of), kByteThreads, own);
    launch(probe_texts, count_of(jobs), kLanes, own);
    probe_for_repeats(jobs, own);

    const ParsedSegments parsed = cuda::parse_on_device(staging_, tasks, all, searches);
    auto section = sections.begin();
    const u32* counts = parsed.counts;
    for (size_t i = 0; i < jobs.size(); ++i) {
      for (u32 begin = 0; begin < jobs[i].text.size; begin += lz::kSectionSize, ++section) {
        const u32 slot = (layout.blocks[i].start + begin) / kShortestCopy;
        section->text = own + i;
        section->counts =
            std::exchange(counts, counts + divide_up(section->end - begin, kSegmentSize));
        section->slots = parsed.slots + slot;
        section->joined = parsed.spare + slot;
      }
    }
    warp_for_each(split_sections, std::span<const SectionToSplit>(sections));
  }

  Queue& queue_;
  const Queue::Scope scope_;
  Staging staging_;
  bool idle_ = true;
};

}  // namespace

void run_batch(Queue& queue, BatchMemory memory, const std::function<void(BlockDevice&)>& work) {
  queue.reserve(memory);
  Card card(queue);
  work(card);
  card.wait();
}

}  // namespace lanezip::gpu::blocks
