// A batch of blocks waits for the device twice: for their headers, and for the verdicts. Blocks
// that only the host can decode cost one wait more.
//
// Whatever is wrong or unusual about an item, it is done again on the host from its start. So
// errors, repairs and their places are just those of the ordinary call.
#include "api/cuda/frames.h"
#include "codecs/on_device/decoder.h"
#include "formats/lnz/blocks.h"

namespace lanezip::cuda {
namespace {

struct CodedPart {
  size_t item;
  const Part* part;
  size_t position;  // in the item's output

  Bytes start{};  // as much as the host has, with slack
  lnz::Block block{};
  std::optional<on_device::Outline> outline{};  // if the device can decode it
  [[nodiscard]] size_t header_size() const { return part->size - block.header.payload_size; }
};

class FrameDecoder {
 public:
  FrameDecoder(const Call& call, std::span<Item> items)
      : call_(call), items_(items), parts_(find_parts(call, items)), redo_(items.size()) {}

  void run() {
    size_t bytes = 0;
    for (size_t number = 0; number < items_.size(); ++number) {
      Item& item = items_[number];
      for (const Part& part : parts_[number]) item.output_size += part.original_size;
      redo_[number] = parts_[number].empty() || item.output_size > item.capacity;
      size_t position = 0;
      for (size_t i = 0; i < parts_[number].size() && !redo_[number]; ++i) {
        const Part& part = parts_[number][i];
        if (batch_.size() >= kBatchBlocks || bytes + part.original_size > kBatchSize) {
          run_batch();
          bytes = 0;
        }
        batch_.push_back({number, &part, std::exchange(position, position + part.original_size)});
        bytes += part.original_size;
      }
    }
    run_batch();
    for (size_t number = 0; number < items_.size(); ++number) {
      try {
        if (!redo_[number]) continue;
        call_.through_host(items_[number], [&](Source& source, const Sink& sink) {
          decompress(source, sink, call_.resources);
        });
      } catch (const Error& error) {
        throw BatchError(error, number);
      }
    }
  }

 private:
  void run_batch() {
    const std::vector<Buffer> starts = fetch_starts();
    for (CodedPart& own : batch_) parse(own);
    std::erase_if(batch_, [&](const CodedPart& own) {
      return redo_[own.item] || own.part->original_size == 0;
    });
    for (CodedPart& own : batch_) {
      const lnz::BlockHeader& header = own.block.header;
      own.outline = on_device::outline_of(header.method, own.start.subspan(own.header_size()),
                                          header.payload_size, header.size);
    }
    call_.run_halving(
        std::span(batch_), [&](std::span<const CodedPart> part) { return memory_of(part); },
        [&](std::span<CodedPart> part, BlockDevice& device) { decode(part, device); });
    batch_.clear();
  }

  // Each block's header, and enough of its payload for that of `numbers`.
  std::vector<Buffer> fetch_starts() {
    const auto start_size = [](const Part& part) {
      return part.original_size == 0
                 ? 0
                 : std::min(part.size, lnz::kMaxBlockHeaderSize + 256 + part.original_size / 256);
    };
    std::vector<DeviceBytes> on_device;
    for (const CodedPart& own : batch_) {
      const Item& item = items_[own.item];
      if (item.input_on_device)
        on_device.push_back(
            {item.input + own.part->offset, static_cast<u32>(start_size(*own.part))});
    }
    std::vector<Buffer> copies;
    call_.gather(on_device, copies.emplace_back());
    const u8* next = copies.back().data();
    for (CodedPart& own : batch_) {
      const Item& item = items_[own.item];
      const size_t size = start_size(*own.part);
      if (item.input_on_device) {
        own.start = {std::exchange(next, next + size), size};
      } else if (size != 0) {
        std::copy_n(item.input + own.part->offset, size, copies.emplace_back(size).data());
        own.start = copies.back().first(size);
      }
    }
    return copies;
  }

  [[nodiscard]] BatchMemory memory_of(std::span<const CodedPart> parts) const {
    size_t device = kBatchOverhead;
    size_t bytes = 0;
    for (const CodedPart& own : parts) {
      const Item& item = items_[own.item];
      bytes += own.block.header.size;
      if (!own.outline) continue;
      device += on_device::decode_memory(*own.outline) +
                (item.input_on_device ? 0 : own.part->size + kKiB) +
                (item.output_on_device ? 0 : own.block.header.size + kKiB);
    }
    return {device, kBatchOverhead + parts.size() * sizeof(on_device::Verdict) +
                        std::min(bytes, kTransferSize)};
  }

  // The ordinary parser checks the records, and that they lie where the indexes said.
  void parse(CodedPart& own) {
    if (own.part->offset == 0) parser_ = {};
    if (redo_[own.item]) return;
    try {
      std::optional<lnz::Block> block;
      for (Bytes rest = own.part->original_size != 0 ? own.start : own.part->bytes;
           !rest.empty() && !block;) {
        const MutableBytes space = parser_.space();
        const size_t size = std::min(space.size(), rest.size());
        std::copy_n(rest.begin(), size, space.begin());
        rest = rest.subspan(size);
        block = parser_.commit(size);
      }
      const size_t end = own.part->offset + own.part->size;
      redo_[own.item] = parser_.place().offset != end ||
                        (block ? block->header.size : 0) != own.part->original_size ||
                        (block && block->header.payload_size > block->header.size) ||
                        (end == items_[own.item].input_size && !parser_.frame_end());
      if (block) own.block = *block;
    } catch (const Error&) {
      redo_[own.item] = true;
    }
  }

  void decode(std::span<CodedPart> parts, BlockDevice& device) {
    std::vector<on_device::Decoding> decodings;
    std::vector<const CodedPart*> decoded;
    std::vector<const CodedPart*> for_host;
    for (CodedPart& own : parts) {
      const Item& item = items_[own.item];
      const lnz::BlockHeader& header = own.block.header;
      if (!own.outline) {
        for_host.push_back(&own);
        continue;
      }
      const DeviceBytes payload = payload_of(own);
      decodings.push_back(
          {*std::move(own.outline),
           {item.input_on_device ? payload.data : device.uploaded<u8>({payload.data, payload.size}),
            payload.size},
           item.output_on_device ? item.output + own.position : device.take_bytes(header.size),
           static_cast<u32>(header.size)});
      decoded.push_back(&own);
    }
    const auto verdicts = on_device::decode(decodings, device);
    for (size_t i = 0; i < decoded.size(); ++i) {
      const Item& item = items_[decoded[i]->item];
      if (!item.output_on_device)
        device.fetch(item.output + decoded[i]->position, {decodings[i].block, decodings[i].size});
    }
    device.wait();
    for (size_t i = 0; i < decoded.size(); ++i) {
      if (!verdicts[i].confirms(decoded[i]->block.header.checksum)) redo_[decoded[i]->item] = true;
    }
    for_each_transfer(
        std::span(for_host), [](const CodedPart* own) { return own->part->size; },
        [&](std::span<const CodedPart* const> group) { decode_on_host(group, device); });
  }

  // It is wherever its item's input is.
  [[nodiscard]] DeviceBytes payload_of(const CodedPart& own) const {
    return {items_[own.item].input + own.part->offset + own.header_size(),
            static_cast<u32>(own.block.header.payload_size)};
  }

  void decode_on_host(std::span<const CodedPart* const> parts, BlockDevice& device) {
    std::vector<Buffer> fetched;
    std::vector<std::pair<const CodedPart*, Bytes>> blocks;
    for (const CodedPart* own : parts) {
      auto [data, size] = payload_of(*own);
      if (items_[own->item].input_on_device) {
        device.fetch(fetched.emplace_back(size).data(), {data, size});
        data = fetched.back().data();
      }
      blocks.emplace_back(own, Bytes(data, size));
    }
    device.wait();
    size_t done = 0;
    try {
      lnz::BlockDecoder decoder(Budget(call_.resources), [&](const lnz::Block&, Bytes original) {
        const CodedPart& own = *blocks[done++].first;
        u8* const to = items_[own.item].output + own.position;
        items_[own.item].output_on_device ? device.upload(to, original)
                                          : void(std::ranges::copy(original, to));
      });
      for (const auto& [own, payload] : blocks) {
        decoder.begin(own->block);
        const MutableBytes room = decoder.payload_buffer();
        std::ranges::copy(payload, room.begin());
        decoder.submit(room);
      }
      decoder.pipeline().drain();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::backend) throw;
      for (const auto& [own, payload] : std::span(blocks).subspan(done)) redo_[own->item] = true;
    }
  }

  const Call& call_;
  std::span<Item> items_;
  const std::vector<std::vector<Part>> parts_;
  std::vector<bool> redo_;
  std::vector<CodedPart> batch_;
  lnz::Parser parser_;
};

}  // namespace

void decompress_items(const Call& call, std::span<Item> items) {
  FrameDecoder(call, items).run();
}

}  // namespace lanezip::cuda
