// Range reads: lanezip::Reader.
#include <algorithm>

#include "formats/detect.h"
#include "formats/lnz_blocks.h"
#include "formats/lnz_index.h"

namespace lanezip {
namespace {

SeekableSource& require_lnz(SeekableSource& source) {
  std::vector<std::byte> head(std::min<u64>(kDetectSize, source.size()));
  if (!head.empty()) source.read_at(0, head);
  if (detect_format(as_u8(head)) != Format::lnz) {
    throw Error(ErrorCode::unsupported, "only the .lnz format has a block index");
  }
  return source;
}

}  // namespace

struct Reader::State {
  State(SeekableSource& file, const Budget& budget)
      : source(require_lnz(file)),
        index(file, budget.memory),
        decoder(budget, [this](const lnz::Block& block, Bytes original) {
          latest_number = block.place.block;
          latest = original;
          deliver_latest();
        }) {}

  // The part of the latest block that the range wants.
  void deliver_latest() {
    const Bytes rest = latest.subspan(next - index.blocks()[latest_number].offset);
    const Bytes piece = rest.first(std::min<u64>(rest.size(), end - next));
    next += piece.size();
    (*sink)(std::as_bytes(piece));
  }

  void read_range() {
    size_t number = index.find(next);
    const size_t last = index.find(end - 1);
    if (!latest.empty() && latest_number == number) {
      deliver_latest();
      ++number;
    }
    for (; number <= last; ++number) submit(number);
    decoder.pipeline().drain();
  }

  void submit(size_t number) {
    const lnz::Block block = read_header(number);
    const BlockInfo& info = index.blocks()[number];
    decoder.begin(block);
    const MutableBytes payload = decoder.payload_buffer();
    source.read_at(info.compressed_offset + info.compressed_size - payload.size(),
                   std::as_writable_bytes(payload));
    decoder.submit(payload);
  }

  // An error waits for the blocks before it, as in a stream.
  lnz::Block read_header(size_t number) {
    try {
      return index.read_header(number);
    } catch (const Error&) {
      decoder.pipeline().drain();
      throw;
    }
  }

  SeekableSource& source;
  lnz::FileIndex index;

  // The read in progress.
  u64 next = 0;
  u64 end = 0;
  const Sink* sink = nullptr;

  // The block delivered last is still in its slot when a read ends, so small reads in a row decode
  // it once.
  size_t latest_number = 0;
  Bytes latest;

  lnz::BlockDecoder decoder;
};

Reader::Reader(SeekableSource& source, const Resources& resources)
    : state_(std::make_unique<State>(source, Budget(resources))) {}
Reader::Reader(Reader&&) noexcept = default;
Reader& Reader::operator=(Reader&&) noexcept = default;
Reader::~Reader() = default;

std::uint64_t Reader::size() const noexcept {
  return state_->index.size();
}

std::size_t Reader::frames() const noexcept {
  return state_->index.frames();
}

std::span<const BlockInfo> Reader::blocks() const noexcept {
  return state_->index.blocks();
}

std::string Reader::method(std::size_t block) {
  if (block >= blocks().size()) {
    throw Error(ErrorCode::invalid_argument, "there is no block " + std::to_string(block));
  }
  return std::string(lnz::codec_of(state_->index.read_header(block)).name);
}

std::uint64_t Reader::read(std::uint64_t offset, std::uint64_t length, const Sink& sink) {
  if (offset >= size() || length == 0) return 0;
  length = std::min(length, size() - offset);
  state_->next = offset;
  state_->end = offset + length;
  state_->sink = &sink;
  try {
    state_->read_range();
  } catch (...) {
    state_->latest = {};
    state_->decoder.pipeline().cancel();  // the other blocks stay readable
    throw;
  }
  return length;
}

std::size_t Reader::read(std::uint64_t offset, std::span<std::byte> output) {
  std::byte* next = output.data();
  return read(offset, output.size(), [&](std::span<const std::byte> piece) {
    next = std::copy(piece.begin(), piece.end(), next);
  });
}

}  // namespace lanezip
