#include "kernels/byte_coder.h"

#include "kernels/hot_loop.h"
#include "kernels/huffman.h"

namespace lanezip {
namespace {

enum Mode : u8 { kPlain, kConstant, kHuffman };
constexpr unsigned kModeBits = 2;

constexpr size_t kStreams = 4;
constexpr unsigned kLongestCode = 11;
constexpr size_t kCodesPerWord = kMaxFieldBits / kLongestCode;
constexpr unsigned kSizeBits = 18;
static_assert((kMaxCodedBytes / kStreams + kStreams) * kLongestCode < size_t{1} << kSizeBits);

using Counts = std::array<u32, 256>;

// The last stream takes the remainder.
Bytes share_of(Bytes bytes, size_t stream) {
  const size_t share = bytes.size() / kStreams;
  return bytes.subspan(stream * share, stream + 1 == kStreams ? std::dynamic_extent : share);
}

std::array<Counts, kStreams> count_by_stream(Bytes bytes) {
  std::array<Counts, kStreams> counts{};
  const size_t share = bytes.size() / kStreams;
  const u8* const data = bytes.data();
  LANEZIP_UNROLL(2)
  for (size_t i = 0; i < share; ++i) {
    for (size_t k = 0; k < kStreams; ++k) ++counts[k][data[k * share + i]];
  }
  for (size_t i = kStreams * share; i < bytes.size(); ++i) ++counts.back()[data[i]];
  return counts;
}

struct Codebook {
  std::array<u8, 256> lengths;
  std::array<u16, 256> codes;
};

BitWriter write_stream(Bytes bytes, const Codebook& book, BitWriter writer) {
  const u8* next = bytes.data();
  for (size_t words = bytes.size() / kCodesPerWord; words > 0; --words) {
    for (size_t i = 0; i < kCodesPerWord; ++i, ++next) {
      writer.add(book.codes[*next], book.lengths[*next]);
    }
    writer.flush();
  }
  for (; next < bytes.data() + bytes.size(); ++next)
    writer.put(book.codes[*next], book.lengths[*next]);
  return writer;
}

// An entry is a byte over its code's length.
using Table = std::array<u16, size_t{1} << kLongestCode>;

void read_table(BitReader& reader, Table& table) {
  std::array<u8, 256> lengths;
  read_code_lengths(reader, lengths);
  size_t filled = 0;
  for (const u8 length : lengths) {
    require_intact(length <= kLongestCode, "a Huffman code is too long");
    if (length != 0) filled += table.size() >> length;
  }
  require_intact(filled == table.size(), "a Huffman table has too many codes or too few");
  std::array<Code, 256> codes;
  assign_codes(lengths, codes);
  for (unsigned byte = 0; byte < 256; ++byte) {
    if (lengths[byte] == 0) continue;
    const unsigned spare = kLongestCode - lengths[byte];
    std::fill_n(&table[codes[byte].bits << spare], 1U << spare,
                static_cast<u16>(byte << 8 | lengths[byte]));
  }
}

using Positions = std::array<size_t, kStreams>;

Positions read_streams(const u8* coded, size_t end, Positions at, const u16* table,
                       MutableBytes bytes) {
  const auto next_byte = [table](u64& window) {
    const unsigned entry = table[window >> (64 - kLongestCode)];
    window <<= entry & 63;
    return static_cast<u8>(entry >> 8);
  };
  // The low bit of a window is a marker, and its final place tells how many bits were used.
  const size_t share = bytes.size() / kStreams;
  u8* const out = bytes.data();
  size_t done = 0;
  for (; done + kCodesPerWord <= share && std::ranges::max(at) <= end;) {
    constexpr size_t kWordsPerCheck = kSlack / sizeof(u64) / 2;
    for (size_t words = std::min(kWordsPerCheck, (share - done) / kCodesPerWord); words > 0;
         --words) {
      std::array<u64, kStreams> windows;
      for (size_t k = 0; k < kStreams; ++k) windows[k] = peek_bits(coded, at[k]) | 1;
      LANEZIP_UNROLL(5)
      for (size_t i = 0; i < kCodesPerWord; ++i) {
        for (size_t k = 0; k < kStreams; ++k) out[k * share + done + i] = next_byte(windows[k]);
      }
      for (size_t k = 0; k < kStreams; ++k) at[k] += std::countr_zero(windows[k]);
      done += kCodesPerWord;
    }
  }
  for (size_t k = 0; k < kStreams; ++k) {
    for (size_t i = done; i < share_of(bytes, k).size() && at[k] <= end; ++i) {
      u64 window = peek_bits(coded, at[k]) | 1;
      out[k * share + i] = next_byte(window);
      at[k] += std::countr_zero(window);
    }
  }
  return at;
}

}  // namespace

bool encode_bytes(Bytes bytes, BitWriter& writer, size_t capacity) {
  if (bytes.empty()) return true;
  const auto fits = [&](size_t bits) {
    return writer.position() + kModeBits + bits <= 8 * capacity;
  };
  const std::array<Counts, kStreams> by_stream = count_by_stream(bytes);
  Counts counts;
  for (size_t i = 0; i < 256; ++i) {
    counts[i] = by_stream[0][i] + by_stream[1][i] + by_stream[2][i] + by_stream[3][i];
  }
  if (counts[bytes[0]] == bytes.size()) {
    if (!fits(8)) return false;
    writer.put(kConstant << 8 | bytes[0], kModeBits + 8);
    return true;
  }

  Codebook book;
  choose_code_lengths(counts, kLongestCode, book.lengths);
  std::array<u8, code_lengths_bound(256) + kSlack> header;
  BitWriter header_writer(header.data());
  write_code_lengths(book.lengths, header_writer);
  size_t total = 0;
  for (const Counts& stream : by_stream) {
    u32 bits = 0;
    for (size_t i = 0; i < 256; ++i) bits += stream[i] * book.lengths[i];
    header_writer.put(bits, kSizeBits);
    total += bits;
  }
  total += header_writer.position();

  // Plain bytes cost nothing to decode, which is worth 1 part in 64.
  if (total + total / 64 >= 8 * bytes.size()) {
    if (!fits(7 + 8 * bytes.size())) return false;
    writer.put(kPlain, kModeBits);
    writer.put_bytes(bytes);
    return true;
  }
  if (!fits(total)) return false;
  writer.put(kHuffman, kModeBits);
  writer.append(header.data(), header_writer.position());
  std::array<Code, 256> codes;
  assign_codes(book.lengths, codes);
  for (size_t i = 0; i < 256; ++i) book.codes[i] = codes[i].bits;
  for (size_t k = 0; k < kStreams; ++k) {
    writer = hot_loop([&] { return write_stream(share_of(bytes, k), book, writer); });
  }
  return true;
}

Bytes decode_bytes(BitReader& reader, MutableBytes room) {
  if (room.empty()) return room;
  const u64 mode = reader.get(kModeBits);
  if (mode == kPlain) return reader.get_bytes(room.size());
  if (mode == kConstant) {
    std::fill(room.begin(), room.end(), static_cast<u8>(reader.get(8)));
    return room;
  }
  require_intact(mode == kHuffman, "an array of bytes has an unknown coding");
  Table table;
  read_table(reader, table);
  Positions sizes;
  for (size_t& size : sizes) size = reader.get(kSizeBits);
  Positions starts;
  Positions ends;
  for (size_t k = 0; k < kStreams; ++k) {
    starts[k] = reader.position();
    reader.skip(sizes[k]);
    ends[k] = reader.position();
  }
  const Positions reached = hot_loop(
      [&] { return read_streams(reader.bytes().data(), ends.back(), starts, table.data(), room); });
  require_intact(reached == ends, "the streams of coded bytes do not meet");
  return room;
}

}  // namespace lanezip
