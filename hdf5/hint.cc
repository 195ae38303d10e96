#include "hdf5/hint.h"

#include <algorithm>
#include <climits>

namespace lanezip::hdf5 {
namespace {

// Any earlier filter is taken to change the bytes, except for a checksum that is appended to them.
bool sees_values(const std::vector<int>& pipeline, int filter) {
  constexpr int kFletcher32 = 3;
  const auto first = std::ranges::find_if(pipeline, [](int id) { return id != kFletcher32; });
  return first != pipeline.end() && *first == filter;
}

// A dimension of 1 does not affect where values lie, and a lone row has no row above it.
unsigned row_of(std::vector<std::uint64_t> shape) {
  std::erase(shape, 1);
  return shape.size() > 1 && shape.back() <= UINT_MAX ? static_cast<unsigned>(shape.back()) : 0;
}

}  // namespace

std::vector<unsigned> hint_parameters(const Host& host, Id properties, Id type, int filter) {
  const std::optional<NumberType> number = host.number_type(type);
  if (!number || number->size == 1 || !sees_values(host.pipeline_of(properties), filter)) return {};
  return {static_cast<unsigned>(number->kind), number->size, number->big_endian ? 1U : 0U,
          row_of(host.chunk_shape(properties))};
}

std::string spell_hint(std::span<const unsigned> parameters) {
  if (parameters.size() != 4) return {};
  const auto kind = static_cast<char>(parameters[0]);
  const unsigned size = parameters[1];
  const char order = parameters[2] != 0 ? '>' : '<';
  const unsigned row = parameters[3];
  const std::string shape = row != 0 ? '(' + std::to_string(row) + ",)" : "";
  return shape + order + (kind == 'b' ? "bfloat16" : kind + std::to_string(size));
}

}  // namespace lanezip::hdf5
