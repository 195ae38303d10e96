// The `bwt` method: a block less its long repeats, with codes for its common words, under the
// transform of Burrows and Wheeler. Then move-to-front on the heads of its runs only, and Huffman
// codes.
#include <algorithm>

#include "codecs/bwt/run_coder.h"
#include "codecs/bwt/sorted.h"
#include "codecs/codec.h"
#include "codecs/stages/probe.h"
#include "codecs/stages/repeats/list.h"
#include "codecs/stages/words/words.h"

namespace lanezip {
namespace {

// A shorter repeat costs the sort less than its place in the list and the context that it cuts.
constexpr repeats::Wanted kWanted{.shortest = 256, .spacing = 64, .key_size = 64};

size_t encode(Bytes block, MutableBytes payload, Tuning, const Backend& backend,
              Workspace& workspace) {
  if (is_noise(block)) return 0;
  const Workspace::Scope scope(workspace);
  const size_t room = std::min(payload.size(), block.size());
  const repeats::List list = repeats::find(block, kWanted, workspace);
  BitWriter writer(payload.data());
  if (!repeats::write_list(writer, list, room, workspace)) return 0;
  const Bytes rest =
      repeats::rest_of(block, list, 0, block.size() - repeats::total_length(list), workspace);
  const Bytes codes = words::encode(rest, writer, room, workspace);

  const bwt::Sorted sorted = bwt::sort(codes, backend, workspace);
  MtfList recent = sorted_mtf_list();
  backend.mtf_encode(sorted.heads, recent);
  bwt::write_outline(writer, sorted);  // encode_runs() checks the room for it
  const bool fits =
      bwt::encode_runs(sorted.heads, sorted.lengths, block.size(), writer, room, workspace);
  return fits ? writer.size() : 0;
}

template <repeats::ListReader kReadList, bool kHasWords>
void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  BitReader reader(payload);
  const repeats::List list = kReadList(reader, block.size(), workspace);
  const MutableBytes rest = block.subspan(repeats::total_length(list));
  const auto text = kHasWords ? words::Decoder(rest, reader, workspace) : words::Decoder(rest);
  const bwt::Sorted sorted = bwt::read_outline(reader, text.codes().size(), workspace);
  bwt::decode_runs(payload, reader.position(), block.size(), sorted.heads, sorted.lengths,
                   workspace);
  MtfList recent = sorted_mtf_list();
  backend.mtf_decode(sorted.heads, recent);
  bwt::unsort(sorted, text.codes(), backend, workspace);
  text.expand();
  repeats::place_rest(block, list, 0, block.subspan(repeats::total_length(list)));
  repeats::copy_repeats(block, list);
}

constexpr size_t kSmallArrays = bwt::kSortedOverhead + Workspace::kOverhead;

size_t encode_memory(size_t size, Tuning, const Backend& backend) {
  return kSmallArrays + repeats::find_memory(size, kWanted) + words::encode_memory(size) +
         2 * size + std::max(backend.bwt_memory(size), 5 * size + bwt::encode_runs_memory(size));
}

size_t decode_memory(size_t size, const Backend& backend) {
  return kSmallArrays + repeats::list_memory(size) + words::decode_memory(size, [&](size_t codes) {
           return 5 * codes +
                  std::max(backend.inverse_bwt_memory(codes), bwt::decode_runs_memory());
         });
}

size_t block_size(Tuning tuning) {
  if (tuning.level == kDefaultLevel) return 2 * kMiB;
  return tuning.level < kDefaultLevel ? kMiB : 16 * kMiB;
}

}  // namespace

const Codec& bwt_codec() {
  static constexpr Codec kCodec{
      .number = 15,
      .name = "bwt",
      .block_size = block_size,
      .encode = encode,
      .decode = decode<repeats::read_list, true>,
      .encode_memory = encode_memory,
      .decode_memory = decode_memory,
      .codes_parts = true,
  };
  return kCodec;
}

const Codec& old_bwt_codec() {
  static constexpr Codec kCodec{.number = 2,
                                .name = "bwt",
                                .decode = decode<repeats::read_plain_list, false>,
                                .decode_memory = decode_memory};
  return kCodec;
}

}  // namespace lanezip
