// Lets the library's workers write a new file for themselves.
#pragma once

#include <cstdint>

#include "cli/files/holes.h"
#include "cli/files/output.h"

namespace lanezip::cli {

// One pass's output, which starts at the end of the file. Pieces arrive in any order, so until
// finish() the file may have gaps. That is why it is only for a file under its temporary name, and
// never for standard output, whose offset other processes may share.
class PositionedWriter final : public ParallelSink {
 public:
  // `start` is what Output::end_position() gave. `advanced` runs on the calling thread.
  PositionedWriter(Output& output, std::uint64_t start, bool holes, std::function<void()> advanced)
      : output_(output), start_(start), holes_(holes), advanced_(std::move(advanced)) {}
  PositionedWriter(const PositionedWriter&) = delete;
  PositionedWriter& operator=(const PositionedWriter&) = delete;
  // Without finish(), it takes back what lies beyond the output that is right.
  ~PositionedWriter() override;

  void write_at(std::uint64_t offset, std::span<const std::byte> bytes) override;
  void reached(std::uint64_t size) override;

  // Leaves the file and its offset as writing in order would have, and returns the size written.
  std::uint64_t finish();

 private:
  [[nodiscard]] bool end_here() const;

  Output& output_;
  std::uint64_t start_;
  bool holes_;
  std::function<void()> advanced_;
  std::uint64_t size_ = 0;
  bool finished_ = false;
};

}  // namespace lanezip::cli
