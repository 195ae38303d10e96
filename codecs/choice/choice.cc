#include "codecs/choice/choice.h"

#include "base/floating_point.h"
#include "codecs/choice/verdict.h"
#include "codecs/counters/counters.h"
#include "codecs/numbers/numbers.h"
#include "codecs/recoded/recoded.h"
#include "codecs/records/records.h"

namespace lanezip {
namespace choice {
namespace {

std::optional<records::Syntax> table_in(Bytes block, Tuning tuning) {
  if (!budget_of(tuning.level).splits_tables || tuning.hint.width != 0) return {};
  return records::syntax_of(block, tuning.level);
}

// Not in a part of a long block, where an older release would take the method for damage.
std::optional<recoded::Recoding> recoding_for(Bytes block, Tuning tuning) {
  if (!budget_of(tuning.level).splits_tables || tuning.inner != nullptr) return {};
  const Survey survey(block, tuning.level);
  if (tuning.hint.width == 0) return recoded::find_recoding(survey);
  // A short block of a fast level has no time even for this.
  if (tuning.hint.parts != 1 ||
      block.size() < (survey.thorough() ? kLeastBlock : kLeastSampledHint))
    return {};
  return recoded::find_gaps(survey, tuning.hint.width);
}

// Nor are these in a part of a long block.
bool may_have_counters(Bytes block, Tuning tuning) {
  return budget_of(tuning.level).seeks_counters() && tuning.inner == nullptr &&
         tuning.hint.width == 0 && counters::may_have_counters({block, tuning.level});
}

// The size is 0 for the byte method, or if the payload does not fit.
CodedBlock carry_out(Verdict& verdict, Bytes block, MutableBytes payload, const Tools& tools) {
  const auto& [tuning, backend, workspace] = tools;
  switch (verdict.method) {
    case Verdict::Method::numbers:
      return {&numbers_codec(),
              numbers::encode_planned(block, verdict.plan, payload, tuning, backend, workspace)};
    case Verdict::Method::records:
      return records::encode_as(block, verdict.syntax, verdict.joins, payload, tuning, backend,
                                workspace);
    case Verdict::Method::lz: {
      const Codec* const lz = codec_for_level(kLastLaneLevel);
      return {lz, lz->encode(block, payload, {kLastLaneLevel}, backend, workspace)};
    }
    default:
      return {};
  }
}

CodedBlock encode_judged(Verdict verdict, const Codec& byte_method, Bytes block,
                         MutableBytes payload, const Tools& tools) {
  const CodedBlock first = carry_out(verdict, block, payload, tools);
  const auto unsplit = [&](MutableBytes room) -> CodedBlock {
    const auto& [tuning, backend, workspace] = tools;
    if (!verdict.counters)
      return {&byte_method, byte_method.encode(block, room, tuning, backend, workspace)};
    return {&counters_codec(),
            counters::encode_planned(block, *verdict.counters, room, tuning, backend, workspace)};
  };
  if (first.size == 0) return verdict.counters ? unsplit(payload) : first;
  if (!verdict.is_in_doubt(first.size) || passes_second_trial(block, verdict, first.size, tools))
    return first;
  const Workspace::Scope scope(tools.workspace);
  const MutableBytes room = tools.workspace.take<u8>(first.size);
  const CodedBlock second = unsplit(room);
  std::copy_n(room.begin(), second.size, payload.begin());
  return second.size != 0 ? second : first;
}

// Only `numbers` gains by bridged gaps. Any bytes that it leaves to the byte method would pay for
// the mask with nothing in return.
CodedBlock encode_bridged(const Codec& byte_method, Bytes block, MutableBytes payload,
                          const Tools& tools) {
  Verdict verdict = judge_arrays({block, tools.tuning.level}, tools);
  if (verdict.plan.size_of_arrays() < block.size() - block.size() * kLeastArrays) return {};
  const CodedBlock coded = encode_judged(std::move(verdict), byte_method, block, payload, tools);
  return coded.codec == &numbers_codec() ? coded : CodedBlock{};
}

CodedBlock encode_chosen(const Codec& byte_method, Bytes block, MutableBytes payload,
                         const Tools& tools) {
  if (const std::optional<recoded::Recoding> recoding = recoding_for(block, tools.tuning)) {
    const auto inner = [&](Bytes own, MutableBytes room) {
      if (std::holds_alternative<recoded::Gaps>(*recoding))
        return encode_bridged(byte_method, own, room, tools);
      const CodedBlock coded = encode_judged(judge(own, tools), byte_method, own, room, tools);
      return coded.size != 0
                 ? coded
                 : encode_nested(own, room, tools.tuning, tools.backend, tools.workspace);
    };
    const size_t size =
        recoded::encode_as(block, *recoding, payload, inner, tools.backend, tools.workspace);
    if (size != 0) return {&recoded_codec(), size};
  }
  return encode_judged(judge(block, tools), byte_method, block, payload, tools);
}

// The room for a block is for a second coding.
size_t arrays_memory(const Codec& byte_method, size_t size, Tuning tuning, const Backend& backend) {
  return std::max({size + Workspace::kOverhead + byte_method.encode_memory(size, tuning, backend),
                   numbers_codec().encode_memory(size, tuning, backend),
                   judge_survey_memory(size, tuning, backend)});
}

// That of `records` covers the trial of a table, whose sample is a small part of the block.
size_t judged_memory(const Codec& byte_method, size_t size, Tuning tuning, const Backend& backend) {
  return std::max(
      {arrays_memory(byte_method, size, tuning, backend),
       records_codec().encode_memory(size, tuning, backend),
       budget_of(tuning.level).seeks_counters()
           ? size + Workspace::kOverhead + counters::encode_memory(size, tuning, backend)
           : 0,
       tuning.level > kLastLaneLevel ? encode_nested_memory(size, {kLastLaneLevel}, backend) : 0});
}

// The parts of a long block choose for themselves. Only sequences must be split first, since the
// ends of their lines hide their repeats.
CodedBlock encode_sequences(Bytes block, MutableBytes payload, const Tools& tools) {
  const std::optional<records::Syntax> syntax = records::syntax_of(block, tools.tuning.level);
  if (!syntax || syntax->kind != records::Kind::fasta) return {};
  return {&records_codec(), records::encode_long(block, *syntax, payload, tools.tuning,
                                                 tools.backend, tools.workspace)};
}

}  // namespace

std::optional<Verdict> judge_survey(Bytes block, const Tools& tools) {
  if (recoding_for(block, tools.tuning) || table_in(block, tools.tuning) ||
      may_have_counters(block, tools.tuning))
    return {};
  return judge_arrays({block, tools.tuning.level}, tools);
}

Verdict judge(Bytes block, const Tools& tools) {
  std::optional<records::Syntax> syntax = table_in(block, tools.tuning);
  if (syntax) syntax = records::checked_in_block(block, *std::move(syntax));
  Verdict text = judge_text(block, syntax, may_have_counters(block, tools.tuning), tools);
  if (text.method != Verdict::Method::bytes) return text;
  Verdict arrays = judge_arrays({block, tools.tuning.level}, tools);
  arrays.counters = std::move(text.counters);
  return arrays;
}

}  // namespace choice

CodedBlock encode_block(const Codec& codec, Bytes block, MutableBytes payload, Tuning tuning,
                        const Backend& backend, Workspace& workspace) {
  if (detects(block.size(), tuning)) {
    const DefaultFloatingPoint rules;
    const choice::Tools tools{tuning, backend, workspace};
    const CodedBlock coded = &codec == &long_codec()
                                 ? choice::encode_sequences(block, payload, tools)
                                 : choice::encode_chosen(codec, block, payload, tools);
    if (coded.size != 0) return coded;
  }
  if (&codec == &records_codec())
    return records::encode_named(block, payload, tuning, backend, workspace);
  return {&codec, codec.encode(block, payload, tuning, backend, workspace)};
}

size_t encode_block_memory(const Codec& codec, size_t size, Tuning tuning, const Backend& backend) {
  const size_t own = codec.encode_memory(size, tuning, backend);
  if (!detects(size, tuning)) return own;
  if (&codec == &long_codec())
    return std::max(own, records::encode_long_memory(size, tuning, backend));
  const size_t arrays = choice::arrays_memory(codec, size, tuning, backend);
  if (!choice::budget_of(tuning.level).splits_tables) return arrays;
  const size_t narrow =
      choice::judged_memory(codec, recoded::most_narrow_size(size), tuning, backend);
  return std::max(choice::judged_memory(codec, size, tuning, backend),
                  recoded::encode_memory(size) + std::max(arrays, narrow));
}

}  // namespace lanezip
