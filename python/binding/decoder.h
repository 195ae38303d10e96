// Decompression that Python pulls from: a stream, or ranges of a file with a block index.
//
// Python starts a task, and reads its output until there is none. It does all the I/O itself, on
// its own thread: a task that needs bytes of the file pauses with a request.
#pragma once

#include "interpreter.h"
#include "relay.h"

namespace lanezip::python {

class Decoder final : SeekableSource {
 public:
  Decoder(const Resources& resources, bool first_frame)
      : resources_(warnings_.heard(resources)),
        stream_([this](Bytes piece) { offer(piece, /*last=*/false); }, resources_,
                first_frame ? Frames::first : Frames::all) {}

  ~Decoder() override { close(); }

  // The workers finish the blocks that they have begun, which is too long to hold the GIL. Nothing
  // else may be called afterwards.
  void close() {
    const Unlocked gil;
    relay_.cancel();
    reader_.reset();
    const Decompressor stopped = std::move(stream_);
  }

  // ---- Tasks. Each cancels the one before. ----

  void write(nb::handle data, bool flush) {
    cancel();
    input_.emplace(data);
    relay_.start([this, flush] {
      stream_.write(input_->bytes());
      if (flush) stream_.flush();
    });
  }

  void finish() {
    cancel();
    relay_.start([this] { stream_.finish(); });
  }

  void load_index(std::uint64_t file_size) {
    cancel();
    file_size_ = file_size;
    relay_.start([this] { reader_.emplace(static_cast<SeekableSource&>(*this), resources_); });
  }

  // The same, but a cut or unfinished file gives its intact blocks.
  void load_partial(std::uint64_t file_size) {
    cancel();
    file_size_ = file_size;
    relay_.start([this] { reader_.emplace(Reader::partial(*this, resources_)); });
  }

  // In place of the index, takes what slice() gave for the same file. It makes no request.
  void load_slice(std::uint64_t file_size, nb::handle slice) {
    cancel();
    file_size_ = file_size;
    const View view(slice);
    reader_.emplace(Reader::from_slice(*this, view.bytes(), resources_));
  }

  // From `offset` to the end of the last block that `size` bytes touch, and `ahead` blocks more.
  // After load_partial(), a range that passes the intact blocks delivers them and then fails.
  void read_range(std::uint64_t offset, std::uint64_t size, size_t ahead) {
    const std::span<const BlockInfo> all = blocks();
    const std::uint64_t limit = reader_->complete() ? reader_->size() : UINT64_MAX;
    if (offset >= limit) return;
    std::uint64_t end = offset + std::min(size, limit - offset);
    const auto last = std::partition_point(all.begin(), all.end(), [&](const BlockInfo& block) {
      return block.offset + block.size < end;
    });
    if (last != all.end()) {
      const BlockInfo& stop = last[std::min<size_t>(ahead, all.end() - last - 1)];
      end = stop.offset + stop.size;
    }
    relay_.start([this, offset, length = end - offset] {
      std::uint64_t left = length;
      reader_->read(offset, length,
                    [&](Bytes piece) { offer(piece, (left -= piece.size()) == 0); });
    });
  }

  void cancel() {
    {
      const Unlocked gil;
      relay_.cancel();
    }
    piece_ = {};
    wanted_ = {};
    paused_ = false;
    input_.reset();
  }

  // ---- Output ----

  // At most one piece. 0 means that the task is over, or has a request.
  size_t read_into(nb::handle buffer) {
    const View view(buffer, PyBUF_WRITABLE);
    const std::span<std::byte> room = view.bytes();
    Bytes piece;
    {
      Unlocked gil;
      if (advance(gil)) piece = take(room.size());
      std::copy(piece.begin(), piece.end(), room.begin());
    }
    settle();
    return piece.size();
  }

  // Up to `limit` bytes, and whether the task has more.
  nb::tuple read(size_t limit) {
    Result result;
    {
      Unlocked gil;
      while (advance(gil) && result.size() < limit) result.append(take(limit - result.size()), gil);
    }
    settle();
    return nb::make_tuple(result.take(), paused_);
  }

  // The offset and size of the bytes that the task waits for, or None.
  nb::object request() {
    halt();
    if (wanted_.empty()) return nb::none();
    return nb::make_tuple(wanted_offset_, wanted_.size());
  }

  // The start of those bytes, or all of them.
  void supply(nb::handle data) {
    halt();
    const View view(data);
    const Bytes bytes = view.bytes();
    if (bytes.empty() || bytes.size() > wanted_.size()) {
      throw Error(ErrorCode::io, "the file changed while it was being read");
    }
    std::copy(bytes.begin(), bytes.end(), wanted_.begin());
    wanted_ = wanted_.subspan(bytes.size());
    wanted_offset_ += bytes.size();
  }

  // ---- What the tasks have found ----

  std::optional<std::uint64_t> frame_size() {
    halt();
    return stream_.frame_size();
  }

  std::span<const BlockInfo> blocks() { return reader().blocks(); }
  bool complete() { return reader().complete(); }

  nb::bytes slice(size_t first, size_t count) {
    const std::vector<std::byte> bytes = reader().slice(first, count);
    return nb::bytes(bytes.data(), bytes.size());
  }

 private:
  Reader& reader() {
    cancel();
    if (!reader_) throw Error(ErrorCode::invalid_argument, "the index is not loaded");
    return *reader_;
  }

  // A reader keeps its last block for the next range, unless it is left by an exception.
  void offer(Bytes piece, bool last) {
    piece_ = piece;
    paused_ = true;
    if (!relay_.pause() && !last) throw Relay::Cancelled{};
  }

  std::uint64_t size() override { return file_size_; }

  void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
    wanted_offset_ = offset;
    wanted_ = buffer;
    paused_ = true;
    if (!relay_.pause()) throw Relay::Cancelled{};
  }

  void wait(Unlocked& gil) {
    do {
      gil.check_signals();
    } while (!relay_.wait(kSignalInterval));
  }

  void halt() {
    if (relay_.wait({})) return;
    Unlocked gil;
    wait(gil);
  }

  // Runs the task until it has output, and returns false if it ends or has a request instead.
  bool advance(Unlocked& gil) {
    wait(gil);
    while (paused_ && piece_.empty() && wanted_.empty()) {
      paused_ = false;
      relay_.resume();
      wait(gil);
    }
    return !piece_.empty();
  }

  Bytes take(size_t limit) {
    const Bytes taken = piece_.first(std::min(limit, piece_.size()));
    piece_ = piece_.subspan(taken.size());
    return taken;
  }

  void settle() {
    if (!paused_) input_.reset();
    warnings_.issue();
  }

  Warnings warnings_;
  Resources resources_;
  std::optional<View> input_;
  Decompressor stream_;
  std::optional<Reader> reader_;
  std::uint64_t file_size_ = 0;

  bool paused_ = false;
  Bytes piece_;
  std::span<std::byte> wanted_;
  std::uint64_t wanted_offset_ = 0;

  Relay relay_;
};

}  // namespace lanezip::python
