// lanezip::join. A payload does not depend on its place, so only the records are written anew.
#include <algorithm>

#include "formats/lnz/writer.h"
#include "formats/parity/decoder.h"

namespace lanezip {
namespace {

constexpr size_t kReadSize = 256 * kKiB;

class Joiner final : public parity::FrameStream {
 public:
  Joiner(Sink sink, const Options& options) : writer_(std::move(sink), options) {}

  MutableBytes space() override {
    return payload_left_ != 0 ? buffer_.first(std::min(payload_left_, kReadSize)) : parser_.space();
  }

  void commit(size_t size) override {
    if (payload_left_ != 0) {
      writer_.write_payload(buffer_.first(size));
      payload_left_ -= size;
    } else if (const std::optional<lnz::Block> block = parser_.commit(size)) {
      writer_.write_header(block->header);
      payload_left_ = block->header.payload_size;
      place_ = block->place;
    }
  }

  size_t borrow(Bytes) override { return 0; }

  void finish() override {
    if (payload_left_ != 0) lnz::throw_cut_block(place_);
    parser_.check_end();
    writer_.finish();
    parser_ = {};
  }

  Pipeline* pipeline() override { return nullptr; }

  lnz::Parser& parser() override { return parser_; }

 private:
  Buffer buffer_{kReadSize};
  lnz::Parser parser_;
  size_t payload_left_ = 0;
  Place place_;  // of the block that the payload belongs to
  lnz::FrameWriter writer_;
};

}  // namespace

void join(Source& source, const Sink& sink, const Options& options) {
  require_sink(sink);
  block_size(options);  // refuses what compress() would, and any other format
  parity::make_decoder(std::make_unique<Joiner>(std::cref(sink), options), Frames::all, nullptr)
      ->consume(source);
}

}  // namespace lanezip
