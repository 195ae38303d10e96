// The method behind --long: repeats are taken out across a whole large block, and the rest is cut
// into parts that the level's own method codes. The parts are independent, so all threads share
// them.
#include <algorithm>
#include <vector>

#include "codecs/choice/choice.h"
#include "codecs/stages/repeats/list.h"

namespace lanezip {
namespace long_range {
namespace {

// The level's method finds shorter repeats that are near, and far ones this short gain little. The
// wide spacing keeps the search at a fraction of the time that the fastest level takes.
constexpr repeats::Wanted kWanted{.shortest = 1024, .spacing = 256};

// The range of the levels' block sizes. It bounds a decoder's memory and its count of parts.
constexpr size_t kLeastPart = kMiB;
constexpr size_t kMostPart = 16 * kMiB;
constexpr unsigned kPartBits = bit_count(kMostPart);

struct Part {
  const Codec* codec = nullptr;
  Bytes payload;
};

size_t part_size_of(Tuning tuning) {
  return tuning.inner->block_size(tuning);
}

size_t header_size(size_t parts) {
  return divide_up(kPartBits + parts * (8 + kPartBits), 8);
}

// Returns the part, with its payload at the start of `room`, which has the part's size.
Part encode_part(Bytes part, MutableBytes room, Tuning tuning, const Backend& backend,
                 Workspace& workspace) {
  // Not straight into the room, where the slack is another thread's.
  const auto payload = workspace.take<u8>(part.size() - 1);
  const auto [codec, size] =
      payload.empty() ? CodedBlock{}
                      : encode_block(*tuning.inner, part, payload, tuning, backend, workspace);
  const Bytes chosen = size != 0 ? payload.first(size) : part;
  std::ranges::copy(chosen, room.begin());
  return {size != 0 ? codec : &store_codec(), room.first(chosen.size())};
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const repeats::List list = repeats::find(block, kWanted, workspace);
  const size_t rest = block.size() - repeats::total_length(list);
  const size_t part_size = part_size_of(tuning);
  std::vector<Part> parts(divide_up(rest, part_size));
  // Only the start of each part's room is touched, so most of this costs no memory.
  const auto rooms = workspace.take<u8>(rest);
  backend.for_each_part(
      parts.size(), workspace, [&](size_t i, const Backend& own, Workspace& scratch) {
        const size_t start = i * part_size;
        const size_t size = std::min(part_size, rest - start);
        parts[i] = encode_part(repeats::rest_of(block, list, start, size, scratch),
                               rooms.subspan(start, size), tuning, own, scratch);
      });

  size_t total = header_size(parts.size());
  for (const Part& part : parts) total += part.payload.size();
  BitWriter writer(payload.data());
  if (total > payload.size() ||
      !repeats::write_list(writer, list, payload.size() - total, workspace)) {
    return 0;
  }
  writer.put(part_size, kPartBits);
  for (const Part& part : parts)
    writer.put(u64{part.codec->number} << kPartBits | part.payload.size(), 8 + kPartBits);
  for (const Part& part : parts) writer.put_bytes(part.payload);
  return writer.size();
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  const size_t part = std::min(size, part_size_of(tuning));
  const size_t coding = 2 * part + encode_block_memory(*tuning.inner, part, tuning, backend);
  return repeats::find_memory(size, kWanted) + size + 3 * Workspace::kOverhead +
         std::max(coding, repeats::write_list_memory(size));
}

std::vector<Part> read_parts(BitReader& reader, size_t count) {
  std::vector<Part> parts(count);
  std::vector<size_t> sizes;
  for (Part& part : parts) {
    part.codec = codec_by_number(static_cast<u8>(reader.get(8)));
    require_intact(part.codec != nullptr && part.codec->codes_parts,
                   "a part has an unknown method");
    sizes.push_back(reader.get(kPartBits));
  }
  for (size_t i = 0; i < count; ++i) parts[i].payload = reader.get_bytes(sizes[i]);
  require_intact(reader.position() == 8 * reader.bytes().size(),
                 "there is more coded data than its block needs");
  return parts;
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  BitReader reader(payload);
  const repeats::List list = repeats::read_list(reader, block.size(), workspace);
  const size_t rest = block.size() - repeats::total_length(list);
  const size_t part_size = reader.get(kPartBits);
  require_intact(part_size >= kLeastPart && part_size <= kMostPart, "the parts have no valid size");
  const std::vector<Part> parts = read_parts(reader, divide_up(rest, part_size));
  backend.for_each_part(
      parts.size(), workspace, [&](size_t i, const Backend& own, Workspace& scratch) {
        const auto part = scratch.take<u8>(std::min(part_size, rest - i * part_size));
        require_intact(!parts[i].payload.empty() && parts[i].payload.size() <= part.size(),
                       "a part's payload has no valid size");
        parts[i].codec->decode(parts[i].payload, part, own, scratch);
        repeats::place_rest(block, list, i * part_size, part);
      });
  repeats::copy_repeats(block, list);
}

size_t decode_memory(size_t size, const Backend& backend) {
  const size_t part = std::min(size, kMostPart);
  size_t most = 0;
  for (const Codec* codec : all_codecs()) {
    if (codec->codes_parts) most = std::max(most, codec->decode_memory(part, backend));
  }
  return repeats::list_memory(size) + part + Workspace::kOverhead + most;
}

}  // namespace
}  // namespace long_range

const Codec& long_codec() {
  static constexpr Codec kCodec{
      .number = 17,
      .name = "long",
      .block_size = [](Tuning) { return 128 * kMiB; },
      .encode = long_range::encode,
      .decode = long_range::decode,
      .encode_memory = long_range::encode_memory,
      .decode_memory = long_range::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .works_in_parts = true,
      .nests_methods = true,
  };
  return kCodec;
}

}  // namespace lanezip
