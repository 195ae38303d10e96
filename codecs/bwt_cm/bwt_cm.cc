// The `bwt-cm` method: a block less its long repeats, in parts. Each part gets codes for its common
// words, and the runs of its BWT go to the mixing coder.
#include <algorithm>

#include "codecs/bwt/sorted.h"
#include "codecs/bwt_cm/parts.h"
#include "codecs/codec.h"
#include "codecs/stages/repeats/list.h"
#include "codecs/stages/words/words.h"

namespace lanezip {
namespace bwt_cm {
namespace {

// The model codes a shorter repeat in less than its entry in the list would take.
constexpr repeats::Wanted kWanted{.shortest = 512, .spacing = 64};
// Unless most of the block is repeats. The list then learns their places, and the model has lost
// the context around them anyway.
constexpr repeats::Wanted kWantedAmongRepeats{.shortest = 128, .spacing = 64};

repeats::List find_repeats(Bytes block, Workspace& workspace) {
  bool mostly_repeats = false;
  {
    const Workspace::Scope scope(workspace);
    const Bytes sample = block.first(std::min(block.size(), kMiB));
    const size_t repeated =
        repeats::total_length(repeats::find(sample, kWantedAmongRepeats, workspace));
    mostly_repeats = repeated > sample.size() / 8 * 7;
  }
  return repeats::find(block, mostly_repeats ? kWantedAmongRepeats : kWanted, workspace);
}

// Appends the first `size` bytes of `rest`, and returns whether they fit in `room` bytes in all.
bool encode_part(Bytes rest, size_t size, BitWriter& writer, size_t room, const Backend& backend,
                 Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  writer.put(size - 1, bit_count(rest.size() - 1));
  const Bytes codes = words::encode(rest.first(size), writer, room, workspace);
  if (writer.size() >= room) return false;
  const bwt::Sorted sorted = bwt::sort(codes, backend, workspace);
  const auto coded = workspace.take<u8>(room - writer.size());
  const size_t coded_size = backend.mix_encode({sorted.heads, sorted.lengths}, coded, workspace);

  // These fields fit the slack.
  bwt::write_outline(writer, sorted);
  if (size < rest.size()) writer.put(coded_size, 32);
  if (coded_size == 0 || writer.size() + coded_size > room) return false;
  writer.put_bytes(coded.first(coded_size));
  return true;
}

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend& backend,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const size_t room = std::min(payload.size(), block.size());
  const repeats::List list = find_repeats(block, workspace);
  BitWriter writer(payload.data());
  if (!repeats::write_list(writer, list, room, workspace)) return 0;
  Bytes rest =
      repeats::rest_of(block, list, 0, block.size() - repeats::total_length(list), workspace);
  for (const size_t size : find_parts(rest, workspace)) {
    if (!encode_part(rest, size, writer, room, backend, workspace)) return 0;
    rest = rest.subspan(size);
  }
  return writer.size();
}

// Fills the start of `rest`, and returns how much of it.
template <bool kHasWords>
size_t decode_part(MutableBytes rest, BitReader& reader, const Backend& backend,
                   Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const size_t size = bwt::read_index(reader, rest.size()) + size_t{1};
  const MutableBytes part = rest.first(size);
  const auto text = kHasWords ? words::Decoder(part, reader, workspace) : words::Decoder(part);
  const bwt::Sorted sorted = bwt::read_outline(reader, text.codes().size(), workspace);
  const size_t left = reader.bytes().size() - divide_up(reader.position(), 8);
  const Bytes coded = reader.get_bytes(size < rest.size() ? reader.get(32) : left);
  backend.mix_decode(coded, sorted.heads, sorted.lengths, workspace);
  bwt::unsort(sorted, text.codes(), backend, workspace);
  text.expand();
  return size;
}

template <repeats::ListReader kReadList, bool kHasWords>
void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  BitReader reader(payload);
  const repeats::List list = kReadList(reader, block.size(), workspace);
  MutableBytes rest = block.subspan(repeats::total_length(list));
  for (size_t parts = 0; !rest.empty(); ++parts) {
    require_intact(parts < kMostParts, "a block has too many parts");
    rest = rest.subspan(decode_part<kHasWords>(rest, reader, backend, workspace));
  }
  repeats::place_rest(block, list, 0, block.subspan(repeats::total_length(list)));
  repeats::copy_repeats(block, list);
}

constexpr size_t kSmallArrays = bwt::kSortedOverhead + 2 * Workspace::kOverhead;

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return kSmallArrays + repeats::find_memory(size, kWanted) + words::encode_memory(size) +
         2 * size +
         std::max({backend.bwt_memory(size), 6 * size + kMixMemory, find_parts_memory(size)});
}

size_t decode_memory(size_t size, const Backend& backend) {
  return kSmallArrays + repeats::list_memory(size) + words::decode_memory(size, [&](size_t codes) {
           return 5 * codes + std::max(backend.inverse_bwt_memory(codes), kMixMemory);
         });
}

size_t block_size(Tuning tuning) {
  if (tuning.level == 8) return 6 * kMiB;
  return tuning.level < 8 ? 2 * kMiB : 16 * kMiB;
}

}  // namespace
}  // namespace bwt_cm

const Codec& bwt_cm_codec() {
  static constexpr Codec kCodec{
      .number = 16,
      .name = "bwt-cm",
      .block_size = bwt_cm::block_size,
      .encode = bwt_cm::encode,
      .decode = bwt_cm::decode<repeats::read_list, true>,
      .encode_memory = bwt_cm::encode_memory,
      .decode_memory = bwt_cm::decode_memory,
      .codes_parts = true,
  };
  return kCodec;
}

const Codec& old_bwt_cm_codec() {
  static constexpr Codec kCodec{.number = 3,
                                .name = "bwt-cm",
                                .decode = bwt_cm::decode<repeats::read_plain_list, false>,
                                .decode_memory = bwt_cm::decode_memory};
  return kCodec;
}

}  // namespace lanezip
