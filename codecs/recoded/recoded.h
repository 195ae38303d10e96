// The `recoded` method rewrites a block into a form that the other methods know, and holds their
// payload of that. A bare level picks it for two kinds of data: text in UTF-16 (utf16.h), and
// arrays with a fill value in their gaps (gaps.h). docs/formats/recoded.md has the layout.
#pragma once

#include <functional>
#include <optional>
#include <variant>

#include "codecs/recoded/gaps.h"
#include "codecs/recoded/utf16.h"
#include "codecs/stages/nested.h"

namespace lanezip::recoded {

using Recoding = std::variant<Utf16, Gaps>;

// From the survey alone.
std::optional<Recoding> find_recoding(const Survey& survey);

// Codes the rewritten block. A size of 0 gives up.
using InnerEncoder = std::function<CodedBlock(Bytes block, MutableBytes payload)>;

// Returns the size of the payload, or 0. The inner encoder gets a block of the same size for Gaps,
// and one of at most most_narrow_size() for Utf16.
size_t encode_as(Bytes block, const Recoding& recoding, MutableBytes payload,
                 const InnerEncoder& inner, const Backend& backend, Workspace& workspace);
// Besides the inner encoder's.
size_t encode_memory(size_t size);

// That allows for a quarter of the units at three bytes each, and the rest in ASCII.
constexpr size_t most_narrow_size(size_t size) {
  return size / 4 * 3;
}

}  // namespace lanezip::recoded
