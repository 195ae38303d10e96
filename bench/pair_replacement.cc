// One pass of pair replacement, on pieces the size of a `bpe` section and their commonest pairs.
#include <algorithm>

#include "bench/cases.h"

namespace lanezip::bench {
namespace {

constexpr size_t kSectionSize = 5000;

struct Section {
  Bytes text;
  BytePair commonest{};
};

std::vector<Section> sections_of(const Input& input) {
  std::vector<Section> sections;
  std::vector<u16> counts(size_t{256} * 256);
  for (size_t start = 0; start < input.size; start += kSectionSize) {
    const Bytes text(input.bytes.data() + start, std::min(kSectionSize, input.size - start));
    Section& section = sections.emplace_back(Section{text});
    std::ranges::fill(counts, 0);
    u16 most = 0;
    for (size_t i = 1; i < text.size(); ++i) {
      const u16 count = ++counts[text[i - 1] * 256 + text[i]];
      if (count > most) section.commonest = {text[i - 1], text[i]};
      most = std::max(most, count);
    }
  }
  return sections;
}

}  // namespace

void add_pair_replacement_cases(const Input& input, const Backends& backends) {
  for (const Backend* backend : backends) {
    add_case("replace_pair", backend->name(), input, [backend, &input](benchmark::State& state) {
      const std::vector<Section> sections = sections_of(input);
      Workspace workspace(3 * kSectionSize + 2 * Workspace::kOverhead);
      const auto packed = workspace.take<u8>(kSectionSize);
      const auto places = workspace.take<u32>(kSectionSize / 2);
      for ([[maybe_unused]] auto iteration : state) {
        for (const auto& [text, commonest] : sections) {
          benchmark::DoNotOptimize(backend->replace_pair(text, commonest, 255, packed, places));
        }
      }
    });
  }
}

}  // namespace lanezip::bench
