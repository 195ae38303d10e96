#include "formats/lnz/encoder.h"

#include <algorithm>

#include "base/checksum.h"
#include "codecs/choice/choice.h"
#include "codecs/on_device/host_blocks.h"
#include "formats/lnz/settings.h"
#include "formats/lnz/writer.h"

namespace lanezip::lnz {
namespace {

// An input starts in a buffer this small, so that a tiny one never touches a huge page.
constexpr size_t kFirstBufferSize = 64 * kKiB;

// For a method that takes all its input as one block.
void require_one_block(const Settings& settings, Bytes input, bool complete) {
  const bool fits = input.size() <= settings.block_size;
  settings.codec->require_input(input, complete && fits);
  if (fits) return;
  reject("an image cannot be cut into blocks, and the input is larger than " +
         (settings.block_size == kMaxBlockSize
              ? "the limit of 1 GiB"
              : "the block size of " + std::to_string(settings.block_size) + " bytes"));
}

class EncodeJob final : public Job {
 public:
  EncodeJob(const Settings& settings, FrameWriter& writer) : settings_(settings), writer_(writer) {}

  void operator()(const Backend& backend, Workspace& workspace) override {
    deferred.fetch({input.data(), block.size()});
    if (std::exchange(lacks_slack, false)) {
      input.reserve(block.size());
      std::memcpy(input.data(), block.data(), block.size());
      block = input.first(block.size());
    }
    CodedBlock coded;
    if (!settings_.stores() && block.size() > 1) {
      // One byte less than the block, since storing wins a tie.
      output.reserve(block.size());
      const MutableBytes room = output.first(block.size() - 1);
      const auto whole = on_device::try_encode(*settings_.codec, block, room, settings_.tuning,
                                               backend, workspace);
      coded =
          whole ? *whole
                : encode_block(*settings_.codec, block, room, settings_.tuning, backend, workspace);
    }
    const size_t size = coded.size;
    payload_ = size != 0 ? Bytes(output.first(size)) : block;
    header_.checksum =
        size != 0 && settings_.lossy ? checksum_of_decoded(backend, workspace) : checksum(block);
    header_.method = size != 0 ? coded.codec->number : store_codec().number;
    header_.size = block.size();
    header_.payload_size = payload_.size();
  }

  void deliver() override {
    writer_.write_header(header_);
    writer_.write_payload(payload_, this);
  }

  Bytes block;
  DeferredRead deferred;
  bool lacks_slack = false;  // the block ends the caller's buffer, so the worker copies it

 private:
  u64 checksum_of_decoded(const Backend& backend, Workspace& workspace) const {
    const Workspace::Scope scope(workspace);
    const MutableBytes decoded = workspace.take<u8>(block.size());
    settings_.codec->decode(payload_, decoded, backend, workspace);
    return checksum(decoded);
  }

  const Settings& settings_;
  FrameWriter& writer_;
  BlockHeader header_;
  Bytes payload_;
};

class Encoder final : public Stream {
 public:
  Encoder(Destination destination, const Options& options, const Budget& budget)
      : settings_(resolve(options)),
        writer_(std::move(destination), options, &pipeline_),
        pipeline_(budget, [this] { return std::make_unique<EncodeJob>(settings_, writer_); }) {}

  // A block is admitted when its size is known, so a short input gets by on a small budget. That
  // is safe because a second slot opens only after a whole block has been admitted, or a short one
  // has been delivered.
  MutableBytes space() override {
    const u64 memory = pipeline_.budget().memory;
    if (filled_ > memory) admit(filled_);  // throws, before the input alone overruns the budget
    size_t capacity = std::min<u64>(settings_.block_size - 1, memory) + 1;
    if (!long_input_ && filled_ < kFirstBufferSize) capacity = std::min(capacity, kFirstBufferSize);
    if (settings_.one_block()) {
      // The buffer doubles as the input grows, up to one byte more than is allowed.
      capacity = std::min<u64>({std::max(std::bit_ceil(filled_ + 1), kFirstBufferSize) - 1,
                                settings_.block_size, memory}) +
                 1;
    }
    Buffer& input = pipeline_.open_job().input;
    input.reserve(capacity, filled_);
    return input.first(capacity).subspan(filled_);
  }

  void commit(size_t size) override {
    pipeline_.expect_more();
    filled_ += size;
    if (!settings_.one_block()) {
      if (filled_ == settings_.block_size) submit_filled();
    } else if (filled_ == kFirstBufferSize || filled_ > settings_.block_size) {
      require_one_block(settings_, filled(), false);  // a long wrong input is not read to its end
    }
  }

  size_t borrow(Bytes input) override {
    const size_t size = settings_.block_size;
    if (settings_.one_block() || filled_ != 0 || input.size() < size + kSlack) return 0;
    submit(input.first(size));
    pipeline_.expect_more();
    return size;
  }

  void flush() override {
    if (settings_.one_block()) return;
    if (filled_ != 0) submit_filled();
    pipeline_.drain();
    writer_.release();
  }

  // Only whole blocks, since the source may yet grow.
  size_t defer_read(ParallelSource& source) override {
    const size_t size = settings_.block_size;
    if (settings_.one_block() || filled_ != 0 || source.remaining() < size) return 0;
    admit(size);
    auto& job = static_cast<EncodeJob&>(pipeline_.open_job());
    job.input.reserve(size);
    job.block = job.input.first(size);
    job.deferred = {&source, source.skip(size)};
    long_input_ = true;
    pipeline_.submit();
    if (source.remaining() != 0) pipeline_.expect_more();
    return size;
  }

  void finish() override {
    if (settings_.one_block()) require_one_block(settings_, filled(), true);
    if (filled_ != 0) submit_filled();
    pipeline_.drain();
    writer_.finish();
    long_input_ = false;
  }

  Pipeline* pipeline() override { return &pipeline_; }

  void foresee(Bytes input) override {
    if (!input.empty()) pipeline_.foresee(footprint(std::min(input.size(), settings_.block_size)));
  }

  // The sizes are known here, so each block is admitted before it gets a buffer, and a tight one.
  void enqueue(Bytes input, std::function<void()> done) override {
    if (settings_.one_block()) require_one_block(settings_, input, true);
    while (!input.empty()) {
      const size_t size = std::min(input.size(), settings_.block_size);
      admit(size);
      auto& job = static_cast<EncodeJob&>(pipeline_.open_job());
      job.block = input.first(size);
      input = input.subspan(size);
      job.lacks_slack = input.size() < kSlack;
      pipeline_.submit();
    }
    pipeline_.after_delivery([this, done = std::move(done)] {
      writer_.finish();
      done();
    });
  }

 private:
  [[nodiscard]] Footprint footprint(size_t size) const {
    const auto workspace = [&](const Backend& backend) {
      const Codec& codec = *settings_.codec;
      const size_t encoding = encode_block_memory(codec, size, settings_.tuning, backend);
      if (!settings_.lossy) return encoding;
      return std::max(encoding, size + Workspace::kOverhead + codec.decode_memory(size, backend));
    };
    Footprint footprint =
        pipeline_.budget().footprint(size, settings_.stores() ? 0 : size, workspace);
    footprint.in_parts = settings_.codec->works_in_parts && size > kMiB;
    return footprint;
  }

  void admit(size_t size) { pipeline_.admit(footprint(size)); }

  Bytes filled() { return pipeline_.open_job().input.first(filled_); }

  void submit_filled() { submit(filled()); }

  void submit(Bytes block) {
    admit(block.size());
    static_cast<EncodeJob&>(pipeline_.open_job()).block = block;
    filled_ = 0;
    long_input_ = true;
    pipeline_.submit();
  }

  Settings settings_;
  FrameWriter writer_;
  size_t filled_ = 0;  // of the open job's input
  bool long_input_ = false;
  Pipeline pipeline_;  // last, so that its workers stop first
};

}  // namespace

size_t block_size_of(const Options& options) {
  return resolve(options).block_size;
}

size_t size_bound(size_t size, const Options& options) {
  const size_t block_size = block_size_of(options);
  const size_t blocks = size / block_size + (size % block_size != 0 ? 1 : 0);
  const size_t overhead = kFrameHeaderSize + blocks * (kMaxBlockHeaderSize + kMaxIndexEntrySize) +
                          (blocks / kMaxIndexEntries + 1) * kMaxEmptyIndexSize;
  if (size > std::numeric_limits<size_t>::max() - overhead) reject("the input is too large");
  return size + overhead;
}

std::unique_ptr<Stream> make_encoder(Destination destination, const Options& options,
                                     const Budget& budget) {
  return std::make_unique<Encoder>(std::move(destination), options, budget);
}

}  // namespace lanezip::lnz
