// Encodes whole blocks on a device, to the very payloads that the CPU writes: those of `store`, and
// of `lz` and `numbers` up to kLastLaneLevel. The host plans each block from its Survey, and writes
// the headers once the device has told it the sizes.
#pragma once

#include <optional>

#include "codecs/choice/verdict.h"
#include "codecs/on_device/pieces.h"

namespace lanezip::on_device {

struct Recipe {
  const Codec* codec;
  int level;
  choice::Verdict verdict;  // for a method other than `numbers`, its plan is one segment of bytes
};

// Whether a device can code any block under these settings, and whether that takes a look at it.
bool may_encode(const Codec& codec, Tuning tuning);
bool needs_survey(const Codec& codec, size_t size, Tuning tuning);

// Reads no byte of the block outside its Survey. Nothing if the host must code it.
std::optional<Recipe> recipe_for(Bytes block, const Codec& codec, Tuning tuning, const Backend& cpu,
                                 Workspace& workspace);

// The most that encode() takes of a batch's memory, and that decoding its payload again then takes.
struct Needs {
  size_t encoding = 0;
  size_t parsing = 0;  // beside that
  size_t longest_parse = 0;
  size_t decoding = 0;
  size_t results = 0;  // in pinned memory

  void add(const Recipe& recipe, size_t size);
  [[nodiscard]] size_t to_encode() const {
    return encoding + std::min(parsing, kTextsInParse * longest_parse);
  }
};

struct Encoding {
  DeviceBytes block;
  Recipe recipe;

  // The results. There is no codec if the CPU would go on to try another method, and so the host
  // must.
  const Codec* codec = nullptr;
  u64 checksum = 0;
  Pieces payload{};          // in memory that was taken from the device
  std::vector<u8> header{};  // the start of the payload, as far as Decoding needs it
};

// Waits for the device once.
void encode(std::span<Encoding> encodings, BlockDevice& device);

}  // namespace lanezip::on_device
