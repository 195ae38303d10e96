// The reference for the kernels of scan.cc, which must give the same results. It is written to be
// plainly right.
#include "codecs/stages/words/scan.h"

#include "codecs/stages/words/tokens.h"

namespace lanezip::words {
namespace scalar {
namespace {

void add_bytes(Bytes text, ByteSet& set) {
  for (const u8 byte : text) set.add(byte);
}

size_t replace(Bytes text, const Index& index, MutableBytes codes) {
  size_t count = 0;
  const bool fits = for_each_token(text, [&](const u8* start, size_t size) {
    Bytes token(start, size);
    if (size <= Word::kLongest) {
      const Key key = Key::of(start, size);
      const u8& code = index.codes[Index::slot_of(key.low, size)];
      if (index.words[code] == std::bit_cast<Word>(key)) token = {&code, 1};
    }
    if (token.size() > codes.size() - count) return false;
    std::ranges::copy(token, &codes[count]);
    count += token.size();
    return true;
  });
  return fits ? count : 0;
}

}  // namespace
}  // namespace scalar

Index::Index(const Dictionary& dictionary) : words(dictionary) {
  for (size_t code = 0; code < words.size(); ++code) {
    const Word& word = words[code];
    if (word.size > 1)
      codes[slot_of(load<u64>(word.bytes.data()), word.size)] = static_cast<u8>(code);
  }
}

ScanKernels scalar_scan_kernels() {
  return {scalar::add_bytes, scalar::replace};
}

}  // namespace lanezip::words
