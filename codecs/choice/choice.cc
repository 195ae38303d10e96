#include "codecs/choice/choice.h"

#include "base/floating_point.h"
#include "codecs/choice/verdict.h"
#include "codecs/numbers/numbers.h"
#include "codecs/records/records.h"

namespace lanezip {
namespace choice {
namespace {

std::optional<records::Syntax> table_in(Bytes block, int level) {
  return budget_of(level).splits_tables ? records::syntax_of(block, level) : std::nullopt;
}

// The size is 0 for the byte method, or if the payload does not fit.
CodedBlock carry_out(Verdict& verdict, Bytes block, MutableBytes payload, const Tools& tools) {
  const auto& [tuning, backend, workspace] = tools;
  switch (verdict.method) {
    case Verdict::Method::numbers:
      return {&numbers_codec(),
              numbers::encode_planned(block, verdict.plan, payload, tuning, backend, workspace)};
    case Verdict::Method::records:
      return {&records_codec(), records::encode_as(block, verdict.syntax, verdict.joins, payload,
                                                   tuning, backend, workspace)};
    case Verdict::Method::lz: {
      const Codec* const lz = codec_for_level(kLastLaneLevel);
      return {lz, lz->encode(block, payload, {kLastLaneLevel}, backend, workspace)};
    }
    default:
      return {};
  }
}

CodedBlock encode_chosen(const Codec& byte_method, Bytes block, MutableBytes payload,
                         const Tools& tools) {
  Verdict verdict = judge(block, tools);
  const CodedBlock first = carry_out(verdict, block, payload, tools);
  if (first.size == 0 || !verdict.is_in_doubt(first.size) ||
      passes_second_trial(block, verdict, first.size, tools)) {
    return first;
  }
  const Workspace::Scope scope(tools.workspace);
  const MutableBytes room = tools.workspace.take<u8>(first.size);
  const size_t size = byte_method.encode(block, room, tools.tuning, tools.backend, tools.workspace);
  std::copy_n(room.begin(), size, payload.begin());
  return size != 0 ? CodedBlock{&byte_method, size} : first;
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
  if (table_in(block, tools.tuning.level)) return {};
  return judge_arrays({block, tools.tuning.level}, tools);
}

Verdict judge(Bytes block, const Tools& tools) {
  const std::optional<records::Syntax> syntax = table_in(block, tools.tuning.level);
  return syntax ? judge_table(block, *syntax, tools)
                : judge_arrays({block, tools.tuning.level}, tools);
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
  return {&codec, codec.encode(block, payload, tuning, backend, workspace)};
}

size_t encode_block_memory(const Codec& codec, size_t size, Tuning tuning, const Backend& backend) {
  const size_t own = codec.encode_memory(size, tuning, backend);
  if (!detects(size, tuning)) return own;
  if (&codec == &long_codec())
    return std::max(own, records::encode_long_memory(size, tuning, backend));
  // That of `records` covers `numbers`, which codes some of its streams, and each covers the trials
  // of a block's samples. The room for a block is for a second coding.
  const Codec& hungriest =
      choice::budget_of(tuning.level).splits_tables ? records_codec() : numbers_codec();
  const size_t lz = codec_for_level(kLastLaneLevel)->encode_memory(size, {kLastLaneLevel}, backend);
  return std::max({size + Workspace::kOverhead + own, tuning.level > kLastLaneLevel ? lz : 0,
                   hungriest.encode_memory(size, tuning, backend),
                   choice::judge_survey_memory(size, tuning, backend)});
}

}  // namespace lanezip
