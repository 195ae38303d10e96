// Makes the checks in mutated input hold again, so that the code behind them runs.
#pragma once

#include "codecs/codec.h"
#include "tests/fuzz/targets.h"

namespace lanezip::fuzz {

void repair_payload(const Codec& codec, MutableBytes payload);

// These turn a body into the file that its knobs ask for.
Data make_lnz(Bytes body, const FileKnobs& knobs);
Data make_bz2(Bytes body, const FileKnobs& knobs);

// The text of the .bz2 block at bit `start`, whatever its CRC, or nothing if it is damaged.
std::optional<Data> decode_bz2_text(Bytes coded, size_t start, const Backend& backend);

}  // namespace lanezip::fuzz
