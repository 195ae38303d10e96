#include "recover/record_selector.h"

#include <algorithm>
#include <utility>

#include "codecs/codec.h"
#include "formats/container/padding.h"

namespace lanezip::recovery {
namespace {

// At most one record waits for this many bytes of lookahead. A record and its chain are smaller
// than that, so the queues of a file of tiny blocks take less memory than the window.
constexpr size_t kLookaheadPerRecord = 512;
// Looking back at a chain costs about as much as checking this many bytes.
constexpr u64 kLookBackCost = 16;

// The most input that the blocks from position `from` up to `record` can take. Without an index,
// assume the worst: stored blocks of the least size, with the longest headers.
u64 room_before(const FoundRecord& record, u64 from, const std::optional<ListedBlocks>& listing) {
  const u64 to = record.header.position;
  if (const auto listed = listing ? listing->bytes_between(from, to) : std::nullopt) return *listed;
  return to - from + divide_up(to - from, kMinBlockSize) * lnz::kMaxBlockHeaderSize;
}

// Whether `later` lies exactly where it would if the frame of `earlier` were repeated, and
// `later` belonged to a repetition. Identical frames agree in tag, positions and index.
bool is_in_repeated_frame(const FoundRecord& earlier, const FoundRecord& later,
                          const ListedBlocks& listing) {
  const auto frame_size = listing.frame_size();
  const auto between = listing.bytes_between(earlier.next_position(), later.header.position);
  if (!frame_size || !between || later.offset <= earlier.next_offset() + *between) return false;
  return (later.offset - earlier.next_offset() - *between) % *frame_size == 0;
}

// Whether an index shows that `record` is not of the same frame as the chain from `first` to
// `last`.
bool index_separates(const ListedBlocks& listing, const FoundRecord& first, const FoundRecord& last,
                     const FoundRecord& record) {
  const bool lists_other_sizes = listing.contradicts(first) || listing.contradicts(last);
  return lists_other_sizes || is_in_repeated_frame(last, record, listing);
}

[[noreturn]] void throw_short_lookahead() {
  throw Error(ErrorCode::memory,
              "telling a nested file from the outer one needs more memory than the budget");
}

}  // namespace

RecordSelector::RecordSelector(InputWindow& input, u64 start, const Budget& budget,
                               BlockTest is_intact)
    : input_(input),
      budget_(budget),
      is_intact_(std::move(is_intact)),
      finder_(input),
      lookahead_(lookahead_of(budget)),
      scanned_(start) {}

std::optional<SelectedRecord> RecordSelector::next() {
  do {
    while (!ended_ && !front_is_settled()) {
      u64 needed = pending_.empty() ? scanned_ : pending_.front().offset;
      if (searched_block_) needed = std::min(needed, searched_block_->offset);
      input_.release(needed - std::min<u64>(needed, 2 * lnz::kMaxRecordSize));
      scan();
    }
    if (pending_.empty()) return {};
  } while (drop_enclosed_front() || drop_nested_front());
  const bool starts_frame = !returned_ || returned_->frame != pending_.front().frame;
  returned_ = pending_.front();
  pending_.pop_front();
  if (chains_.front().last.offset < returned_->offset) chains_.pop_front();
  if (starts_frame && !chains_.front().top_level) doubtful_start_ = returned_->offset;
  return returned_;
}

// Whether the scan is far enough ahead to decide on the first pending record.
bool RecordSelector::front_is_settled() const {
  if (pending_.empty()) return false;
  const FoundRecord& front = pending_.front();
  u64 until = front.offset + lookahead_;
  if (returned_ && fits_window(*returned_, budget_)) {
    until = std::max(until, returned_->next_offset() + lookahead_);
  }
  // Only the record after it can show that a block in the last payload is not nested.
  if (returned_ && front.offset < returned_->next_offset() && fits_window(front, budget_)) {
    until = std::max(until, front.next_offset());
  }
  return scanned_ > until || pending_.size() > lookahead_ / kLookaheadPerRecord;
}

// Takes one record, or searches kScanSize bytes in vain. Where a chain breaks, the search starts at
// the front of its last payload, since dropped bytes bring the next record nearer.
void RecordSelector::scan() {
  if (in_padding_) return skip_padding();
  std::optional<FoundRecord> record = std::exchange(next_in_chain_, std::nullopt);
  if (!record) record = finder_.find(scanned_, scanned_ + kScanSize);
  if (!record) {
    scanned_ += kScanSize;
    if (searched_block_ && searched_block_->next_offset() <= scanned_) searched_block_.reset();
    ended_ = input_.ends_by(scanned_);
    return;
  }
  // A record within a payload is either nested, or has moved there because bytes were dropped.
  // If the block passes its checksum, none were.
  const auto block = std::exchange(searched_block_, std::nullopt);
  const bool is_in_payload = block && record->offset < block->next_offset();
  if (is_in_payload && rework_.spend(block->header.payload_size, block->next_offset()) &&
      is_intact_(*block)) {
    scanned_ = block->next_offset();
    return;
  }
  if (is_in_payload) failed_end_ = std::max(failed_end_, block->next_offset());
  add(*record);
  scanned_ = record->payload_offset();
  if (record->kind == lnz::Kind::end) {
    padding_ = {scanned_, 0};
    return skip_padding();
  }
  if (!fits_window(*record, budget_)) return;
  // In a failed payload a nested chain may hold by chance across the next outer header, if as many
  // bytes were dropped as that header has. So there a payload is skipped only if it is intact.
  if (record->offset >= failed_end_) next_in_chain_ = finder_.next_in_chain(*record);
  if (next_in_chain_) {
    scanned_ = next_in_chain_->offset;
  } else if (record->kind == lnz::Kind::block) {
    searched_block_ = record;
  }
}

// Takes kScanSize bytes at most, so that long padding does not pile up in the window.
void RecordSelector::skip_padding() {
  const size_t zeros = lnz::leading_zeros(input_.at(scanned_, kScanSize));
  if (!chains_.empty() && chains_.back().padded_end() == scanned_) chains_.back().padding += zeros;
  padding_.size += zeros;
  scanned_ += zeros;
  in_padding_ = zeros == kScanSize;
}

// Extends the last chain with `found`, or starts a chain in a new frame or an earlier one.
void RecordSelector::add(const FoundRecord& found) {
  SelectedRecord record{found};
  record.padding = padding_;
  if (!chains_.empty() && chains_.back().last.adjoins(found)) {
    record.frame = chains_.back().first.frame;
    chains_.back().last = found;
  } else {
    bool top_level = false;
    if (found.header.position == 0) {
      record.frame = ++frames_;
      top_level = follows_whole_frames(found);
    } else if (const auto listing = listing_ahead(found); continue_a_chain(record, listing)) {
      top_level = chains_.back().top_level;
    } else {
      start_frame(record, listing);
    }
    chains_.push_back({record, found, top_level});
  }
  pending_.push_back(record);
}

// Whether a frame header comes before `record`, and before that a top-level frame's end or nothing.
bool RecordSelector::follows_whole_frames(const FoundRecord& record) const {
  if (!record.after_frame_header) return false;
  if (chains_.empty()) return record.offset == lnz::kFrameHeaderSize;
  const Chain& before = chains_.back();
  return before.top_level && before.last.kind == lnz::Kind::end &&
         record.offset == before.padded_end() + lnz::kFrameHeaderSize;
}

// The index that ends the chain of `record`, if that is near.
std::optional<ListedBlocks> RecordSelector::listing_ahead(FoundRecord record) {
  const u64 until = record.offset + lookahead_ / 2;
  while (record.kind == lnz::Kind::block) {
    const auto next = record.next_offset() < until ? finder_.next_in_chain(record) : std::nullopt;
    if (!next) return {};
    record = *next;
  }
  return finder_.listing(record);
}

// Whether tags, positions and the index allow `record` to be the next of the frame of `chain`.
bool RecordSelector::may_continue(const Chain& chain, const FoundRecord& record,
                                  const std::optional<ListedBlocks>& listing,
                                  bool can_stand_alone) {
  if (!chain.last.may_precede(record)) return false;
  // Prefer a new frame to dropping a continuation that was accepted already.
  if (chain.continued && can_stand_alone) return false;
  return !listing || !index_separates(*listing, chain.first, chain.last, record);
}

// Joins `record` to the frame of an earlier chain, and drops the chains between the two as nested.
// It looks from the nearest chain backwards.
bool RecordSelector::continue_a_chain(SelectedRecord& record,
                                      const std::optional<ListedBlocks>& listing) {
  if (chains_.empty()) return false;
  // Whether the start of a frame of its own fits between the last record and this one.
  const bool can_stand_alone =
      chains_.back().last.next_offset() + lnz::kFrameHeaderSize + room_before(record, 0, listing) <=
      record.offset;
  std::optional<size_t> chosen;
  u64 between = 0;           // the bytes of the chains that would be dropped
  u64 between_with_tag = 0;  // of those, the ones that could be of this frame
  for (size_t i = chains_.size(); i-- > 0;) {
    const Chain& chain = chains_[i];
    const FoundRecord& last = chain.last;
    const bool is_other_frame = !chosen || chains_[*chosen].first.frame != chain.first.frame;
    if (is_other_frame && may_continue(chain, record, listing, can_stand_alone)) {
      // Nested chains must fit in the last payload and the blocks that are missing.
      const u64 room =
          last.header.payload_size + room_before(record, last.next_position(), listing);
      if (between_with_tag <= room) {
        chosen = i;
        record.after_gap = between > room;
        // An outer frame that fits too comes first. Without an index, nearly any frame fits, so
        // there must be some sign that this chain is nested.
        const bool is_cut = record.offset < last.next_offset() + lnz::kMinBlockHeaderSize;
        const bool starts_mid_frame = chain.first.header.position != 0;
        const bool may_be_nested = !chain.top_level && (listing || is_cut || starts_mid_frame);
        if (!may_be_nested) break;
      }
    }
    if (!may_look_behind(i, record.offset)) break;
    const u64 size = last.payload_offset() - chain.first.offset;
    between += size;
    if (last.header.tag == record.header.tag) between_with_tag += size;
  }
  if (!chosen) return false;
  keep_chains(*chosen + 1);
  chains_.back().continued = true;
  record.frame = chains_.back().first.frame;
  return true;
}

// Charges for looking at a chain. The last two are free: they are all that one spot of damage
// needs.
bool RecordSelector::may_look_behind(size_t chain, u64 offset) {
  return chain + 2 >= chains_.size() || rework_.spend(kLookBackCost, offset);
}

// Starts a frame whose first blocks are missing. Frames that begin where those should be are noted
// as enclosed by it. A top-level frame is noted only if the lost blocks were stored, or if it fills
// their place.
void RecordSelector::start_frame(SelectedRecord& record,
                                 const std::optional<ListedBlocks>& listing) {
  record.frame = ++frames_;
  if (listing) record.missing_head = listing->bytes_between(0, record.header.position);
  const u64 room = room_before(record, 0, listing);
  refuse_if_decided_too_soon(record.offset, room);
  const u64 position = record.header.position;
  // Only stored blocks, with their headers, take more than their original.
  const bool is_stored = record.missing_head > position;
  size_t first_enclosed = chains_.size();
  bool is_exposed = false;
  for (size_t i = first_enclosed; i-- > 0;) {
    const SelectedRecord& first = chains_[i].first;
    const bool is_too_far = record.offset - first.offset > room;
    const bool was_returned = returned_ && first.offset <= returned_->offset;
    if (is_too_far || was_returned) break;
    if (!may_look_behind(i, record.offset)) break;
    if (i != 0 && chains_[i - 1].first.frame == first.frame) continue;
    // Dropping just the headers before a stored payload leaves its content looking top-level.
    is_exposed = record.offset - first.offset + lnz::kFrameHeaderSize == position;
    if (!chains_[i].top_level || is_exposed || is_stored) first_enclosed = i;
    if (is_exposed) break;
  }
  for (size_t i = first_enclosed; i < chains_.size(); ++i) {
    if (is_exposed) chains_[i].top_level = false;
    if (!is_enclosed(chains_[i])) chains_[i].enclosed_by = record.offset;
  }
}

// A frame that has been returned lies in the `room` of the blocks that are missing before `offset`.
// The full lookahead would still hold it, and could drop it as nested. To go on would make the
// result depend on the budget.
void RecordSelector::refuse_if_decided_too_soon(u64 offset, u64 room) const {
  if (lookahead_ == kMaxLookahead || !doubtful_start_) return;
  if (offset - *doubtful_start_ > std::min(room, kMaxLookahead)) return;
  throw_short_lookahead();
}

bool RecordSelector::is_enclosed(const Chain& chain) const {
  const auto offset = [](const Chain& other) { return other.first.offset; };
  return chain.enclosed_by && std::ranges::binary_search(chains_, *chain.enclosed_by, {}, offset);
}

// Drops the next chain if a later frame's lost blocks enclose it. A top-level one is kept, after a
// gap.
bool RecordSelector::drop_enclosed_front() {
  const size_t front = returned_ ? 1 : 0;
  if (front == chains_.size() || chains_[front].first.offset != pending_.front().offset ||
      !is_enclosed(chains_[front])) {
    return false;
  }
  if (chains_[front].top_level) {
    pending_.front().after_gap = true;
    return false;
  }
  drop_chains(front, front);
  return true;
}

// These must be the first chains that have not been returned.
void RecordSelector::drop_chains(size_t first, size_t last) {
  while (!pending_.empty() && pending_.front().offset <= chains_[last].last.offset)
    pending_.pop_front();
  chains_.erase(chains_.begin() + static_cast<std::ptrdiff_t>(first),
                chains_.begin() + static_cast<std::ptrdiff_t>(last + 1));
}

void RecordSelector::keep_chains(size_t count) {
  if (count == chains_.size()) return;
  const u64 offset = chains_[count].first.offset;
  while (!pending_.empty() && pending_.back().offset >= offset) pending_.pop_back();
  chains_.resize(count);
}

// No later record has shown the next one to be nested. But if it lies in the last payload, the
// outer frame may just have been cut off there. It is kept only if unbroken records lead from it
// out of that payload, or to an end that closes the input.
bool RecordSelector::drop_nested_front() {
  if (!returned_ || pending_.front().offset >= returned_->next_offset()) return false;
  const Chain& front = chains_[1];
  const bool is_stored = returned_->header.method == store_codec().number;
  if (front.first.frame == returned_->frame && (!is_stored || front.continued)) return false;
  size_t last = 1;
  const auto leads_out = [&] {
    const FoundRecord& record = chains_[last].last;
    return (record.kind == lnz::Kind::block ? record.offset : record.next_offset()) >
           returned_->next_offset();
  };
  const auto another_frame_adjoins = [&] {
    const FoundRecord& record = chains_[last].last;
    return last + 1 < chains_.size() && record.kind == lnz::Kind::end &&
           chains_[last].padded_end() + lnz::kFrameHeaderSize == chains_[last + 1].first.offset;
  };
  while (!leads_out() && another_frame_adjoins()) {
    ++last;
  }
  const FoundRecord& record = chains_[last].last;
  const bool ends_input =
      record.kind == lnz::Kind::end && input_.ends_by(chains_[last].padded_end());
  const bool is_whole_file = is_stored && front.first.after_frame_header;
  if (leads_out() || (ends_input && !is_whole_file)) return false;
  const bool may_yet_lead_out = !ended_ && scanned_ <= record.next_offset();
  if (may_yet_lead_out && (lookahead_ < kMaxLookahead || !fits_window(record, budget_))) {
    throw_short_lookahead();
  }
  drop_chains(1, last);
  return true;
}

}  // namespace lanezip::recovery
