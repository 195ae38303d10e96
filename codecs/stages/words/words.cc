#include "codecs/stages/words/words.h"

#include <algorithm>

#include "base/hot_loop.h"
#include "codecs/stages/words/choose.h"
#include "codecs/stages/words/scan.h"

namespace lanezip::words {
namespace {

constexpr unsigned kSizeBits = 4;
constexpr size_t kMostDictionaryBytes = 256 * (sizeof(Word) + 1) + sizeof(u32);

// Renumbers the codes in the order of their words. The sort then keeps " the" beside " them", and
// both among the other contexts that start with a space, which is worth 1 to 2% of the size.
void put_in_order(Dictionary& dictionary, MutableBytes codes) {
  Dictionary sorted = dictionary;
  std::ranges::sort(sorted);
  std::array<u8, 256> places;
  std::ranges::transform(dictionary, places.begin(), [&](const Word& word) {
    return static_cast<u8>(std::ranges::lower_bound(sorted, word) - sorted.begin());
  });
  // GCC would build vectors from the look-ups, byte by byte, which is slower.
  LANEZIP_UNROLL(8)
  for (u8& code : codes) code = opaque(places[code]);
  dictionary = sorted;
}

// Most single bytes follow the byte before them, or its words, and are written as one bit.
Word single_after(const Word& last) {
  return Word::of(static_cast<u8>(last.bytes[0] + 1));
}

constexpr Word kBeforeFirst = Word::of(255);

void write_dictionary(BitWriter& writer, const Dictionary& dictionary) {
  Word last = kBeforeFirst;
  for (const Word& word : dictionary) {
    const bool spelt = word != single_after(last);
    writer.put(spelt ? 1 : 0, 1);
    if (spelt) {
      const size_t most = std::min(word.size, last.size);
      size_t shared = 0;
      while (shared < most && word.bytes[shared] == last.bytes[shared]) ++shared;
      writer.put(word.size, kSizeBits);
      writer.put(shared, bit_count(most));
      for (size_t i = shared; i < word.size; ++i) writer.put(word.bytes[i], 8);
    }
    last = word;
  }
}

void read_dictionary(BitReader& reader, std::span<Word> words) {
  Word last = kBeforeFirst;
  for (Word& word : words) {
    if (reader.get(1) == 0) {
      word = single_after(last);
    } else {
      word = {last.bytes, static_cast<u8>(reader.get(kSizeBits))};
      const size_t most = std::min(word.size, last.size);
      const size_t shared = reader.get(bit_count(most));
      require_intact(word.size != 0 && shared <= most, "a word has no valid size");
      for (size_t i = shared; i < word.size; ++i) word.bytes[i] = static_cast<u8>(reader.get(8));
    }
    last = word;
  }
}

}  // namespace

Bytes encode(Bytes text, BitWriter& writer, size_t room, Workspace& workspace) {
  const bool has_room = writer.size() + kMostDictionaryBytes <= room;
  if (auto dictionary = has_room ? choose(text, workspace) : std::nullopt) {
    const auto codes = workspace.take<u8>(most_codes(text.size()));
    if (const size_t count = scan_kernels().replace(text, Index(*dictionary), codes)) {
      put_in_order(*dictionary, codes.first(count));
      writer.put(1, 1);
      writer.put(count - 1, bit_count(text.size()));
      write_dictionary(writer, *dictionary);
      return codes.first(count);
    }
  }
  writer.put(0, 1);
  return text;
}

size_t encode_memory(size_t size) {
  const size_t choosing = choose_memory(size);
  return choosing == 0 ? 0 : std::max(choosing, most_codes(size) + Workspace::kOverhead);
}

Decoder::Decoder(MutableBytes text, BitReader& reader, Workspace& workspace) : Decoder(text) {
  if (reader.get(1) == 0) return;
  const size_t count = reader.get(bit_count(text.size())) + 1;
  require_intact(count <= most_codes(text.size()), "a block has too many codes for its words");
  words_ = workspace.take<Word>(std::tuple_size_v<Dictionary>);
  read_dictionary(reader, words_);
  codes_ = workspace.take<u8>(count);
}

void Decoder::expand() const {
  if (words_.empty()) return;
  constexpr const char* kWrongSize = "the words do not add up to the size of the block";
  // So many words stay within the slack, so the end is checked only between them.
  constexpr size_t kBatch = kSlack / sizeof(Word);
  const Word* const words = words_.data();
  const u8* const end = text_.data() + text_.size();
  u8* to = text_.data();
  for (Bytes codes = codes_; !codes.empty();) {
    const Bytes batch = codes.first(std::min(kBatch, codes.size()));
    LANEZIP_UNROLL(4)
    for (const u8 code : batch) {
      const size_t size = words[code].size;
      std::memcpy(to, &words[code], sizeof(Word));
      to += size;
    }
    require_intact(to <= end, kWrongSize);
    codes = codes.subspan(batch.size());
  }
  require_intact(to == end, kWrongSize);
}

}  // namespace lanezip::words
