// A batch of blocks waits for the device three times: for the samples, for the sizes of what it has
// coded, and for the frames to be put together and checked. Blocks that only the host can code cost
// one wait more.
#include "api/cuda/context.h"
#include "codecs/choice/choice.h"
#include "codecs/on_device/decoder.h"
#include "codecs/on_device/encoder.h"
#include "dispatch/backends.h"
#include "formats/container/parser.h"
#include "formats/detect.h"
#include "formats/lnz/settings.h"
#include "formats/lnz/writer.h"

namespace lanezip::cuda {
namespace {

using on_device::Encoding;
using on_device::Pieces;

struct PlainBlock {
  size_t item;
  const u8* data;
  size_t size;
  bool is_last;

  Bytes on_host{};  // if it was there, or has been fetched
  lnz::BlockHeader header{};
  Pieces payload{};
  const Encoding* encoding = nullptr;  // if the device coded it
};

std::vector<Stretch> surveyed(size_t size, Tuning tuning) {
  if (tuning.hint.width != 0 && size < kLeastSampledHint) return {{0, size}};
  const Survey survey({static_cast<const u8*>(nullptr), size}, tuning.level);
  std::vector<Stretch> stretches = survey.spots({0, size}, survey.cells());
  stretches.push_back(survey.window());
  return stretches;
}

class FrameEncoder {
 public:
  FrameEncoder(const Call& call, std::span<Item> items, const Options& options, bool checks)
      : call_(call),
        items_(items),
        options_(options),
        settings_(lnz::resolve(options)),
        checks_(checks) {}

  void run() {
    size_t bytes = 0;
    for (size_t number = 0; number < items_.size(); ++number) {
      const Item& item = items_[number];
      size_t done = 0;
      do {
        const size_t size = std::min(item.input_size - done, settings_.block_size);
        if (blocks_.size() == kBatchBlocks || bytes + size > kBatchSize) {
          run_batch();
          bytes = 0;
        }
        blocks_.push_back({number, item.input + done, size, done + size == item.input_size});
        bytes += size;
        done += size;
      } while (done < item.input_size);
    }
    run_batch();
  }

 private:
  void run_batch() {
    BatchMemory memory;
    for (const PlainBlock& block : blocks_) {
      memory.device += block_device_memory(block.size, true);
      memory.pinned += block_pinned_memory(block.size);
    }
    call_.run(memory, [&](BlockDevice& device) {
      // The frames come first, so that all after them can be given back before they are checked.
      size_t most = 0;
      for (const PlainBlock& block : blocks_) most += block.size + 256;
      u8* const frames = device.take_bytes(most + lnz::kMaxRecordSize);
      std::vector<Encoding> encodings = plan(device);
      const size_t mark = device.mark();
      on_device::encode(encodings, device);
      code_the_rest(device);
      write_frames(device, frames, mark);
    });
    blocks_.clear();
  }

  // All the samples cross the bus together, in the order of the blocks that have any.
  Bytes fetch_samples(BlockDevice& device) {
    std::vector<DeviceBytes> samples;
    size_t total = 0;
    for (const PlainBlock& block : blocks_) {
      if (!is_sampled(block)) continue;
      for (const Stretch stretch : surveyed(block.size, settings_.tuning)) {
        samples.push_back({block.data + stretch.begin, static_cast<u32>(stretch.size())});
        total += stretch.size();
      }
    }
    const size_t mark = device.mark();
    u8* const gathered = device.take_bytes(total);
    std::vector<MoveJob> moves;
    for (u8* to = gathered; const DeviceBytes sample : samples) {
      moves.push_back({std::exchange(to, to + sample.size), sample});
    }
    device.run(moves);
    const Bytes bytes = device.download({gathered, static_cast<u32>(total)});
    device.release_to(mark);
    device.wait();
    return bytes;
  }

  [[nodiscard]] bool is_sampled(const PlainBlock& block) const {
    return items_[block.item].input_on_device && block.size >= kLeastDeviceBlock &&
           on_device::needs_survey(*settings_.codec, block.size, settings_.tuning);
  }

  std::vector<Encoding> plan(BlockDevice& device) {
    const u8* samples = fetch_samples(device).data();
    const Backend& cpu = find_backend("cpu");
    std::vector<Encoding> encodings;
    encodings.reserve(blocks_.size());  // the blocks point to them
    for (PlainBlock& block : blocks_) {
      const bool on_device = items_[block.item].input_on_device;
      if (!on_device) block.on_host = {block.data, block.size};
      // The planner gets a block that is right wherever it looks, and has slack.
      sparse_.reserve(block.size);
      if (on_device::needs_survey(*settings_.codec, block.size, settings_.tuning) &&
          block.size >= kLeastDeviceBlock) {
        for (const Stretch own : surveyed(block.size, settings_.tuning)) {
          const u8* const from =
              on_device ? std::exchange(samples, samples + own.size()) : block.data + own.begin;
          std::copy_n(from, own.size(), sparse_.data() + own.begin);
        }
        workspace_.reserve(choice::judge_survey_memory(block.size, settings_.tuning, cpu));
      }
      auto recipe = on_device::recipe_for(sparse_.first(block.size), *settings_.codec,
                                          settings_.tuning, cpu, workspace_);
      if (recipe) {
        const u8* const data = on_device ? block.data : device.uploaded(block.on_host);
        encodings.push_back({{data, static_cast<u32>(block.size)}, *std::move(recipe)});
        block.encoding = &encodings.back();
      } else if (on_device) {
        block.on_host = device.download({block.data, static_cast<u32>(block.size)});
      }
    }
    return encodings;
  }

  // Each block that is left makes a frame of its own on the host's threads, and is taken out of
  // that.
  void code_the_rest(BlockDevice& device) {
    std::vector<PlainBlock*> rest;
    std::vector<std::span<const std::byte>> inputs;
    for (PlainBlock& block : blocks_) {
      if (block.encoding != nullptr && block.encoding->codec != nullptr) {
        const Encoding& own = *block.encoding;
        block.header = {.method = own.codec->number,
                        .size = block.size,
                        .payload_size = own.payload.size(),
                        .checksum = own.checksum};
        block.payload = own.payload;
      } else if (block.encoding = nullptr; block.size != 0) {
        if (block.on_host.empty())
          block.on_host = device.download({block.data, static_cast<u32>(block.size)});
        rest.push_back(&block);
        inputs.push_back(std::as_bytes(block.on_host));
      }
    }
    device.wait();
    if (rest.empty()) return;
    std::vector<std::vector<std::byte>> frames;
    try {
      frames = compress_batch(inputs, options_, call_.resources);
    } catch (const BatchError& error) {
      // Its item is a block. No item of this batch is finished.
      throw BatchError(cause_of(error), blocks_.front().item);
    }
    for (size_t i = 0; i < rest.size(); ++i) {
      const Bytes records = as_u8(frames[i]).subspan(lnz::kFrameHeaderSize);
      const lnz::Record record = lnz::open_record(records);
      rest[i]->header = lnz::parse_block_header(record);
      rest[i]->payload.add(records.subspan(record.size, rest[i]->header.payload_size));
    }
  }

  // Output for the host is put together in `spare`. The scratch from `mark` on is given back.
  void write_frames(BlockDevice& device, u8* spare, size_t mark) {
    std::vector<MoveJob> moves;
    std::vector<on_device::Decoding> decodings;
    std::vector<const PlainBlock*> decoded;
    std::vector<std::pair<DeviceBytes, u8*>> for_host;
    std::optional<size_t> too_large;
    for (const PlainBlock& block : blocks_) {
      Item& item = items_[block.item];
      if (block.size != 0) writer_.write_header(block.header);
      const size_t payload_start = pieces_.size();
      pieces_.add(block.payload);
      if (block.is_last) writer_.finish();
      const Pieces pieces = std::exchange(pieces_, {});
      if (pieces.size() > item.capacity - item.output_size) {
        too_large = block.item;
        break;
      }
      u8* const home =
          item.output + std::exchange(item.output_size, item.output_size + pieces.size());
      u8* const to = item.output_on_device ? home : std::exchange(spare, spare + pieces.size());
      pieces.place(to, device, moves);
      if (!item.output_on_device) for_host.push_back({{to, static_cast<u32>(pieces.size())}, home});
      if (!checks_ || block.encoding == nullptr) continue;
      decodings.push_back({outline_of(block),
                           {to + payload_start, static_cast<u32>(block.payload.size())},
                           nullptr,
                           static_cast<u32>(block.size)});
      decoded.push_back(&block);
    }
    device.run(moves);
    device.release_to(mark);
    for (on_device::Decoding& decoding : decodings)
      decoding.block = device.take_bytes(decoding.size);
    const auto verdicts = on_device::decode(decodings, device);
    std::vector<Bytes> fetched;
    for (const auto& [from, home] : for_host) fetched.push_back(device.download(from));
    device.wait();
    for (size_t i = 0; i < decoded.size(); ++i) {
      if (!verdicts[i].confirms(decoded[i]->header.checksum)) throw_wrong();
    }
    for (size_t i = 0; i < fetched.size(); ++i) std::ranges::copy(fetched[i], for_host[i].second);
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

  static on_device::Outline outline_of(const PlainBlock& block) {
    std::vector<u8> start = block.encoding->header;
    start.resize(start.size() + kSlack);
    auto outline = on_device::outline_of(block.header.method, {start.data(), start.size() - kSlack},
                                         block.payload.size(), block.size);
    if (!outline) throw_wrong();
    return *std::move(outline);
  }

  const Call& call_;
  std::span<Item> items_;
  const Options& options_;
  const lnz::Settings settings_;
  bool checks_;
  std::vector<PlainBlock> blocks_;
  Buffer sparse_;
  Workspace workspace_;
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
