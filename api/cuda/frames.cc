#include "api/cuda/frames.h"

#include <algorithm>

namespace lanezip::cuda {
namespace {

// Enough of an item's end for its last index, unless its blocks are small.
size_t tail_size(const Item& item) {
  return std::min({item.input_size, 128 + item.capacity / (32 * kKiB), lnz::kMaxRecordSize});
}

// An item with a larger block goes through the host as a whole.
constexpr size_t kLargestBlock = 32 * kMiB;

// Walks from the end of an item to its start.
class PartFinder {
 public:
  PartFinder(const Call& call, const Item& item, Bytes head, Bytes tail)
      : call_(call), item_(item), head_(head), tail_(tail), end_(item.input_size) {}

  // Throws ErrorCode::damaged.
  std::vector<Part> run() {
    while (end_ != 0) {
      // An index tells where the blocks that it lists start in the frame's original.
      while (add_index() != 0) {
      }
      add_record(lnz::kFrameHeaderSize);
    }
    std::ranges::reverse(parts_);
    return std::move(parts_);
  }

 private:
  std::vector<u8> bytes_before_end(size_t size) const {
    require_intact(size <= end_, "a record is cut");
    const size_t offset = end_ - size;
    const size_t tail_start = item_.input_size - tail_.size();
    std::vector<u8> bytes(size);
    if (offset >= tail_start) {
      std::copy_n(tail_.data() + (offset - tail_start), size, bytes.begin());
    } else if (end_ <= head_.size()) {
      std::copy_n(head_.data() + offset, size, bytes.begin());
    } else {
      call_.download(item_.input + offset, bytes);
    }
    return bytes;
  }

  void add_record(size_t size) {
    std::vector<u8> bytes = bytes_before_end(size);
    parts_.push_back({end_ -= size, size, 0, std::move(bytes)});
  }

  u64 add_index() {
    add_record(lnz::index_size_from_suffix(bytes_before_end(lnz::kIndexSuffixSize)));
    const lnz::Record record = lnz::open_record(parts_.back().bytes);
    require_intact(record.kind != lnz::Kind::block, "an index is missing");
    lnz::Index index = lnz::parse_index(record);
    for (auto entry = index.entries.rbegin(); entry != index.entries.rend(); ++entry) {
      require_intact(entry->compressed_size <= end_ &&
                         entry->compressed_size > lnz::kMinBlockHeaderSize &&
                         entry->size <= index.position && entry->size <= kLargestBlock,
                     "an index does not fit its frame");
      parts_.push_back({end_ -= entry->compressed_size, entry->compressed_size, entry->size});
      index.position -= entry->size;
    }
    return index.position;
  }

  const Call& call_;
  const Item& item_;
  Bytes head_;
  Bytes tail_;
  size_t end_;
  std::vector<Part> parts_;
};

}  // namespace

std::vector<std::vector<Part>> find_parts(const Call& call, std::span<const Item> items) {
  size_t pinned = 0;
  for (const Item& item : items) pinned += item.input_on_device ? tail_size(item) + 2 * kKiB : 0;
  std::vector<std::array<std::vector<u8>, 2>> edges(items.size());
  call.run({0, pinned}, [&](BlockDevice& device) {
    std::vector<std::array<Bytes, 2>> fetched(items.size());
    for (size_t i = 0; i < items.size(); ++i) {
      const Item& item = items[i];
      if (!item.input_on_device) continue;
      const auto tail = static_cast<u32>(tail_size(item));
      fetched[i] = {device.download({item.input, static_cast<u32>(std::min(
                                                     item.input_size, lnz::kFrameHeaderSize))}),
                    device.download({item.input + item.input_size - tail, tail})};
    }
    device.wait();
    for (size_t i = 0; i < items.size(); ++i) {
      for (const size_t k : {0, 1}) edges[i][k].assign(fetched[i][k].begin(), fetched[i][k].end());
    }
  });
  std::vector<std::vector<Part>> parts(items.size());
  for (size_t i = 0; i < items.size(); ++i) {
    const Item& item = items[i];
    const Bytes tail =
        item.input_on_device ? Bytes(edges[i][1]) : Bytes(item.input, item.input_size);
    try {
      parts[i] = PartFinder(call, item, edges[i][0], tail).run();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::backend) throw;
    }
  }
  return parts;
}

}  // namespace lanezip::cuda
