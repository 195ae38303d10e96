// What the calls of lanezip/cuda.h share: a card, and buffers that may be on either side of the
// bus.
#pragma once

#include "base/memory.h"
#include "dispatch/guest.h"
#include "lanezip/lanezip.hpp"

namespace lanezip::cuda {

// A batch takes blocks up to so many bytes, or so many blocks. A warp codes 128 KiB of `numbers`,
// and the largest cards run about 4,000 such warps at once.
inline constexpr size_t kBatchSize = 512 * kMiB;
inline constexpr size_t kBatchBlocks = 8192;
// The pinned memory that a batch's bulk passes through. Pinning is slow, and a wait for every so
// many bytes is not.
inline constexpr size_t kTransferSize = 32 * kMiB;
// What any batch takes of each pool, for its lists and their alignment.
inline constexpr size_t kBatchOverhead = 64 * kKiB;

struct Item {
  const u8* input = nullptr;
  size_t input_size = 0;
  u8* output = nullptr;
  size_t capacity = 0;
  size_t output_size = 0;  // set by the call

  // Set by Context::locate().
  bool input_on_device = false;
  bool output_on_device = false;
};

// For one thread at a time.
class Context {
 public:
  // Throws ErrorCode::backend unless the card passes its self-test.
  Context(int device, Allocator allocator, bool checks);

  // These throw a BatchError for the first item that fails. Those before it are done.
  void compress(std::span<Item> items, const Options& options, const Resources& resources,
                void* stream);
  void decompress(std::span<Item> items, const Resources& resources, void* stream);

  [[nodiscard]] Guest& guest() const { return *guest_; }

 private:
  void locate(std::span<Item> items, void* stream) const;

  std::unique_ptr<Guest> guest_;
  bool checks_;  // whether what the device encodes is decoded again
};

// One call's use of the card.
struct Call {
  Guest& guest;
  void* stream;
  const Resources& resources;
  mutable size_t refused = ~size_t{0};  // the least device memory that could not be had

  void run(BatchMemory memory, const std::function<void(BlockDevice&)>& work) const {
    guest.run(stream, memory, work);
  }

  // Calls work(part, device) for all the blocks at once if the card has memory_of() them, and else
  // for each half in the same way.
  template <typename Block, typename MemoryOf, typename Work>
  void run_halving(std::span<Block> blocks, MemoryOf memory_of, Work work) const {
    const BatchMemory memory = memory_of(blocks);
    if (blocks.size() <= 1 || (memory.device < refused && guest.try_reserve(memory))) {
      return run(memory, [&](BlockDevice& device) { work(blocks, device); });
    }
    refused = std::min(refused, memory.device);
    run_halving(blocks.first(blocks.size() / 2), memory_of, work);
    run_halving(blocks.subspan(blocks.size() / 2), memory_of, work);
  }

  // These three wait, and take any size. The stretches end up side by side.
  void gather(std::span<const DeviceBytes> stretches, Buffer& to) const;
  void download(const u8* from, MutableBytes to) const;
  void upload(Bytes from, u8* to) const;

  // Sends a whole item through compress() or decompress() on the host.
  void through_host(Item& item, const std::function<void(Source&, const Sink&)>& code) const;
};

// Calls work(group) for neighbouring blocks whose sizes add up to at most kTransferSize. A block
// that is larger than that is a group by itself.
template <typename Block, typename SizeOf, typename Work>
void for_each_transfer(std::span<Block> blocks, SizeOf size_of, Work work) {
  while (!blocks.empty()) {
    size_t count = 1;
    for (size_t total = size_of(blocks[0]); count < blocks.size(); ++count) {
      total += size_of(blocks[count]);
      if (total > kTransferSize) break;
    }
    work(blocks.first(count));
    blocks = blocks.subspan(count);
  }
}

// Without the number of its item, which its words start with.
inline Error cause_of(const BatchError& error) {
  const std::string words = error.what();
  return {error.code(), words.substr(words.find(": ") + 2)};
}

// Whether the device can code any block under these options.
bool is_for_device(const Options& options);
void compress_items(const Call& call, std::span<Item> items, const Options& options, bool checks);
void decompress_items(const Call& call, std::span<Item> items);

}  // namespace lanezip::cuda
