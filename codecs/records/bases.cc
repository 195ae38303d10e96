// Each stage takes out what the next cannot hold, and writes it as a list:
//
//   acgtNNNNACGT...   1. runs of lower case, which are raised
//   ACGTNNNNACGT...   2. repeats, which are cut out
//   ACGTNNNN...       3. runs of one byte other than A, C, G or T
//                     4. two bits for each byte that stage 2 left, four to a byte
//
// Genomes have lower case (masked regions) and N (unknown bases) in long runs, so the lists are
// short. The bytes of stage 3 stay in place and are packed as whichever base shares their code. A
// decoder unpacks everything without a branch, and then writes the runs over it. Text that is no
// DNA overflows a list, and the writer gives up.
#include "codecs/records/bases.h"

#include <algorithm>

#include "codecs/stages/repeats/list.h"

namespace lanezip::records {
namespace {

// Related genomes differ every few hundred bases, so even the shortest repeats are wanted. Their 48
// bases would take 12 bytes packed.
constexpr repeats::Wanted kWantedRepeats{.shortest = repeats::kShortest, .spacing = 32};
// A list of runs stops growing here, and then no payload fits.
constexpr size_t most_run_bytes(size_t size) {
  return std::min(size / 8 + 64, 16 * kMiB);
}

// The four letters for each packed byte. Bits 1 and 2 of a letter's ASCII are its code: A (0x41) is
// 0, C (0x43) is 1, T (0x54) is 2, and G (0x47) is 3.
constexpr auto kFourBases = [] {
  std::array<u32, 256> words{};
  for (u32 byte = 0; byte < 256; ++byte) {
    for (u32 i = 0; i < 4; ++i) words[byte] |= static_cast<u32>("ACTG"[byte >> 2 * i & 3]) << 8 * i;
  }
  return words;
}();

// Packs four letters. Code i starts at bit 8 * i, and the multiplier's bit 24 - 6 * i moves it to
// bit 24 + 2 * i. The other partial products fall above the word, or below its top byte with no
// carry.
//
//   | ......dd | ......cc | ......bb | ......aa |   becomes   | ddccbbaa |
u8 packed(u32 word) {
  return static_cast<u8>((word >> 1 & 0x03030303) * 0x01041040 >> 24);
}

// What ASCII sets in a lower-case letter.
constexpr u8 kCaseBit = 0x20;

bool is_lower(u8 byte) {
  return static_cast<u8>(byte - 'a') < 26;
}

// Each run is the gap since the one before, its length, and a byte.
class RunList {
 public:
  explicit RunList(size_t size) : most_(most_run_bytes(size)) {}

  void add(size_t begin, size_t end, u8 byte) {
    if (bytes_.size() > most_) return;
    put_varint(bytes_, begin - std::exchange(end_, end));
    put_varint(bytes_, end - begin);
    bytes_.push_back(byte);
  }

  void put(StreamWriter& writer) {
    const size_t size = bytes_.size();
    if (size > most_) return writer.give_up();
    bytes_.resize(size + kSlack);
    writer.put_stream({bytes_.data(), size}, Content::text);
  }

 private:
  size_t most_;
  size_t end_ = 0;
  std::vector<u8> bytes_;
};

// Calls apply(run, byte) for each run of a RunList. The reader keeps each within the text.
template <typename Apply>
void apply_runs(Bytes list, MutableBytes text, Apply apply) {
  for (ByteReader reader(list); !reader.empty();) {
    text = text.subspan(reader.varint(text.size()));
    const MutableBytes run = text.first(reader.varint(text.size()));
    apply(run, reader.bytes(1)[0]);
    text = text.subspan(run.size());
  }
}

void put_lower_case(MutableBytes text, StreamWriter& writer) {
  RunList runs(text.size());
  for (size_t at = 0; at < text.size();) {
    // Eight bytes without kCaseBit are skipped at once.
    if ((load<u64>(&text[at]) & 0x2020202020202020) == 0) {
      at += 8;
    } else if (const size_t begin = at++; is_lower(text[begin])) {
      for (at = begin; at < text.size() && is_lower(text[at]); ++at) text[at] ^= kCaseBit;
      runs.add(begin, at, kCaseBit);
    }
  }
  runs.put(writer);
}

// No more than the packed bases would take.
size_t list_room(size_t size) {
  return size / 4 + 16;
}

// Writes the list of repeats. Returns the bytes that none covers, moved to the start of the text.
MutableBytes put_repeats(MutableBytes text, StreamWriter& writer) {
  Workspace& workspace = writer.workspace();
  const Workspace::Scope scope(workspace);
  const repeats::List list = repeats::find(text, kWantedRepeats, workspace);
  const MutableBytes room = workspace.take<u8>(list_room(text.size()));
  BitWriter bits(room.data());
  if (!repeats::write_list(bits, list, room.size(), workspace)) {
    writer.give_up();
    return text.first(0);
  }
  writer.put_varint(bits.size());
  writer.put_bytes(room.first(bits.size()));
  size_t size = 0;
  repeats::for_each_stretch(list, 0, text.size() - repeats::total_length(list),
                            [&](size_t at, size_t count) {
                              std::memmove(&text[size], &text[at], count);
                              size += count;
                            });
  return text.first(size);
}

// In place. The last byte is filled up with A.
void put_packed(MutableBytes rest, StreamWriter& writer) {
  std::fill_n(rest.data() + rest.size(), 3, 'A');
  RunList runs(rest.size());
  const MutableBytes codes = rest.first(divide_up(rest.size(), 4));
  size_t run_end = 0;  // every byte before this that is no base is in `runs`
  for (size_t i = 0; i < codes.size(); ++i) {
    const auto word = load<u32>(&rest[4 * i]);
    const u8 code = packed(word);
    // Only four true bases unpack to themselves.
    const size_t end = kFourBases[code] == word ? 0 : 4 * i + 4;
    for (size_t at = std::max(4 * i, run_end); at < end; at = std::max(at + 1, run_end)) {
      const u8 byte = rest.data()[at];
      if (static_cast<u8>(kFourBases[packed(byte)]) == byte) continue;
      for (run_end = at; run_end < rest.size() && rest[run_end] == byte;) ++run_end;
      runs.add(at, run_end, byte);
    }
    codes[i] = code;
  }
  runs.put(writer);
  writer.put_stream(codes, Content::packed_bases);
}

}  // namespace

void put_bases(MutableBytes text, StreamWriter& writer) {
  const Workspace::Scope scope(writer.workspace());
  writer.put_varint(text.size());
  writer.spend(text.size());
  put_lower_case(text, writer);
  put_packed(put_repeats(text, writer), writer);
}

size_t put_bases_memory(size_t size, size_t writer_memory) {
  const size_t listing = repeats::list_memory(size) + 2 * (list_room(size) + Workspace::kOverhead);
  return std::max({repeats::find_memory(size, kWantedRepeats), listing, writer_memory});
}

Bytes get_bases(StreamReader& reader) {
  const MutableBytes text = reader.take_room(reader.varint(reader.block_size()));
  const Bytes lower_case = reader.stream();
  BitReader bits(reader.bytes(reader.varint(reader.block_size())));
  const Bytes others = reader.stream();
  const Bytes codes = reader.stream();
  const Workspace::Scope scope(reader.workspace());
  const repeats::List list = repeats::read_list(bits, text.size(), reader.workspace());
  // The rest is unpacked at the end of the text, and then spread out in place around the repeats.
  const MutableBytes rest = text.subspan(repeats::total_length(list));
  require_intact(codes.size() == divide_up(rest.size(), 4),
                 "the packed bases do not fit their column");
  for (size_t i = 0; i < rest.size() / 4; ++i) store(&rest[4 * i], kFourBases[codes[i]]);
  if (rest.size() % 4 != 0)
    std::memcpy(&rest[rest.size() / 4 * 4], &kFourBases[codes.back()], rest.size() % 4);
  apply_runs(others, rest, [](MutableBytes run, u8 byte) { std::ranges::fill(run, byte); });
  repeats::place_rest(text, list, 0, rest);
  repeats::copy_repeats(text, list);
  apply_runs(lower_case, text, [](MutableBytes run, u8 flip) {
    for (u8& byte : run) byte ^= flip;
  });
  return text;
}

size_t get_bases_memory(size_t size) {
  return repeats::list_memory(size);
}

}  // namespace lanezip::records
