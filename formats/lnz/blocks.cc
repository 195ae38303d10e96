#include "formats/lnz/blocks.h"

#include <algorithm>

#include "base/checksum.h"
#include "codecs/on_device/decoder.h"
#include "codecs/on_device/host_blocks.h"

namespace lanezip::lnz {
namespace {

// Payloads differ a little from block to block. Rounding up saves growing a buffer for each.
size_t payload_capacity(const BlockHeader& header) {
  return std::min(std::bit_ceil(header.payload_size), header.size);
}

bool is_stored(const BlockHeader& header) {
  return header.method == store_codec().number;
}

}  // namespace

const Codec& codec_of(const Block& block) {
  if (const Codec* codec = codec_by_number(block.header.method)) return *codec;
  throw Error(ErrorCode::unsupported,
              "this release does not know method " + std::to_string(block.header.method),
              block.place);
}

class BlockDecoder::DecodeJob final : public Job {
 public:
  explicit DecodeJob(const Deliver& receiver) : receiver_(receiver) {}

  void operator()(const Backend& backend, Workspace& workspace) override {
    const Codec& codec = codec_of(block);
    const size_t size = block.header.size;
    deferred.fetch({input.data(), payload.size()});
    at_place(block.place, [&] {
      if (is_stored(block.header)) {
        require_intact(payload.size() == size, "a stored block has two different sizes");
        original_ = payload;
      } else {
        const MutableBytes room = room_for(codec, size);
        if (!on_device::try_decode(codec, payload, room, backend))
          codec.decode(payload, room, backend, workspace);
        original_ = room;
      }
      require_intact(checksum(original_) == block.header.checksum, "the data fails its checksum");
    });
    if (placement.memory != nullptr && original_.data() != place_in_memory()) {
      std::memcpy(place_in_memory(), original_.data(), size);
    }
    if (placement.parallel != nullptr) placement.parallel->write_at(placement.offset, original_);
  }

  void deliver() override { receiver_(block, original_); }

  Block block;
  Bytes payload;
  DeferredRead deferred;
  Placement placement;

 private:
  [[nodiscard]] u8* place_in_memory() const {
    return reinterpret_cast<u8*>(placement.memory + placement.offset);
  }

  // In the caller's memory the slack of a block is the next block, or nobody's.
  MutableBytes room_for(const Codec& codec, size_t size) {
    if (placement.memory != nullptr && codec.needs_no_slack != nullptr &&
        codec.needs_no_slack(payload)) {
      return {place_in_memory(), size};
    }
    output.reserve(size);
    return output.first(size);
  }

  const Deliver& receiver_;
  Bytes original_;
};

BlockDecoder::BlockDecoder(const Budget& budget, Deliver deliver)
    : deliver_(std::move(deliver)),
      pipeline_(budget, [this] { return std::make_unique<DecodeJob>(deliver_); }) {}

Footprint BlockDecoder::footprint(const Block& block) const {
  const BlockHeader& header = block.header;
  const auto workspace = [&](const Backend& backend) {
    if (!is_stored(header) && on_device::may_decode(header.method, header.size))
      backend.expect_block(header.size);
    return codec_of(block).decode_memory(header.size, backend);
  };
  const size_t output = is_stored(header) ? 0 : header.size;
  Footprint footprint = pipeline_.budget().footprint(payload_capacity(header), output, workspace);
  footprint.in_parts = codec_of(block).works_in_parts && header.size > kMiB;
  // Only the payload tells the real need. So a block whose worst case is too large gets all that
  // the budget has, and is refused only if that runs out.
  const u64 budget = pipeline_.budget().memory;
  const u64 buffers = u64{footprint.input} + footprint.output;
  if (codec_of(block).nests_methods && footprint.total() > budget) {
    footprint.workspace = std::max<u64>(budget - std::min(budget, buffers), Workspace::kOverhead);
  }
  return footprint;
}

void BlockDecoder::begin(const Block& block, Placement placement) {
  // Earlier blocks come before any refusal, whatever the number of threads.
  if (codec_by_number(block.header.method) == nullptr) pipeline_.drain();
  pipeline_.admit(footprint(block), block.place);
  pipeline_.expect_more();
  job_ = &static_cast<DecodeJob&>(pipeline_.open_job());
  job_->block = block;
  job_->placement = placement;
}

MutableBytes BlockDecoder::payload_buffer() {
  job_->input.reserve(payload_capacity(job_->block.header));
  return job_->input.first(job_->block.header.payload_size);
}

void BlockDecoder::submit(Bytes payload, DeferredRead deferred) {
  job_->deferred = deferred;
  job_->payload = payload;
  pipeline_.submit();
}

}  // namespace lanezip::lnz
