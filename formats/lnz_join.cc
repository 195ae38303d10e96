// lanezip::join. A payload does not depend on its place, so only the records are written anew.
#include <algorithm>
#include <utility>

#include "formats/detect.h"
#include "formats/lnz_parser.h"
#include "formats/lnz_writer.h"

namespace lanezip {
namespace {

class Joiner final : public Stream {
 public:
  explicit Joiner(Sink sink) : writer_(std::move(sink)) {}

  MutableBytes space() override { return buffer_.first(kReadSize).subspan(waiting_); }

  void commit(size_t size) override {
    waiting_ += size;
    if (detected_ || waiting_ >= kDetectSize) take_waiting();
  }

  size_t borrow(Bytes) override { return 0; }

  void finish() override {
    take_waiting();
    if (payload_left_ != 0) lnz::throw_cut_block(place_);
    parser_.check_end();
    writer_.finish();
    parser_ = {};
    detected_ = false;
  }

  Pipeline* pipeline() override { return nullptr; }

 private:
  static constexpr size_t kReadSize = 256 * kKiB;

  void take_waiting() {
    Bytes rest = buffer_.first(std::exchange(waiting_, 0));
    if (!detected_ &&
        detect_format(rest.first(std::min(rest.size(), kDetectSize))) != Format::lnz) {
      throw Error(ErrorCode::unsupported, "only .lnz frames can be joined");
    }
    detected_ = true;
    while (!rest.empty()) {
      rest = rest.subspan(payload_left_ != 0 ? take_payload(rest) : take_record(rest));
    }
  }

  size_t take_payload(Bytes input) {
    const size_t size = std::min(input.size(), payload_left_);
    writer_.write_payload(input.first(size));
    payload_left_ -= size;
    return size;
  }

  size_t take_record(Bytes input) {
    const MutableBytes room = parser_.space();
    const size_t size = std::min(input.size(), room.size());
    std::memcpy(room.data(), input.data(), size);
    if (const std::optional<lnz::Block> block = parser_.commit(size)) {
      writer_.write_header(block->header);
      payload_left_ = block->header.payload_size;
      place_ = block->place;
    }
    return size;
  }

  Buffer buffer_{kReadSize};
  size_t waiting_ = 0;
  bool detected_ = false;
  lnz::Parser parser_;
  size_t payload_left_ = 0;
  Place place_;  // of the block that the payload belongs to
  lnz::FrameWriter writer_;
};

}  // namespace

void join(Source& source, const Sink& sink) {
  if (!sink) throw Error(ErrorCode::invalid_argument, "the sink is empty");
  Joiner(std::cref(sink)).consume(source);
}

}  // namespace lanezip
