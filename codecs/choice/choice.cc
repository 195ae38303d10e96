#include "codecs/choice/choice.h"

#include "base/floating_point.h"
#include "codecs/numbers/numbers.h"
#include "codecs/numbers/retrial.h"
#include "codecs/records/records.h"

namespace lanezip {
namespace {

class Chooser {
 public:
  Chooser(const Codec& fallback, Bytes block, MutableBytes payload, Tuning tuning,
          const Backend& backend, Workspace& workspace)
      : fallback_(fallback),
        block_(block),
        payload_(payload),
        tuning_(tuning),
        backend_(backend),
        workspace_(workspace) {}

  // The size is 0 if neither suits the block.
  CodedBlock run() {
    const DefaultFloatingPoint rules;
    if (&fallback_ != &long_codec() && !splits_tables(tuning_)) return try_numbers();
    const std::optional<records::Syntax> syntax = records::syntax_of(block_, tuning_.level);
    if (&fallback_ != &long_codec()) return syntax ? try_records(*syntax) : try_numbers();
    // The parts of a long block choose for themselves. Only sequences must be split first, since
    // the ends of their lines hide their repeats.
    if (!syntax || syntax->kind != records::Kind::fasta) return {};
    return {&records_codec(),
            records::encode_long(block_, *syntax, payload_, tuning_, backend_, workspace_)};
  }

 private:
  CodedBlock try_numbers() {
    numbers::Plan plan = numbers::plan_block(block_, true, tuning_, backend_, workspace_);
    if (!plan.has_arrays()) return {};
    const size_t size =
        numbers::encode_planned(block_, plan, payload_, tuning_, backend_, workspace_);
    return settled({&numbers_codec(), size},
                   size != 0 && plan.is_in_doubt() &&
                       !numbers::passes_retrial(block_, plan, size, tuning_, backend_, workspace_));
  }

  CodedBlock try_records(const records::Syntax& syntax) {
    const size_t size = std::clamp(block_.size() / 96, 16 * kKiB, 128 * kKiB);
    const Bytes sample = middle(size);
    const MutableBytes room = payload_.first(std::min(payload_.size(), size));
    // Each column has tables and starts cold, so a sample flatters the byte method. The difference
    // between half of it and all does not.
    const auto split = [&](Bytes text) {
      const size_t own = records::encode_as(text, syntax, room, tuning_, backend_, workspace_);
      return own != 0 ? own : text.size();
    };
    const u64 theirs = trial_cost(sample, tuning_, backend_, workspace_);
    // Splitting nearly always gains, except where spaces merely part the words of a log. That must
    // prove itself on the sample, and then on the block.
    const bool is_weak = syntax.kind == records::Kind::spaces;
    if (is_weak) {
      const size_t half = split(sample.first(size / 2));
      if (8 * 256 * (std::max(split(sample), half) - half) > theirs * (size - size / 2)) return {};
    }
    const size_t coded =
        records::encode_as(block_, syntax, payload_, tuning_, backend_, workspace_);
    return settled({&records_codec(), coded}, is_weak || !wins_clearly(coded, size, theirs));
  }

  // A whole block costs the byte method up to a quarter less than a small sample suggests, but
  // seldom an eighth less than a large one does. The large one spares most second passes. It is not
  // worth taking from a short block, and cannot stand for a long one with its far repeats.
  bool wins_clearly(size_t coded, size_t sample_size, u64 sample_cost) {
    const u64 ours = divide_up(8 * 256 * coded, block_.size());  // as trial_cost() counts
    if (ours <= sample_cost * 3 / 4) return true;
    const Bytes large = middle(block_.size() / 8);
    if (ours > sample_cost || large.size() < 4 * sample_size || large.size() > 2 * kMiB)
      return false;
    return ours <= trial_cost(large, tuning_, backend_, workspace_) * 7 / 8;
  }

  [[nodiscard]] Bytes middle(size_t size) const {
    return block_.subspan((block_.size() - size) / 2, size);
  }

  // A sample can mislead. In doubt, `ours` stays in the payload only if the fallback is larger.
  CodedBlock settled(CodedBlock ours, bool in_doubt) {
    if (ours.size == 0 || !in_doubt || !may_code_twice(tuning_)) return ours;
    const Workspace::Scope scope(workspace_);
    const MutableBytes room = workspace_.take<u8>(ours.size);
    const size_t size = fallback_.encode(block_, room, tuning_, backend_, workspace_);
    std::copy_n(room.begin(), size, payload_.begin());
    return size != 0 ? CodedBlock{&fallback_, size} : ours;
  }

  const Codec& fallback_;
  Bytes block_;
  MutableBytes payload_;
  Tuning tuning_;
  const Backend& backend_;
  Workspace& workspace_;
};

}  // namespace

CodedBlock encode_block(const Codec& codec, Bytes block, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace) {
  if (detects(block.size(), tuning)) {
    const CodedBlock coded = Chooser(codec, block, payload, tuning, backend, workspace).run();
    if (coded.size != 0) return coded;
  }
  return {&codec, codec.encode(block, payload, tuning, backend, workspace)};
}

size_t encode_block_memory(const Codec& codec, size_t size, Tuning tuning, const Backend& backend) {
  const size_t own = codec.encode_memory(size, tuning, backend);
  if (!detects(size, tuning)) return own;
  if (&codec == &long_codec())
    return std::max(own, records::encode_long_memory(size, tuning, backend));
  // That of `records` covers `numbers`, which codes some of its streams.
  return std::max(size + Workspace::kOverhead + own,
                  records_codec().encode_memory(size, tuning, backend));
}

}  // namespace lanezip
