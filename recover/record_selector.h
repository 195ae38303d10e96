// Tells the records of a damaged .lnz file from those of files nested in its payloads, and assigns
// them to frames. docs/internals/recovery.md has the rules and a worked example.
//
// A chain is a series of records that each lie where the one before says, with the same tag and the
// next position. Payloads within a chain are never searched, so an intact file is one chain a
// frame. Where a chain breaks, the search finds records that may be nested, and only what comes
// later can tell. Here the header of the outer block B is destroyed, and its payload holds a file:
//
//     input   [A] payload  ###  [x] payload [y] payload [end]  [C] payload [end]
//     chains  1                 2                              3
//
// C continues the frame of chain 1, so chain 2 lies where B should be, and is dropped. To leave
// time for that, records wait in a queue until the scan is a lookahead beyond them.
//
// A chain is found to be nested in one of three ways:
// - a later chain continues an earlier one across it (continue_a_chain);
// - it lies where the lost first blocks of a later frame should be (start_frame);
// - it starts in the payload of the block before it, and never leaves that (drop_nested_front).
//
// Invariants: pending_ and chains_ are in the order of the input. Each pending record is in one
// chain. Once a record has been returned, chains_[0] is its chain, and is never dropped as nested.
#pragma once

#include <deque>

#include "recover/record_finder.h"

namespace lanezip::recovery {

// How far to look ahead: past a whole block, unless it is larger than this. The window
// holds that much input, so the bounds trade memory against the size of block in which a nested
// file is still recognised.
inline constexpr u64 kMaxLookahead = 64 * kMiB;
inline size_t lookahead_of(const Budget& budget) {
  return std::clamp<u64>(budget.memory / 8, 256 * kKiB, kMaxLookahead);
}

// A payload is held twice, in the window and in its job.
inline bool fits_window(const FoundRecord& record, const Budget& budget) {
  return record.header.payload_size <= budget.memory / 2;
}

struct SelectedRecord : FoundRecord {
  u64 frame = 0;  // counted from 1
  // Only where a frame's first blocks are missing: their compressed size, if an index is in sight.
  std::optional<u64> missing_head{};
  Range padding{};         // the zeros after the latest end record before it
  bool after_gap = false;  // what comes before it may be nested, so report a gap
};

class RecordSelector {
 public:
  // Whether a block passes its checksum.
  using BlockTest = std::function<bool(const FoundRecord&)>;

  RecordSelector(InputWindow& input, u64 start, const Budget& budget, BlockTest is_intact);

  // The window holds the record, its payload if that fits, and a record's length before it.
  std::optional<SelectedRecord> next();
  // The zeros after the latest end record that the search has met.
  [[nodiscard]] Range padding() const { return padding_; }

 private:
  struct Chain {
    SelectedRecord first;
    FoundRecord last;
    bool top_level = false;  // only whole frames come before its frame, so it is hardly nested
    bool continued = false;  // by a later chain
    // The offset of a later chain whose lost first blocks should lie here. That chain may be nested
    // itself, so this counts only if it has not been dropped when this one reaches the front.
    std::optional<u64> enclosed_by{};
    u64 padding = 0;  // the zeros after it, if it ends a frame

    [[nodiscard]] u64 padded_end() const { return last.next_offset() + padding; }
  };

  [[nodiscard]] bool front_is_settled() const;
  void scan();
  void skip_padding();
  void add(const FoundRecord& record);
  [[nodiscard]] bool follows_whole_frames(const FoundRecord& record) const;
  std::optional<ListedBlocks> listing_ahead(FoundRecord record);
  static bool may_continue(const Chain& chain, const FoundRecord& record,
                           const std::optional<ListedBlocks>& listing, bool can_stand_alone);
  bool continue_a_chain(SelectedRecord& record, const std::optional<ListedBlocks>& listing);
  bool may_look_behind(size_t chain, u64 offset);
  void start_frame(SelectedRecord& record, const std::optional<ListedBlocks>& listing);
  void refuse_if_decided_too_soon(u64 offset, u64 room) const;
  void keep_chains(size_t count);
  [[nodiscard]] bool is_enclosed(const Chain& chain) const;
  bool drop_enclosed_front();
  bool drop_nested_front();
  void drop_chains(size_t first, size_t last);

  InputWindow& input_;
  const Budget& budget_;
  BlockTest is_intact_;
  RecordFinder finder_;
  u64 lookahead_;
  u64 scanned_;  // the search goes on at this offset
  bool ended_ = false;
  u64 failed_end_ = 0;  // of the payloads that were searched and not found intact
  Range padding_{};
  bool in_padding_ = false;                    // which may go on at scanned_
  std::optional<FoundRecord> next_in_chain_;   // found already, at scanned_
  std::optional<FoundRecord> searched_block_;  // the block whose payload is being searched
  std::deque<SelectedRecord> pending_;         // not returned yet
  std::deque<Chain> chains_;                   // those of returned_ and of pending_
  std::optional<SelectedRecord> returned_;     // the latest
  std::optional<u64> doubtful_start_;          // of the latest returned frame that is not top-level
  u64 frames_ = 0;
  WorkLimit rework_;
};

}  // namespace lanezip::recovery
