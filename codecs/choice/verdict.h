// Which method a block gets. The CPU and a device both code what this says.
#pragma once

#include "codecs/choice/trial.h"
#include "codecs/counters/plan.h"
#include "codecs/numbers/plan.h"
#include "codecs/records/table.h"

namespace lanezip::choice {

struct Verdict {
  enum class Method : u8 { bytes, lz, numbers, records };  // `lz` where that is not the byte method

  Method method = Method::bytes;
  numbers::Plan plan{};
  records::Syntax syntax{};
  records::Joins joins{};
  // If there is one, the block's text is best coded without these, and that stands in for the byte
  // method.
  std::optional<counters::Plan> counters{};
  // What a trial gave for this method. A table that wins clearly has none.
  std::optional<Cost> cost{};
  // If the arrays, or a table's payload, come to more than this, the byte method may well do
  // better.
  size_t sure_size = ~size_t{0};
  // Whether a larger sample could lift that doubt. None can if the data repeats far apart.
  bool allows_second_trial = false;

  // Once the block is coded, and a plan has its sizes.
  [[nodiscard]] bool is_in_doubt(size_t payload_size) const {
    return (method == Method::numbers ? plan.coded_arrays() : payload_size) > sure_size;
  }
};

// Reads only the block's Survey, up to kLastLaneLevel. Nothing if it is to be recoded, or may
// have a table or counters, since those need more.
std::optional<Verdict> judge_survey(Bytes block, const Tools& tools);
Verdict judge(Bytes block, const Tools& tools);
size_t judge_survey_memory(size_t size, Tuning tuning, const Backend& backend);

// The parts of those. A table may cost up to `margin` times as much as `unsplit` does.
Verdict judge_arrays(const Survey& survey, const Tools& tools);
Verdict judge_text(Bytes block, const std::optional<records::Syntax>& syntax, bool seeks_counters,
                   const Tools& tools);
Verdict judge_table(Bytes block, const records::Syntax& syntax, const Encoder& unsplit,
                    Ratio margin, const Tools& tools);

// Whether the arrays, as they were coded, are as good as the byte method on a larger sample.
bool passes_second_trial(Bytes block, const Verdict& verdict, size_t payload_size,
                         const Tools& tools);

}  // namespace lanezip::choice
