// The first stage of recovery: takes the parity off damaged input, repairs what it can, and passes
// on the rest as it is.
//
// Reed-Solomon repairs wrong bytes, not moved ones. So each group is first rebuilt at its true
// size, with each part taken from where the nearest descriptor puts it. If bytes were inserted or
// dropped in the data, the shards before that place line up with the middle descriptor, and those
// after it with the tail. Each shard is taken from the alignment in which it passes its check,
// which leaves only the damaged place itself to repair.
//
// If the repair fails, rebuilding may have cut blocks that were intact but had moved. Then the data
// is passed on as found, as a frame without parity would have left it.
#pragma once

#include "formats/parity/group.h"
#include "recover/group_finder.h"

namespace lanezip::recovery {

class ParityRemover final : public Source {
 public:
  // Takes the memory for its search out of `budget`, or for parity if the input starts with that.
  ParityRemover(Source& source, Budget& budget);

  size_t read(std::span<std::byte> buffer) override;

  // Tells Resources::warn of the repairs. Returns whether the parity has shown any damage.
  bool report();
  [[nodiscard]] bool has_found_parity() const { return found_parity_; }

 private:
  void refill();
  void pass_on(i64 from, i64 until);
  void take_group(const GroupLocation& location);
  void place(i64 start, parity::Stretch part, MutableBytes to);
  bool realign(const parity::Descriptor& descriptor, i64 start, MutableBytes group);
  i64 end_without_tail(const GroupLocation& location, i64 data_start, Bytes data);

  InputWindow input_;
  GroupFinder groups_;
  std::function<void(std::string_view)> warn_;
  u64 memory_;
  size_t reach_;

  i64 next_ = 0;    // the input before this has been dealt with
  i64 passed_ = 0;  // where the latest stretch ends that was taken to have no parity
  Bytes ready_;     // for read(): in the window, or in group_
  bool found_parity_ = false;
  bool damaged_ = false;
  parity::Damage damage_;
  parity::GroupCoder coder_;
  Buffer group_;
  Buffer shifted_;
};

}  // namespace lanezip::recovery
