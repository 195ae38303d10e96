// Symbols go straight to runs, which is what the kernels take, by a loop with no branch on their
// kind.
#include <numeric>

#include "codecs/bz2/block.h"
#include "codecs/bz2/short_runs.h"
#include "kernels/hot_loop.h"
#include "kernels/huffman.h"

namespace lanezip::bz2 {
namespace {

constexpr size_t kMaxSelectors = 32767;
constexpr const char* kTooLong = "a block is longer than the format allows";

// Returns how many there are. They come first in the list.
size_t read_used_bytes(BitReader& reader, MtfList& list) {
  const u64 rows = reader.get(16);
  size_t used = 0;
  for (unsigned row = 0; row < 16; ++row) {
    const u64 columns = (rows << row & 0x8000) != 0 ? reader.get(16) : 0;
    for (unsigned column = 0; column < 16; ++column) {
      if ((columns << column & 0x8000) != 0) list[used++] = static_cast<u8>(16 * row + column);
    }
  }
  require_intact(used != 0, "a block uses no byte value");
  return used;
}

void read_selectors(BitReader& reader, size_t tables, MutableBytes selectors) {
  u32 list = 0x543210;  // a table in each digit
  for (u8& selector : selectors) {
    const unsigned rank = std::countl_one(reader.peek());
    reader.skip(std::min<size_t>(rank + 1, tables));
    require_intact(rank < tables, "a selector names a table that is not there");
    selector = list >> 4 * rank & 0xF;
    list = (list & ~low_bits(4 * rank + 4)) | (list & low_bits(4 * rank)) << 4 | selector;
  }
}

// bzip2 accepts a table with too many codes, and so must we while no group uses it.
const HuffmanDecoder* read_table(BitReader& reader, size_t alphabet, HuffmanDecoder& decoder) {
  std::array<u8, kMaxAlphabet> lengths;
  u64 length = reader.get(5);
  u64 used = 0;
  for (size_t symbol = 0; symbol < alphabet; ++symbol) {
    while (true) {
      require_intact(length >= 1 && length <= kMaxCodeLength, "a Huffman code has a bad length");
      if (reader.get(1) == 0) break;
      length += reader.get(1) == 0 ? 1 : -1;
    }
    lengths[symbol] = static_cast<u8>(length);
    used += u64{1} << (kMaxCodeLength - length);
  }
  if (used > u64{1} << kMaxCodeLength) return nullptr;
  decoder.build({lengths.data(), alphabet});
  return &decoder;
}

struct RunReader {
  const u8* coded;
  size_t position;
  u8* ranks;
  u32* lengths;
  // Run 0 is the repeats of the first byte in the list, and may be empty.
  size_t run = 0;
  u64 length = 0;
  u64 digit = 1;        // what a 1 is worth in the count being read
  u64 digits_seen = 0;  // a count with too many may have wrapped round

  // Returns false at the end symbol.
  bool read_group(const HuffmanDecoder& table, unsigned end_symbol) {
    u64 window = 0;
    LANEZIP_UNROLL(2)
    for (size_t i = 0; i < kGroupSize; ++i) {
      if (i % 2 == 0) window = peek_bits(coded, position);
      const auto [symbol, bits] = table.decode(window);
      window <<= bits;
      position += bits;
      if (symbol == end_symbol) [[unlikely]]
        return false;

      const bool repeat = symbol < 2;
      ranks[run + 1] = static_cast<u8>(symbol - 1);
      run += repeat ? 0 : 1;
      length = select(repeat, length + (digit << (symbol & 63)), u64{1});
      digit = select(repeat, 2 * digit, u64{1});
      lengths[run] = static_cast<u32>(length);
      digits_seen |= digit;
    }
    return true;
  }
};

using TableList = std::array<const HuffmanDecoder*, kMaxTables>;

RunReader read_runs(RunReader reader, size_t end, Bytes selectors, const TableList& tables,
                    unsigned end_symbol) {
  for (const u8 selector : selectors) {
    require_intact(tables[selector] != nullptr, "a Huffman table has too many codes");
    const bool more = reader.read_group(*tables[selector], end_symbol);
    if (reader.position > end) throw Overrun();
    require_intact(reader.run <= kMaxText && reader.digits_seen <= 2 * kMaxText, kTooLong);
    if (!more) return reader;
  }
  throw Error(ErrorCode::damaged, "a block has too few selectors");
}

constexpr size_t kMaxRuns = kMaxText + kGroupSize + 2;

}  // namespace

DecodedBlock decode_block(Bytes coded, size_t start, const Backend& backend, Workspace& workspace) {
  const auto text = workspace.take<u8>(kMaxText);
  const Workspace::Scope scope(workspace);
  BitReader reader(coded, start);
  reader.skip(kMagicBits);
  const auto crc = static_cast<u32>(reader.get(kCrcBits));
  const bool randomised = reader.get(1) != 0;
  const auto origin = static_cast<u32>(reader.get(24));
  MtfList list{};
  const size_t alphabet = read_used_bytes(reader, list) + 2;
  const size_t table_count = reader.get(3);
  require_intact(table_count >= kMinTables && table_count <= kMaxTables,
                 "a block has too many Huffman tables, or too few");
  const auto selectors = workspace.take<u8>(reader.get(15));
  read_selectors(reader, table_count, selectors);
  const auto decoders = workspace.take<HuffmanDecoder>(table_count);
  TableList tables{};
  for (size_t i = 0; i < table_count; ++i) tables[i] = read_table(reader, alphabet, decoders[i]);

  auto heads = workspace.take<u8>(kMaxRuns);
  auto lengths = workspace.take<u32>(kMaxRuns);
  heads[0] = lengths[0] = 0;
  const RunReader runs = hot_loop([&] {
    return read_runs({coded.data(), reader.position(), heads.data(), lengths.data()},
                     8 * coded.size(), selectors, tables, static_cast<unsigned>(alphabet - 1));
  });
  const size_t first = lengths[0] == 0 ? 1 : 0;
  heads = heads.subspan(first, runs.run + 1 - first);
  lengths = lengths.subspan(first, heads.size());
  const u64 size = std::accumulate(lengths.begin(), lengths.end(), u64{0});
  require_intact(size <= kMaxText, kTooLong);
  require_intact(origin < size, "a block starts at a row that it does not have");

  backend.mtf_decode(heads, list);
  backend.inverse_rotations({heads, lengths}, origin, text.first(size), workspace);
  if (randomised) flip_randomised_bytes(text.first(size));
  return {text.first(size), crc, runs.position};
}

size_t decode_block_memory(const Backend& backend) {
  return kMaxText + kMaxSelectors + kMaxTables * sizeof(HuffmanDecoder) + 5 * kMaxRuns +
         5 * Workspace::kOverhead + backend.inverse_rotations_memory(kMaxText);
}

}  // namespace lanezip::bz2
