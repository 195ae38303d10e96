// A section's three arrays are decoded whole. Its sequences then go in batches: one pass with no
// branch unpacks their numbers and prefetches their sources, one check covers the batch, and a
// second pass copies with no checks at all.
#include "codecs/lz/decoder.h"

#include "codecs/lz/format.h"
#include "kernels/hot_loop.h"

namespace lanezip::lz {
namespace {

struct DistanceSymbol {
  u32 start;
  u32 bits;
};

// An unassigned symbol gives a distance that no block has.
constexpr auto kDistances = [] {
  std::array<DistanceSymbol, 256> symbols{};
  for (u32 symbol = 1; symbol < symbols.size(); ++symbol) {
    const u32 bits = (symbol - 1) / 8;
    symbols[symbol] = {~u32{0}, 0};
    if (bits > kMostDistanceBits) continue;
    symbols[symbol] = {
        ((2 + (symbol - 1) / 4 % 2) << (bits + 2)) + (symbol - 1) % 4 - kDistanceBias, bits};
  }
  return symbols;
}();

constexpr size_t kBatch = 64;
static_assert(kBatch * kMostRawBits / 8 + sizeof(u64) <= kSlack);

struct Sequence {
  u32 literals;
  u32 length;
  size_t distance;
};

struct Cursor {
  size_t bit;        // in the payload
  size_t size = 0;   // of the output so far
  u32 distance = 1;  // the last one
};

// Returns how many literals the batch uses, or a huge number if a copy starts before the block.
size_t unpack(const u8* payload, const u8* tokens, const u8* distances, size_t count,
              const u8* block, Cursor& cursor, Sequence* sequences) {
  Cursor at = cursor;
  size_t literals = 0;
  size_t sources = 0;
  for (size_t i = 0; i < count; ++i) {
    const Token& token = kTokens[tokens[i]];
    const DistanceSymbol& symbol = kDistances[distances[i]];
    const size_t bits = token.bits + symbol.bits;
    u64 raw = peek_bits(payload, at.bit) >> (-bits & 63);
    at.bit += bits;
    Sequence& sequence = sequences[i];
    sequence.literals = token.literals + static_cast<u32>(raw & low_bits(token.literal_bits));
    raw >>= token.literal_bits;
    sequence.length = token.length + static_cast<u32>(raw & low_bits(token.length_bits));
    raw >>= token.length_bits;
    const u32 distance = symbol.start + 4 * static_cast<u32>(raw & low_bits(symbol.bits));
    at.distance = select(distance == 0, at.distance, distance);
    sequence.distance = at.distance;

    literals += sequence.literals;
    at.size += sequence.literals;
    sources |= at.size - at.distance;
    prefetch_at(block, at.size - at.distance);
    at.size += sequence.length;
  }
  cursor = at;
  return literals | (sources & size_t{1} << 63);
}

// Each step doubles the stretch of the period that is in place.
void copy_overlapping(u8* to, size_t distance, size_t length) {
  const u8* const end = to + length;
  for (; distance < kWide && to < end; distance *= 2) {
    copy_wide(to, to - distance);
    to += distance;
  }
  if (to < end) copy_apart(to, to - distance, end - to);
}

void execute(const Sequence* sequences, size_t count, const u8* literals, u8* out) {
  LANEZIP_UNROLL(2)
  for (size_t i = 0; i < count; ++i) {
    const auto [literal_count, length, distance] = sequences[i];
    copy_apart(out, literals, literal_count);
    out += literal_count;
    literals += literal_count;
    if (distance >= std::min<size_t>(length, kWide)) [[likely]] {
      copy_apart(out, out - distance, length);
    } else {
      copy_overlapping(out, distance, length);
    }
    out += length;
  }
}

struct Section {
  Bytes literals;
  Bytes tokens;
  Bytes distances;
};

constexpr const char* kTooLong = "the data is longer than its block";

Cursor run_section(Section section, Bytes payload, MutableBytes block, Cursor cursor) {
  std::array<Sequence, kBatch> sequences;
  for (size_t first = 0; first < section.tokens.size(); first += kBatch) {
    const size_t count = std::min(kBatch, section.tokens.size() - first);
    u8* const out = block.data() + cursor.size;
    const size_t literals =
        unpack(payload.data(), &section.tokens[first], &section.distances[first], count,
               block.data(), cursor, sequences.data());
    require_intact(cursor.bit <= 8 * payload.size(), "the coded data ends too soon");
    require_intact(literals <= section.literals.size(), "a copy or a literal has no source");
    require_intact(cursor.size <= block.size(), kTooLong);
    execute(sequences.data(), count, section.literals.data(), out);
    section.literals = section.literals.subspan(literals);
  }
  require_intact(section.literals.size() <= block.size() - cursor.size, kTooLong);
  std::copy(section.literals.begin(), section.literals.end(), block.begin() + cursor.size);
  cursor.size += section.literals.size();
  return cursor;
}

}  // namespace

void decode(Bytes payload, MutableBytes block, const Backend&, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto literal_room = workspace.take<u8>(std::min(block.size(), kMaxLiterals));
  const auto token_room = workspace.take<u8>(kMaxSequences);
  const auto distance_room = workspace.take<u8>(kMaxSequences);
  Cursor cursor{.bit = 0};
  while (cursor.size < block.size()) {
    BitReader reader(payload, cursor.bit);
    const size_t sequences = reader.get(kSequenceCountBits);
    const size_t literals = reader.get(kLiteralCountBits);
    require_intact(sequences + literals != 0, "a section is empty");
    require_intact(literals <= literal_room.size(), kTooLong);
    const Section section{decode_bytes(reader, literal_room.first(literals)),
                          decode_bytes(reader, token_room.first(sequences)),
                          decode_bytes(reader, distance_room.first(sequences))};
    cursor.bit = round_up(reader.position(), 8);
    cursor = hot_loop([&] { return run_section(section, payload, block, cursor); });
    cursor.bit = round_up(cursor.bit, 8);
  }
  require_intact(cursor.bit == 8 * payload.size(), "there is more coded data than its block needs");
}

size_t decode_memory(size_t size, const Backend&) {
  return std::min(size, kMaxLiterals) + 2 * kMaxSequences + 3 * Workspace::kOverhead;
}

}  // namespace lanezip::lz
