#include "codecs/choice/trial.h"

#include "codecs/choice/budget.h"
#include "codecs/stages/nested.h"

namespace lanezip::choice {

Sample::Sample(Bytes block, std::span<const Stretch> stretches, size_t most, Workspace& workspace) {
  const MutableBytes text = workspace.take<u8>(std::min(most, block.size()));
  size_t size = 0;
  for (const size_t first : {0, 1}) {
    for (size_t i = first; i < stretches.size(); i += 2) {
      const size_t own = std::min(stretches[i].size(), text.size() - size);
      std::copy_n(&block[stretches[i].begin], own, text.data() + size);
      size += own;
    }
  }
  text_ = text.first(size);
  room_ = workspace.take<u8>(size);
}

size_t Sample::coded(Bytes text, const Encoder& encode) const {
  const size_t size = text.empty() ? 0 : encode(text, room_.first(text.size()));
  return size != 0 ? size : text.size();
}

size_t Sample::coded_half(const Encoder& encode) const {
  return coded(text_.first(text_.size() / 2), encode);
}

Cost Sample::cost(const Encoder& encode, size_t coded_half) const {
  if (text_.size() < 2) return Cost::stored();
  const size_t all = coded(text_, encode);
  return {all - std::min(all, coded_half), text_.size() - text_.size() / 2};
}

std::vector<Stretch> sampled_lines(Bytes block, u8 line_end) {
  // Rows change from one end of a sorted table to the other, but each new place starts cold.
  constexpr size_t kPlaces = 4;
  std::vector<Stretch> places =
      spread_over({0, block.size()}, kPlaces, text_sample_size(block.size()) / kPlaces);
  for (Stretch& place : places) {
    const std::string_view text(reinterpret_cast<const char*>(&block[place.begin]), place.size());
    const size_t first = text.find(static_cast<char>(line_end)) + 1;
    const size_t last = text.rfind(static_cast<char>(line_end)) + 1;
    if (last - first > text.size() / 2) place = {place.begin + first, place.begin + last};
  }
  return places;
}

Encoder Tools::byte_method(int level) const {
  return [this, level](Bytes text, MutableBytes payload) {
    return encode_nested(text, payload, {level}, backend, workspace).size;
  };
}

}  // namespace lanezip::choice
