#include "recover/parity_remover.h"

#include <algorithm>
#include <map>

#include "base/checksum.h"

namespace lanezip::recovery {
namespace {

// How much input without parity is passed on at once.
constexpr i64 kPassSize = 256 * kKiB;

i64 signed_size(u64 size) {
  return static_cast<i64>(size);
}

// How far ahead a group is looked for.
constexpr u64 kBudgetPerReach = 8;
size_t reach_of(const Budget& budget) {
  return std::clamp<u64>(budget.memory / kBudgetPerReach, parity::kSearchSize, parity::kMaxExtent);
}

// The window's share, a group read from two starts, and the coder.
u64 memory_for(parity::Layout layout) {
  return 3 * layout.extent() + parity::GroupCoder::memory_to_repair(layout, false);
}

// The offset of each block header, by its check.
std::map<u32, size_t> block_headers_in(Bytes data) {
  constexpr size_t kPrefixSize = lnz::kSyncWord.size() + 2;  // with the kind and the length
  std::map<u32, size_t> offsets;
  for (size_t i = 0; i + lnz::kMinBlockHeaderSize <= data.size(); ++i) {
    if (!std::equal(lnz::kSyncWord.begin(), lnz::kSyncWord.end(), &data[i])) continue;
    const size_t checked = kPrefixSize + data[i + kPrefixSize - 1];
    if (checked + sizeof(u32) > std::min(lnz::kMaxBlockHeaderSize, data.size() - i)) continue;
    const u32 check = load<u32>(&data[i + checked]);
    if (check == static_cast<u32>(checksum(data.subspan(i, checked)))) offsets.emplace(check, i);
  }
  return offsets;
}

// Whether a record that the repair put in its place lies elsewhere in the input. The blocks there
// have then moved, and may well be intact as they are.
bool has_moved(Bytes found, Bytes repaired) {
  const std::map<u32, size_t> in_place = block_headers_in(repaired);
  return std::ranges::any_of(block_headers_in(found), [&](const auto& header) {
    const auto [check, offset] = header;
    const auto twin = in_place.find(check);
    if (twin == in_place.end()) return true;
    const size_t size = lnz::kMinBlockHeaderSize;
    return twin->second + size > found.size() ||
           !std::ranges::equal(found.subspan(twin->second, size), found.subspan(offset, size));
  });
}

// Where the last long stretch ends in which the two agree.
size_t end_of_agreement(Bytes found, Bytes repaired) {
  constexpr size_t kLong = 16;  // too long for chance, and shorter than a block header
  size_t run = 0;
  for (size_t i = found.size(); i-- > 0;) {
    run = found[i] == repaired[i] ? run + 1 : 0;
    if (run == kLong) return i + kLong;
  }
  return 0;
}

}  // namespace

ParityRemover::ParityRemover(Source& source, Budget& budget)
    : input_(source, reach_of(budget)),
      groups_(input_, reach_of(budget)),
      warn_(budget.warn),
      memory_(budget.memory),
      reach_(reach_of(budget)) {
  // The window, its spare quarter, and that of the window which reads from this one.
  u64 share = reach_of(budget) * 3 / 2;
  if (const std::optional<GroupLocation> first = groups_.find(0, 0)) {
    const parity::Layout layout = first->descriptor.layout;
    share =
        memory_for({first->descriptor.last ? layout.size : parity::kMaxGroupSize, layout.percent});
  }
  // At least a quarter of the budget stays for decoding blocks.
  share = std::min(share, budget.memory / 4 * 3);
  budget.memory -= share;
  budget.parallel_memory -= std::min(share, budget.parallel_memory);
}

size_t ParityRemover::read(std::span<std::byte> buffer) {
  while (ready_.empty() && !input_.ends_by(next_)) refill();
  const size_t size = std::min(buffer.size(), ready_.size());
  std::ranges::copy(std::as_bytes(ready_.first(size)), buffer.begin());
  ready_ = ready_.subspan(size);
  return size;
}

bool ParityRemover::report() {
  const bool damaged = damaged_ || damage_.any();
  damage_.report(warn_);
  return damaged;
}

void ParityRemover::refill() {
  input_.release(next_ - std::min<i64>(next_, lnz::kFrameHeaderSize));
  const std::optional<GroupLocation> group = groups_.find(next_, next_ + kPassSize);
  // Between two groups in a row, nothing is data.
  if (group && (group->start() <= next_ || groups_.is_due(group->descriptor))) {
    return take_group(*group);
  }
  pass_on(next_, std::min(group ? group->start() : INT64_MAX, next_ + kPassSize));
  passed_ = next_;
}

// Moves on to `until`, or to the end of the input.
void ParityRemover::pass_on(i64 from, i64 until) {
  from = std::max(from, next_);
  until = std::max(until, from);
  ready_ = input_.at(from, until - from);
  next_ = until;
}

// Copies a part of the group that starts at `start`, with zeros for what the input lacks.
void ParityRemover::place(i64 start, parity::Stretch part, MutableBytes to) {
  const i64 from = start + signed_size(part.offset);
  const size_t missing = std::clamp<i64>(next_ - from, 0, signed_size(part.size));
  const Bytes found = input_.at(std::max(from, next_), part.size - missing);
  u8* const first = std::fill_n(to.data(), missing, 0);
  std::fill(std::ranges::copy(found, first).out, to.data() + part.size, 0);
}

// Takes the shards that pass their check only if the group starts at `start`.
bool ParityRemover::realign(const parity::Descriptor& descriptor, i64 start, MutableBytes group) {
  const parity::Layout layout = descriptor.layout;
  shifted_.reserve(layout.size);
  place(start, {layout.data_offset(), layout.size}, shifted_.first(layout.size));
  return coder_.take_better_shards(descriptor, group, shifted_.first(layout.size));
}

void ParityRemover::take_group(const GroupLocation& location) {
  found_parity_ = true;
  const parity::Descriptor& descriptor = location.descriptor;
  const parity::Layout layout = descriptor.layout;
  const i64 extent = signed_size(layout.extent());
  const i64 lead = signed_size(layout.data_offset());
  const i64 size = signed_size(layout.size);
  // Where the group starts, as seen from its front, the start of its data, and its back.
  const bool is_due = groups_.is_due(descriptor);
  const i64 front = location.by_head.value_or(is_due ? next_ : location.start());
  const i64 middle = location.by_middle.value_or(front);
  const i64 back = location.by_tail.value_or(middle);
  const bool is_shifted = middle != back;
  const bool is_in_place = front == next_ && front == middle && !is_shifted && location.by_tail;
  if (!is_in_place) damaged_ = true;
  // With a longer reach, the group would have been found before any of it was passed on unrepaired.
  if (passed_ > std::max<i64>(location.start(), 0) && layout.extent() > reach_) {
    throw Error(ErrorCode::memory, "parity whose start is damaged needs a budget of " +
                                       std::to_string(kBudgetPerReach * layout.extent()) +
                                       " bytes of memory");
  }

  // What a frame without parity would have left.
  const i64 found_start = (location.by_middle ? middle : std::min(front, back)) + lead;
  const i64 found_end = std::min(back + lead + size, location.next_data.value_or(INT64_MAX));
  const auto pass_as_found = [&] {
    const i64 start = next_;
    pass_on(found_start, found_end);
    next_ = std::max({next_, start + signed_size(parity::kDescriptorSize),
                      location.by_tail ? back + extent : 0});
    groups_.accept(descriptor, next_);
  };
  // Too little is left to repair. This also keeps the work in proportion to the input.
  const i64 half = next_ + size / 2;
  if (std::min(back + extent, location.next_data.value_or(INT64_MAX)) < half ||
      input_.ends_by(half)) {
    damaged_ = true;
    return pass_as_found();
  }
  if (memory_for(layout) > memory_) {
    throw Error(ErrorCode::memory, "parity needs " + std::to_string(memory_for(layout)) +
                                       " bytes of memory, and the budget is " +
                                       std::to_string(memory_));
  }

  group_.reserve(layout.extent());
  const MutableBytes group = group_.first(layout.extent());
  const MutableBytes data = group.subspan(layout.data_offset(), layout.size);
  const size_t rear = layout.data_offset() + layout.size;
  place(location.by_head ? front : middle, {0, layout.data_offset()}, group);
  place(middle, {layout.data_offset(), layout.size}, data);
  place(back, {rear, layout.extent() - rear}, group.subspan(rear));
  const bool realigned = is_shifted && realign(descriptor, back, group);
  const parity::Damage damage = coder_.repair(descriptor, group);

  const bool ends_input = !input_.ends_by(back + extent - 1) && input_.ends_by(back + extent);
  const bool has_end = location.by_tail || ends_input;
  if (damage.unrepaired != 0) {
    const i64 start = std::max(found_start, next_);
    const bool may_have_moved = realigned || !has_end || start != middle + lead;
    if (may_have_moved || has_moved(input_.at(start, std::max(found_end, start) - start), data)) {
      damage_.unrepaired += damage.unrepaired;
      return pass_as_found();
    }
  }
  damage_ += damage;
  const i64 end = has_end ? back + extent : end_without_tail(location, middle + lead, data);
  next_ = std::max(end, next_ + signed_size(parity::kDescriptorSize));
  ready_ = data;
  groups_.accept(descriptor, next_);
}

// The repaired group may have been cut short, and then something else begins within its extent.
i64 ParityRemover::end_without_tail(const GroupLocation& location, i64 data_start, Bytes data) {
  const parity::Layout layout = location.descriptor.layout;
  const i64 end = data_start + signed_size(layout.extent() - layout.data_offset());
  const i64 start = std::max(data_start, next_);
  const Bytes rest = data.subspan(std::min<u64>(start - data_start, data.size()));
  const i64 own = start + signed_size(end_of_agreement(input_.at(start, rest.size()), rest));
  const i64 until = std::clamp(location.next_start.value_or(end), own, std::max(own, end));
  const std::optional<FoundRecord> record = RecordFinder(input_).find(own, until);
  const bool starts_frame = record && record->after_frame_header;
  return starts_frame ? signed_size(record->offset - lnz::kFrameHeaderSize) : until;
}

}  // namespace lanezip::recovery
