// A result of unknown size that the workers fill.
#pragma once

#include <list>
#include <shared_mutex>

#include "interpreter.h"

namespace lanezip::python {

inline void require_within(size_t limit, std::uint64_t size) {
  if (size <= limit) return;
  throw Error(ErrorCode::output_limit,
              "the output is larger than the " + std::to_string(limit) + " bytes allowed");
}

// Only the calling thread can grow a bytes object, and it keeps the object ahead of the output. A
// piece that still falls past the end waits in a copy. So memory follows what was really decoded.
class GrowingResult final : public ParallelSink {
 public:
  GrowingResult(Result& result, size_t limit, Unlocked& gil)
      : result_(result), limit_(limit), gil_(gil) {}

  void write_at(std::uint64_t offset, Bytes bytes) override {
    const std::shared_lock in_place(moving_);
    if (place(offset, bytes)) return;
    Piece piece{offset, {bytes.begin(), bytes.end()}};
    const std::lock_guard lock(waiting_mutex_);
    waiting_.push_back(std::move(piece));
  }

  void reached(std::uint64_t size) override {
    require_within(limit_, size);
    // Growing from a fifth ahead to a half keeps most pieces of a long output from waiting.
    if (std::min<std::uint64_t>(size + size / 5, limit_) > room_.size()) {
      grow(std::min<std::uint64_t>(size + size / 2, limit_));
    }
    result_.commit(size - result_.size());
  }

 private:
  struct Piece {
    std::uint64_t offset;
    std::vector<std::byte> bytes;
  };

  [[nodiscard]] bool place(std::uint64_t offset, Bytes bytes) const {
    if (offset + bytes.size() > room_.size()) return false;
    std::copy_n(bytes.data(), bytes.size(), room_.data() + offset);
    return true;
  }

  void grow(size_t capacity) {
    const std::lock_guard alone(moving_);
    room_ = {};  // a failure frees the object
    room_ = gil_.locked([&] { return result_.reserve(capacity); });
    waiting_.remove_if([&](const Piece& piece) { return place(piece.offset, piece.bytes); });
  }

  Result& result_;
  size_t limit_;
  Unlocked& gil_;
  std::shared_mutex moving_;  // guards room_
  std::span<std::byte> room_;
  std::mutex waiting_mutex_;  // among those who share moving_
  std::list<Piece> waiting_;
};

}  // namespace lanezip::python
