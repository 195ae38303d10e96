// Decodes the blocks that RecordSelector returns, in parallel, and accounts for all between them.
//
// Within a frame, positions give the length of a loss, and zeros replace it. At the ends of a frame
// nothing does, so the stray bytes there are weighed: if they could have held a block, that is a
// gap.
//
// Blocks are written when the pipeline delivers them. So whatever else writes to the output, or
// takes its size, either runs in a delivery or drains the pipeline first.
#include "recover/lnz.h"

#include <algorithm>
#include <utility>

#include "base/checksum.h"
#include "formats/lnz/blocks.h"
#include "recover/record_selector.h"

namespace lanezip::recovery {
namespace {

// This many stray bytes between frames could be the remains of another: its header and one
// block header.
constexpr u64 kMinFrameRemains = lnz::kFrameHeaderSize + lnz::kMinBlockHeaderSize;
// Sizes and positions are untrusted. They get zeros for one block of the largest size, and beyond
// that in proportion to the input. The factor trades the output that a forged header can cause
// against keeping offsets right after a loss of very compressible data.
constexpr u64 kZerosPerByte = 1024;

enum class Outcome { intact, approximate, lost };

class DecodeJob final : public Job {
 public:
  void operator()(const Backend& backend, Workspace& workspace) override {
    const Bytes payload = input.first(header.payload_size);
    outcome = Outcome::lost;
    try {
      original = payload;
      if (codec != &store_codec()) {
        output.reserve(header.size);
        lnz::at_place(
            place, [&] { codec->decode(payload, output.first(header.size), backend, workspace); });
        original = output.first(header.size);
      }
      if (original.size() == header.size && checksum(original) == header.checksum) {
        outcome = Outcome::intact;
      } else if (codec->suffix_size != nullptr && codec->suffix_size(payload) != 0) {
        outcome = Outcome::approximate;
      }
    } catch (const Error& error) {
      // Damage can make a payload name a feature that does not exist. A lack of memory is no loss.
      if (error.code() != ErrorCode::damaged && error.code() != ErrorCode::truncated &&
          error.code() != ErrorCode::unsupported) {
        throw;
      }
    }
  }

  void deliver() override { on_delivery(*this); }

  const Codec* codec = nullptr;
  lnz::BlockHeader header;
  Place place;
  std::function<void(const DecodeJob&)> on_delivery;
  Outcome outcome = Outcome::lost;
  Bytes original;
};

class LnzRecoverer {
 public:
  LnzRecoverer(InputWindow& input, OutputWriter& output, const Budget& budget)
      : input_(input),
        output_(output),
        budget_(budget),
        pipeline_(budget, [] { return std::make_unique<DecodeJob>(); }) {}

  void run(u64 start) {
    RecordSelector selector(input_, start, budget_,
                            [this](const FoundRecord& block) { return is_intact(block); });
    while (const auto record = selector.next()) {
      if (record->after_gap) note_gap();
      if (record->frame != last_.frame) {
        begin_frame(*record);
      } else if (!last_.adjoins(*record)) {
        output_.note_damage();
        lose(record->header.position - last_.next_position(), record->offset);
      }
      if (record->kind == lnz::Kind::block) {
        take_block(*record);
      } else {
        take_index(*record);
      }
      last_ = *record;
      const Bytes next = input_.held(record->next_offset(), lnz::kSyncWord.size() + 1);
      after_last_.assign(next.begin(), next.end());
    }
    const u64 size = input_.bytes_read();
    const u64 end = is_padded_up_to(size, selector.padding()) ? size : end_frame(size, true);
    if (end != size) output_.note_damage();
    const bool found_nothing = last_.frame == 0;
    const bool another_frame_began = end < size && starts_as(lnz::kMagic);
    if (found_nothing || end + kMinFrameRemains <= size || another_frame_began) {
      note_gap();
    }
    pipeline_.drain();
  }

 private:
  // A frame that lacks its first blocks, until an index tells whether they fill the input before
  // it.
  struct MissingStart {
    u64 position;
    u64 room;
    u64 output_offset;
  };

  void begin_frame(const SelectedRecord& record) {
    const u64 position = record.header.position;
    const u64 head = lnz::kFrameHeaderSize + record.missing_head.value_or(0);
    const u64 start = record.offset - std::min(record.offset, head);
    const bool is_padded = record.after_frame_header && is_padded_up_to(start, record.padding);
    const u64 end = is_padded ? start : end_frame(start, position == 0 || record.missing_head);
    if (!record.after_frame_header || end != start) output_.note_damage();
    seen_ = {};
    missing_start_.reset();
    if (end + kMinFrameRemains <= start) {
      // Lost blocks take at most their original and their headers, for which a sixteenth is ample.
      const bool start_is_known = position == 0 || record.missing_head;
      const bool exceeds_lost_blocks = start - end > position + position / 16;
      if (start_is_known || exceeds_lost_blocks) {
        note_gap();
      } else {
        pipeline_.drain();
        missing_start_ = {position, start - end, output_.size()};
      }
    }
    lose(position, record.offset);
  }

  // Zeros count as padding only if they are all that follows a frame up to `next`. Otherwise they
  // may have wiped the start of another.
  [[nodiscard]] bool is_padded_up_to(u64 next, Range padding) const {
    return last_.kind == lnz::Kind::end && padding.offset == last_.next_offset() &&
           padding.offset + padding.size == next;
  }

  // Returns where the last frame ends. Whatever follows it starts at `next`, or before that.
  u64 end_frame(u64 next, bool is_exact) {
    const u64 offset = last_.next_offset();
    if (last_.kind == lnz::Kind::end) return offset;
    output_.note_damage();
    // Enough of the end record may be left to show that no block is missing before it.
    std::vector<u8> end;
    lnz::append_index(end, lnz::Kind::end,
                      {last_.header.tag, last_.next_position(), seen_.entries});
    if (after_last_.size() > lnz::kSyncWord.size() && starts_as(end)) return offset + end.size();
    if (offset <= next && next - offset < end.size() + kMinFrameRemains && is_exact) {
      const Bytes left = input_.held(offset, next - offset);
      const bool has_check =
          std::search(left.begin(), left.end(), end.end() - sizeof(u32), end.end()) != left.end();
      const bool is_overwritten_end = next - offset == end.size() && !starts_as(lnz::kSyncWord);
      if (has_check || is_overwritten_end) return next;
    }
    note_gap();
    return next;
  }

  // Whether the bytes after the last record agree with `expected`, as far as both go.
  [[nodiscard]] bool starts_as(Bytes expected) const {
    const size_t size = std::min(expected.size(), after_last_.size());
    return size != 0 && std::ranges::equal(Bytes(after_last_).first(size), expected.first(size));
  }

  void take_index(const SelectedRecord& record) {
    const lnz::Index index =
        lnz::parse_index(lnz::open_record(input_.at(record.offset, record.record_size)));
    if (index.entries != seen_.entries) output_.note_damage();
    if (index.entries != seen_.entries && index.entries.size() == seen_.entries.size()) {
      // No block is missing, so some belong to another frame with this tag.
      pipeline_.drain();
      output_.note_gap(output_.size() - std::min(output_.size(), seen_.position));
    }
    seen_ = {};
    const auto missing_start = std::exchange(missing_start_, std::nullopt);
    if (!missing_start) return;
    const auto head = ListedBlocks(record, index).bytes_between(0, missing_start->position);
    if (head && *head + kMinFrameRemains <= missing_start->room)
      output_.note_gap(missing_start->output_offset);
  }

  void take_block(const SelectedRecord& record) {
    if (seen_.entries.size() == lnz::kMaxIndexEntries) {
      output_.note_damage();
      seen_ = {};
    }
    seen_.add(record.header, record.record_size);
    const Place place{blocks_++, record.offset};
    const u64 size = record.header.size;
    const u64 offset = record.offset;
    if (fits_window(record, budget_) && !is_worth_trying(record)) {
      output_.note_damage();
      return lose(size, offset);
    }
    if (const auto refusal = admit(record, place)) {
      if (!grant_zeros(size, offset)) return output_.note_gap(output_.size());
      return output_.skip(size, *refusal);
    }
    submit(record, place, [this, size, offset](const DecodeJob& job) {
      if (job.outcome == Outcome::intact) return write(job.original);
      if (job.outcome == Outcome::approximate) {
        return output_.write_approximate(job.original);
      }
      output_.note_damage();
      lose_now(size, offset);
    });
  }

  bool is_worth_trying(const FoundRecord& block) {
    const size_t size = block.header.payload_size;
    const size_t present = input_.at(block.payload_offset(), size).size();
    const Codec* codec = codec_by_number(block.header.method);
    if (present < size && (codec == nullptr || codec->suffix_size == nullptr)) return false;
    // Payloads may overlap. Bytes that an earlier one covered count against the work limit.
    const u64 end = block.payload_offset() + present;
    const u64 fresh = end - std::clamp(tried_until_, block.payload_offset(), end);
    tried_until_ = std::max(tried_until_, end);
    return rework_.spend(size - fresh, end);
  }

  bool is_intact(const FoundRecord& block) {
    const Place place{blocks_, block.offset};
    if (input_.ends_by(block.next_offset() - 1) || admit(block, place)) return false;
    bool intact = false;
    submit(block, place, [&](const DecodeJob& job) { intact = job.outcome == Outcome::intact; });
    pipeline_.drain();
    return intact;
  }

  // Returns why this release cannot decode the block, after delivering all before it. A lack of
  // memory is thrown instead, since the block may be intact and a larger budget would restore it.
  std::optional<Error> admit(const FoundRecord& block, Place place) {
    const lnz::BlockHeader& header = block.header;
    const Codec* codec = codec_by_number(header.method);
    if (codec == nullptr) {
      pipeline_.drain();  // so that no error of the sink is taken for a refusal
      try {
        codec = &lnz::codec_of({header, place});
      } catch (const Error& refusal) {
        return refusal;
      }
    }
    Footprint footprint = budget_.footprint(
        2 * header.payload_size, codec == &store_codec() ? 0 : header.size,
        [&](const Backend& backend) { return codec->decode_memory(header.size, backend); });
    // As in BlockDecoder, such a block gets all that the budget has. Its job throws if that runs
    // out.
    if (codec->nests_methods && footprint.total() > budget_.memory) {
      const u64 buffers = u64{footprint.input} + footprint.output;
      footprint.workspace =
          std::max<u64>(budget_.memory - std::min(budget_.memory, buffers), Workspace::kOverhead);
    }
    if (footprint.total() > budget_.memory) {
      pipeline_.drain();
      throw Error(ErrorCode::memory,
                  "one block needs " + std::to_string(footprint.total()) +
                      " bytes of memory, and recovery's windows leave " +
                      std::to_string(budget_.memory) + " of the budget",
                  place);
    }
    pipeline_.admit(footprint, place);
    return {};
  }

  void submit(const FoundRecord& block, Place place,
              std::function<void(const DecodeJob&)> on_delivery) {
    pipeline_.expect_more();
    auto& job = static_cast<DecodeJob&>(pipeline_.open_job());
    job.codec = codec_by_number(block.header.method);
    job.header = block.header;
    job.place = place;
    job.on_delivery = std::move(on_delivery);
    const size_t size = block.header.payload_size;
    job.input.reserve(std::bit_ceil(size));
    const Bytes payload = input_.at(block.payload_offset(), size);
    std::fill(std::ranges::copy(payload, job.input.data()).out, job.input.data() + size, 0);
    pipeline_.submit();
  }

  void write(Bytes original) {
    recovered_ += original.size();
    output_.write(original);
  }

  // Losses wait for the blocks before them. They are rare, so the workers may as well run dry.
  void lose(u64 size, u64 offset) {
    if (size == 0) return;
    pipeline_.drain();
    lose_now(size, offset);
  }

  void note_gap() {
    pipeline_.drain();
    output_.note_gap(output_.size());
  }

  void lose_now(u64 size, u64 offset) {
    if (grant_zeros(size, offset)) return output_.lose(size);
    output_.note_gap(output_.size());
  }

  bool grant_zeros(u64 size, u64 offset) {
    if (size > kMaxBlockSize + kZerosPerByte * offset + recovered_ - zeros_) return false;
    zeros_ += size;
    return true;
  }

  InputWindow& input_;
  OutputWriter& output_;
  const Budget& budget_;
  SelectedRecord last_{{.kind = lnz::Kind::end}};
  std::vector<u8> after_last_;  // as much as tells the kind of a record
  lnz::Index seen_;             // the blocks since the last index
  std::optional<MissingStart> missing_start_;
  u64 blocks_ = 0;
  u64 tried_until_ = 0;  // the furthest end of a payload
  u64 recovered_ = 0;
  u64 zeros_ = 0;
  WorkLimit rework_;
  Pipeline pipeline_;  // last, so that its workers stop first
};

}  // namespace

void recover_lnz(InputWindow& input, u64 start, OutputWriter& output, const Budget& budget) {
  LnzRecoverer(input, output, budget).run(start);
}

}  // namespace lanezip::recovery
