// A batch of blocks waits for the device three times: for the samples, for the sizes of what it has
// coded, and for the frames to be put together and checked. Blocks that only the host can code cost
// one wait more, as does each kTransferSize that crosses the bus.
#include "api/cuda/planner.h"
#include "codecs/on_device/decoder.h"
#include "codecs/on_device/memory.h"
#include "formats/container/parser.h"
#include "formats/detect.h"
#include "formats/lnz/writer.h"

namespace lanezip::cuda {
namespace {

using on_device::Encoding;
using on_device::Pieces;

// The host holds the samples of a batch, and a short block with a type hint is its own sample. So a
// batch ends when such blocks add up to this.
constexpr size_t kMostSamples = 64 * kMiB;

struct FramedBlock {
  const PlainBlock& plain;
  const Encoding* encoding = nullptr;  // if the device coded it
  lnz::BlockHeader header{};
  Pieces payload{};
};

class FrameEncoder {
 public:
  FrameEncoder(const Call& call, std::span<Item> items, const Options& options, bool checks)
      : call_(call),
        items_(items),
        options_(options),
        settings_(lnz::resolve(options)),
        checks_(checks) {}

  void run() {
    std::vector<PlainBlock> batch;
    std::vector<PlainBlock> ahead = next_batch();
    // Declared after the blocks, since its threads may still write them when an exception passes.
    Planner planner(call_, settings_);
    for (planner.start(ahead); !ahead.empty();) {
      planner.finish();
      batch = std::exchange(ahead, next_batch());
      planner.start(ahead);
      // The host holds the payloads that it codes until their frames are put together.
      const auto host_bytes = [](const PlainBlock& block) {
        return block.recipe ? 0 : block.bytes.size;
      };
      for_each_transfer(std::span(batch), host_bytes, [&](std::span<PlainBlock> group) {
        call_.run_halving(
            group, [&](std::span<const PlainBlock> part) { return memory_of(part); },
            [&](std::span<PlainBlock> part, BlockDevice& device) { encode(part, device); });
      });
    }
  }

 private:
  // An empty item has one empty block.
  std::vector<PlainBlock> next_batch() {
    std::vector<PlainBlock> blocks;
    size_t bytes = 0;
    size_t samples = 0;
    while (next_item_ < items_.size() && blocks.size() < kBatchBlocks && bytes < kBatchSize &&
           samples < kMostSamples) {
      const Item& item = items_[next_item_];
      const size_t size = std::min(item.input_size - next_offset_, settings_.block_size);
      const bool is_last = next_offset_ + size == item.input_size;
      blocks.push_back({next_item_,
                        {item.input + next_offset_, static_cast<u32>(size)},
                        item.input_on_device,
                        is_last});
      bytes += size;
      samples += size < kLeastSampledHint ? size : 0;
      next_offset_ = is_last ? 0 : next_offset_ + size;
      next_item_ += is_last ? 1 : 0;
    }
    return blocks;
  }

  // The room for the frames of items whose output is on the host.
  [[nodiscard]] size_t spare_size(std::span<const PlainBlock> blocks) const {
    size_t size = lnz::kMaxRecordSize;
    for (const PlainBlock& block : blocks)
      size += items_[block.item].output_on_device ? 0 : block.bytes.size + 256;
    return size;
  }

  [[nodiscard]] BatchMemory memory_of(std::span<const PlainBlock> blocks) const {
    on_device::Needs needs;
    size_t kept = spare_size(blocks) + kBatchOverhead;
    size_t bytes = 0;
    for (const PlainBlock& block : blocks) {
      bytes += block.bytes.size;
      kept += 2 * on_device::kSmallArrays;  // the records around its payload
      if (!block.recipe) continue;
      needs.add(*block.recipe, block.bytes.size);
      if (!block.on_device) kept += block.bytes.size;
    }
    return {kept + std::max(needs.to_encode(), checks_ ? needs.decoding : 0),
            needs.results + kBatchOverhead + std::min(bytes, kTransferSize)};
  }

  void encode(std::span<PlainBlock> plain, BlockDevice& device) {
    // The frames come first, so that all after them can be given back before they are checked.
    u8* const spare = device.take_bytes(spare_size(plain));
    std::vector<FramedBlock> blocks;
    std::vector<Encoding> encodings;
    encodings.reserve(plain.size());  // the blocks point to them
    for (PlainBlock& block : plain) {
      blocks.push_back({block});
      if (!block.recipe) continue;
      const auto [data, size] = block.bytes;
      encodings.push_back({{block.on_device ? data : device.uploaded<u8>({data, size}), size},
                           *std::move(block.recipe)});
      blocks.back().encoding = &encodings.back();
    }
    const size_t mark = device.mark();
    on_device::encode(encodings, device);
    std::vector<FramedBlock*> rest;
    for (FramedBlock& block : blocks) {
      if (block.encoding == nullptr || block.encoding->codec == nullptr) {
        block.encoding = nullptr;
        if (block.plain.bytes.size != 0) rest.push_back(&block);
        continue;
      }
      block.payload = block.encoding->payload;
      block.header = {.method = block.encoding->codec->number,
                      .size = block.plain.bytes.size,
                      .payload_size = block.payload.size(),
                      .checksum = block.encoding->checksum};
    }
    // A few at a time, so that the host holds little besides their payloads.
    for_each_transfer(
        std::span(rest), [](const FramedBlock* block) { return block->plain.bytes.size; },
        [&](std::span<FramedBlock* const> group) {
          code_on_host(group, plain.front().item, device);
        });
    write_frames(blocks, device, spare, mark);
  }

  // Each block makes a frame of its own on the host's threads, and is taken out of that.
  void code_on_host(std::span<FramedBlock* const> blocks, size_t first_item, BlockDevice& device) {
    std::vector<Buffer> fetched;
    std::vector<std::span<const std::byte>> inputs;
    for (const FramedBlock* block : blocks) {
      auto [data, size] = block->plain.bytes;
      if (block->plain.on_device) {
        device.fetch(fetched.emplace_back(size).data(), block->plain.bytes);
        data = fetched.back().data();
      }
      inputs.push_back(std::as_bytes(Bytes(data, size)));
    }
    device.wait();
    std::vector<std::vector<std::byte>> frames;
    try {
      frames = compress_batch(inputs, options_, call_.resources);
    } catch (const BatchError& error) {
      // Its item is a block. No item of this batch is finished.
      throw BatchError(cause_of(error), first_item);
    }
    for (size_t i = 0; i < blocks.size(); ++i) {
      const Bytes records = as_u8(frames[i]).subspan(lnz::kFrameHeaderSize);
      const lnz::Record record = lnz::open_record(records);
      blocks[i]->header = lnz::parse_block_header(record);
      blocks[i]->payload.add(records.subspan(record.size, blocks[i]->header.payload_size));
    }
  }

  // Output for the host is put together in `spare`. The scratch from `mark` on is given back.
  void write_frames(std::span<const FramedBlock> blocks, BlockDevice& device, u8* spare,
                    size_t mark) {
    on_device::Assembly assembly(device);
    std::vector<on_device::Decoding> decodings;
    std::vector<u64> checksums;
    std::vector<MoveJob> for_host;
    std::optional<size_t> too_large;
    for (const FramedBlock& block : blocks) {
      Item& item = items_[block.plain.item];
      if (block.plain.bytes.size != 0) writer_.write_header(block.header);
      const size_t payload_start = pieces_.size();
      pieces_.add(block.payload);
      if (block.plain.is_last) writer_.finish();
      const Pieces pieces = std::exchange(pieces_, {});
      if (pieces.size() > item.capacity - item.output_size) {
        too_large = block.plain.item;
        break;
      }
      u8* const home =
          item.output + std::exchange(item.output_size, item.output_size + pieces.size());
      u8* const to = item.output_on_device ? home : std::exchange(spare, spare + pieces.size());
      assembly.add(to, pieces);
      if (!item.output_on_device) for_host.push_back({home, {to, static_cast<u32>(pieces.size())}});
      if (!checks_ || block.encoding == nullptr) continue;
      decodings.push_back({outline_of(block),
                           {to + payload_start, static_cast<u32>(block.payload.size())},
                           nullptr,
                           block.plain.bytes.size});
      checksums.push_back(block.header.checksum);
    }
    assembly.run();
    device.release_to(mark);
    for (on_device::Decoding& decoding : decodings)
      decoding.block = device.take_bytes(decoding.size);
    const auto verdicts = on_device::decode(decodings, device);
    for (const auto& [home, from] : for_host) device.fetch(home, from);
    device.wait();
    for (size_t i = 0; i < checksums.size(); ++i) {
      if (!verdicts[i].confirms(checksums[i])) throw_wrong();
    }
    if (!too_large) return;
    try {
      throw_output_limit(items_[*too_large].capacity);
    } catch (const Error& error) {
      throw BatchError(error, *too_large);
    }
  }

  [[noreturn]] static void throw_wrong() {
    throw Error(ErrorCode::backend, "the device gave a wrong result");
  }

  static on_device::Outline outline_of(const FramedBlock& block) {
    std::vector<u8> start = block.encoding->header;
    start.resize(start.size() + kSlack);
    auto outline = on_device::outline_of(block.header.method, {start.data(), start.size() - kSlack},
                                         block.payload.size(), block.header.size);
    if (!outline) throw_wrong();
    return *std::move(outline);
  }

  const Call& call_;
  std::span<Item> items_;
  const Options& options_;
  const lnz::Settings settings_;
  bool checks_;
  size_t next_item_ = 0;
  size_t next_offset_ = 0;
  Pieces pieces_;  // of the block that is being written
  lnz::FrameWriter writer_{
      Destination([this](std::span<const std::byte> bytes) { pieces_.add(as_u8(bytes)); })};
};

}  // namespace

bool is_for_device(const Options& options) {
  if (options.parity != 0 || !options.protect.empty() ||
      !(options.format.empty() || options.format == "lnz"))
    return false;
  const lnz::Settings settings = lnz::resolve(options);
  return on_device::may_encode(*settings.codec, settings.tuning) &&
         settings.block_size <= kMaxSearchSize;
}

void compress_items(const Call& call, std::span<Item> items, const Options& options, bool checks) {
  if (is_for_device(options)) return FrameEncoder(call, items, options, checks).run();
  for (size_t i = 0; i < items.size(); ++i) {
    try {
      call.through_host(items[i], [&](Source& source, const Sink& sink) {
        compress(source, sink, options, call.resources);
      });
    } catch (const Error& error) {
      throw BatchError(error, i);
    }
  }
}

}  // namespace lanezip::cuda
