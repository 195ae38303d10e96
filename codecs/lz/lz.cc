// The `lz` method: its levels, and the encoder that turns a back end's copies into sections.
#include "codecs/lz/decoder.h"
#include "codecs/lz/format.h"
#include "codecs/lz/probe.h"
#include "kernels/hot_loop.h"
#include "kernels/split_field.h"

namespace lanezip {
namespace lz {
namespace {

struct Level {
  Search search;
  size_t block_size;
};

constexpr std::array kLevels{
    Level{{.hash_bytes = 6, .hash_bits = 16, .candidates = 1, .lookahead = 0}, kMiB},
    Level{{.hash_bytes = 6, .hash_bits = 18, .candidates = 1, .lookahead = 1}, 4 * kMiB},
    Level{{.hash_bytes = 5, .hash_bits = 16, .candidates = 8, .lookahead = 1}, 4 * kMiB},
};

const Level& level_of(Tuning tuning) {
  return kLevels[std::min<size_t>(tuning.level, kLevels.size()) - 1];
}

// A short text does not pay to clear a large table.
Search search_for(size_t size, Tuning tuning) {
  Search search = level_of(tuning).search;
  search.hash_bits = std::clamp(bit_count(size), 8U, search.hash_bits);
  return search;
}

using LiteralField = SplitField<kLiteralBuckets>;
using LengthField = SplitField<kLengthBuckets>;

// How far the encoder has come.
struct Progress {
  const Copy* copy;
  u32 position = 0;
  u32 distance = 1;
};

struct Section {
  u8* literals;
  u8* tokens;
  u8* distances;
  u8* raw;
  size_t literal_count = 0;
  size_t sequences = 0;
  size_t raw_size = 0;
};

constexpr size_t kRawBytes = divide_up(kMaxSequences * kMostRawBits, 8);

// Takes sequences until one of the arrays is full, and then the literals that still fit.
void gather_literals(Bytes text, const Copy* last_copy, Progress& progress, Section& section) {
  const u8* const bytes = text.data();
  const Copy* copy = progress.copy;
  const Copy* const stop = copy + std::min<size_t>(last_copy - copy, kMaxSequences);
  size_t position = progress.position;
  u8* out = section.literals;
  u8* const full = out + kMaxLiterals;
  for (; copy < stop && copy->position - position <= static_cast<size_t>(full - out); ++copy) {
    prefetch_at(bytes, copy[16].position);
    const size_t literals = copy->position - position;
    copy_apart(out, bytes + position, literals);
    out += literals;
    position = copy->position + copy->length;
  }
  const size_t next = copy == last_copy ? text.size() : copy->position;
  const size_t rest = std::min<size_t>(next - position, full - out);
  std::memcpy(out, bytes + position, rest);
  section.literal_count = out + rest - section.literals;
  section.sequences = copy - progress.copy;
  progress.copy = copy;
  progress.position = static_cast<u32>(position + rest);
}

// Returns the size of the raw bits.
size_t split_fields(Progress at, size_t count, u8* tokens, u8* distances, BitWriter raw) {
  for (size_t i = 0; i < count; ++i) {
    const auto [position, length, distance] = at.copy[i];
    const u32 literals = position - at.position;
    const size_t token =
        LiteralField::prefix_of(literals) * Buckets::kCount + LengthField::prefix_of(length);
    const Token& starts = kTokens[token];
    const u32 biased = distance + kDistanceBias;
    const u32 fresh = -static_cast<u32>(distance != at.distance);
    const unsigned bits = (bit_count(biased) - 4) & fresh;
    const u64 lengths =
        (length - starts.length) << starts.literal_bits | (literals - starts.literals);
    raw.put((biased / 4 & low_bits(bits)) << starts.bits | lengths, bits + starts.bits);
    tokens[i] = static_cast<u8>(token);
    distances[i] = static_cast<u8>((8 * bits + (biased >> bits & 4) + biased % 4 + 1) & fresh);
    at.position = position + length;
    at.distance = distance;
  }
  return raw.size();
}

void fill_section(Bytes text, const Copy* last_copy, Progress& progress, Section& section) {
  const Progress start = progress;
  hot_loop([&] { gather_literals(text, last_copy, progress, section); });
  section.raw_size = hot_loop([&] {
    return split_fields(start, section.sequences, section.tokens, section.distances,
                        BitWriter(section.raw));
  });
  if (section.sequences != 0) progress.distance = progress.copy[-1].distance;
}

bool write_section(const Section& section, BitWriter& writer, size_t capacity) {
  writer.put(section.sequences, kSequenceCountBits);
  writer.put(section.literal_count, kLiteralCountBits);
  const bool fits = encode_bytes({section.literals, section.literal_count}, writer, capacity) &&
                    encode_bytes({section.tokens, section.sequences}, writer, capacity) &&
                    encode_bytes({section.distances, section.sequences}, writer, capacity) &&
                    writer.size() + section.raw_size <= capacity;
  if (fits) writer.put_bytes({section.raw, section.raw_size});
  return fits;
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  if (looks_incompressible(block)) return 0;
  const Workspace::Scope scope(workspace);
  Section section{workspace.take<u8>(kMaxLiterals).data(), workspace.take<u8>(kMaxSequences).data(),
                  workspace.take<u8>(kMaxSequences).data(), workspace.take<u8>(kRawBytes).data()};
  const auto copies = workspace.take<Copy>(most_copies(std::min(block.size(), kMaxSearchSize)));
  BitWriter writer(payload.data());
  Progress progress{};
  for (size_t start = 0; start < block.size(); start += kMaxSearchSize) {
    const Bytes text = block.subspan(start, std::min(kMaxSearchSize, block.size() - start));
    const size_t count =
        backend.find_copies(text, search_for(text.size(), tuning), copies, workspace);
    progress = {copies.data(), 0, progress.distance};
    while (progress.position < text.size()) {
      fill_section(text, copies.data() + count, progress, section);
      if (!write_section(section, writer, payload.size())) return 0;
    }
  }
  return writer.size();
}

size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  size = std::min(size, kMaxSearchSize);
  return kMaxLiterals + 2 * kMaxSequences + kRawBytes + most_copies(size) * sizeof(Copy) +
         5 * Workspace::kOverhead + backend.find_copies_memory(size, search_for(size, tuning));
}

}  // namespace
}  // namespace lz

const Codec& lz_codec() {
  static constexpr Codec kCodec{
      .number = 1,
      .name = "lz",
      .block_size = [](Tuning tuning) { return lz::level_of(tuning).block_size; },
      .encode = lz::encode,
      .decode = lz::decode,
      .encode_memory = lz::encode_memory,
      .decode_memory = lz::decode_memory,
  };
  return kCodec;
}

}  // namespace lanezip
