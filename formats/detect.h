// The one place that tells formats apart.
#pragma once

#include "formats/stream.h"

namespace lanezip {

enum class Format { lnz, bz2 };

inline constexpr size_t kDetectSize = 8;

// Takes the first kDetectSize bytes of an input, or all of a shorter one. Throws
// ErrorCode::unknown_format, and names the format if it is a well-known one.
Format detect_format(Bytes head);

// The same, but a start that means nothing counts as .lnz, since parity may make up for it.
Format likely_format(Bytes head);

// Writes the format that `options` ask for.
std::unique_ptr<Stream> make_encoder(Sink sink, const Options& options, const Budget& budget);

// Decodes whichever format each input turns out to have.
std::unique_ptr<Stream> make_detecting_decoder(Output output, const Budget& budget);

}  // namespace lanezip
