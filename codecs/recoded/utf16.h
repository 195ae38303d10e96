// Text in UTF-16, as spreadsheets and PowerShell save it. Its zero bytes hide every syntax, and
// halve the reach of every context.
//
// Each 16-bit unit becomes the one to three bytes that UTF-8 has for that number. A surrogate is a
// unit like any other (as in CESU-8), so any bytes at all can be narrowed.
#pragma once

#include <optional>

#include "base/bytes.h"

namespace lanezip::recoded {

struct Utf16 {
  bool big_endian = false;
};

// The window starts at this offset of its block. Units start at even ones.
std::optional<Utf16> find_utf16(Bytes window, size_t offset);

// Returns the size of the result, or 0 if it does not fit.
size_t narrow(Bytes units, Utf16 form, MutableBytes room);
// Throws ErrorCode::damaged unless the text fills `units`.
void widen(Bytes text, Utf16 form, MutableBytes units);

}  // namespace lanezip::recoded
