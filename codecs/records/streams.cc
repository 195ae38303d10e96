#include "codecs/records/streams.h"

#include <algorithm>

#include "codecs/numbers/numbers.h"
#include "codecs/numbers/series.h"
#include "codecs/numbers/thorough_plan.h"
#include "codecs/records/recurrence.h"
#include "codecs/stages/nested.h"
#include "codecs/stages/survey.h"

namespace lanezip::records {
namespace {

// A stream is coded in pieces, so that a long block needs no more for it than any other.
constexpr size_t kMostPiece = 16 * kMiB;
constexpr size_t kMostSymbols = 2 * kMiB;
// A piece's coder is a method's number, or this plus a numbers::Coder.
constexpr u8 kSymbolCoders = 128;
constexpr size_t kMostPieceHeader = 1 + varint_size(kMostPiece);
// The least sample on which two coders are compared. A shorter one would be mostly their tables.
constexpr size_t kTrial = 8 * kKiB;

// For the contents that go to `numbers`.
std::optional<numbers::Plan> plan_for(Bytes piece, Content content, int level) {
  using numbers::Type;
  switch (content) {
    case Content::smooth_bytes: {
      // An element has at least two bytes, so the even and the odd ones are a field each.
      const numbers::Column byte{{1, false, Type::unsigned_integer}};
      const numbers::Region all{{0, piece.size()}, {{byte, byte}, 2}};
      return numbers::lay_out(numbers::plan_thoroughly(piece, all, level), {}, piece.size());
    }
    case Content::integers:
      return numbers::plan_array(piece, {4, false, Type::signed_integer}, level);
    case Content::long_integers:
      return numbers::plan_array(piece, {8, false, Type::signed_integer}, level);
    case Content::floats:
      return numbers::plan_array(piece, {4, false, Type::floating}, level);
    case Content::long_floats:
      return numbers::plan_array(piece, {8, false, Type::floating}, level);
    default:
      return {};
  }
}

// In 4 bytes each if they all fit, and else as they are.
Bytes narrowed(std::span<i64> values) {
  // With no early exit, the compiler makes this a vector loop.
  u64 all = 0;
  for (const i64 value : values) all |= static_cast<u64>(value) + (u64{1} << 31);
  const bool wide = all >> 32 != 0;
  auto* const bytes = reinterpret_cast<u8*>(values.data());
  for (size_t i = 0; !wide && i < values.size(); ++i)
    store(bytes + 4 * i, load<i32>(bytes + 8 * i));
  return {bytes, values.size() * (wide ? 8 : 4)};
}

}  // namespace

StreamWriter::StreamWriter(MutableBytes payload, size_t block_size, Limits limits, Tuning tuning,
                           const Backend& backend, Workspace& workspace)
    : payload_(payload),
      block_size_(block_size),
      limits_(limits),
      tuning_(tuning),
      backend_(backend),
      workspace_(workspace) {}

size_t StreamWriter::memory(Limits limits, Tuning tuning, const Backend& backend) {
  const auto for_piece = [&](size_t size, Tuning own) {
    const size_t piece = std::min({size, limits.stream, kMostPiece});
    return std::max(numbers_codec().encode_memory(piece, own, backend),
                    numbers::series_memory(std::min(piece, kMostSymbols), 0, own.level));
  };
  return std::max(for_piece(limits.thorough, tuning), for_piece(limits.stream, {1}));
}

size_t StreamWriter::sorting_memory(size_t size, const Backend& backend) {
  return encode_nested_memory(std::min(size, kMostPiece), {kLastLaneLevel + 1}, backend);
}

size_t StreamWriter::size() const {
  return state_.size <= payload_.size() && state_.decoded <= most_stream_bytes(block_size_)
             ? state_.size
             : 0;
}

void StreamWriter::put_varint(size_t number) {
  std::vector<u8> bytes;
  lanezip::put_varint(bytes, number);
  put_bytes(bytes);
}

void StreamWriter::put_bytes(Bytes bytes) {
  if (!bytes.empty() && state_.size + bytes.size() <= payload_.size()) {
    std::memmove(payload_.data() + state_.size, bytes.data(), bytes.size());
  }
  state_.size += bytes.size();
}

void StreamWriter::keep_smaller(State start, State middle) {
  const State second{state_.size - middle.size, state_.decoded - middle.decoded};
  if (size() == 0 || second.size >= middle.size - start.size) {
    state_ = middle;
    return;
  }
  std::memmove(payload_.data() + start.size, payload_.data() + middle.size, second.size);
  state_ = {start.size + second.size, start.decoded + second.decoded};
}

void StreamWriter::put_coded(u8 coder, Bytes coded) {
  put_bytes({&coder, 1});
  put_varint(coded.size());
  put_bytes(coded);
}

void StreamWriter::put_symbols(Bytes piece, u32 row, int level) {
  // On codes and qualities the adaptive coder gains a few percent, and takes most of the time.
  level = std::min(level, numbers::kFirstAdaptiveLevel - 1);
  for (; !piece.empty(); piece = piece.subspan(std::min(piece.size(), kMostSymbols))) {
    const Workspace::Scope scope(workspace_);
    numbers::Series series{.predictor = {.row = row}};
    const Bytes coded = numbers::encode_symbols(piece.first(std::min(piece.size(), kMostSymbols)),
                                                series, level, workspace_);
    put_coded(kSymbolCoders + static_cast<u8>(series.coder), coded);
    put_varint(row);
  }
}

// A piece is coded in the payload itself, past the room for its header, and then moved up.
MutableBytes StreamWriter::room_for(Bytes piece) const {
  const MutableBytes rest =
      payload_.subspan(std::min(payload_.size(), state_.size + kMostPieceHeader));
  return rest.first(std::min(rest.size(), piece.size()));
}

void StreamWriter::put_nested(Bytes piece, int level) {
  const MutableBytes room = room_for(piece);
  const CodedBlock coded = encode_nested(piece, room, {level}, backend_, workspace_);
  put_coded(coded.codec->number, coded.size != 0 ? room.first(coded.size) : piece);
}

// The symbol coders are several times as fast, and as good where nothing repeats.
bool StreamWriter::prefers_symbols(Bytes piece, u32 row, int level) {
  if (is_hurried() && !has_short_columns_ && piece.size() < 16 * kTrial) return false;
  const size_t size = std::min(piece.size(), std::max(kTrial, piece.size() / 64));
  const Bytes sample = piece.subspan((piece.size() - size) / 2, size);
  const State before = state_;
  put_symbols(sample, row, level);
  const size_t symbols = std::exchange(state_, before).size - before.size;
  put_nested(sample, level);
  const size_t nested = std::exchange(state_, before).size - before.size;
  // In a calm sample both are tiny, and only the byte method is safe for the rest.
  return symbols < nested + nested / 32 && (size == piece.size() || symbols > size / 16);
}

void StreamWriter::put_piece(Bytes piece, Content content, u32 row) {
  const int level = piece.size() <= limits_.thorough ? tuning_.level : 1;
  // The contexts of the higher levels see the nearest byte, which the fields of `numbers` do not.
  if (content == Content::smooth_bytes && level > kLastLaneLevel) content = Content::symbols;
  if (std::optional<numbers::Plan> plan = plan_for(piece, content, level)) {
    const MutableBytes room = room_for(piece);
    const size_t size = numbers::encode_planned(piece, *plan, room, {level}, backend_, workspace_);
    if (size != 0) return put_coded(numbers_codec().number, room.first(size));
  }
  if (content == Content::packed_bases && level > kLastLaneLevel) {
    // A genome has few repeats left, and then a sort would only take time.
    const State before = state_;
    put_nested(piece, 1);
    if (state_.size - before.size > piece.size() - piece.size() / 12) return;
    state_ = before;
  }
  if (content == Content::symbols && prefers_symbols(piece, row, level))
    return put_symbols(piece, row, level);
  put_nested(piece, content == Content::sorted ? std::max(level, kLastLaneLevel + 1) : level);
}

void StreamWriter::put_stream(Bytes bytes, Content content, u32 row) {
  put_varint(bytes.size());
  spend(bytes.size());
  if (bytes.size() > limits_.stream) return give_up();
  for (; !bytes.empty(); bytes = bytes.subspan(std::min(bytes.size(), kMostPiece))) {
    put_piece(bytes.first(std::min(bytes.size(), kMostPiece)), content, row);
  }
}

void StreamWriter::put_smaller_of(Bytes bytes, Content content, bool tries_text) {
  const State start = state_;
  put_stream(bytes, content);
  if (!tries_text) return;
  // Only one of the two will take a decoder's memory.
  const State middle = std::exchange(state_, {state_.size, start.decoded});
  put_stream(bytes, Content::text);
  const size_t decoded = state_.decoded;
  keep_smaller(start, middle);
  state_.decoded = decoded;
}

void StreamWriter::put_integers(std::span<i64> integers) {
  const Bytes bytes = narrowed(integers);
  const bool wide = bytes.size() == integers.size_bytes();
  put_smaller_of(bytes, wide ? Content::long_integers : Content::integers,
                 has_rows_ && stretches_recur(bytes));
}

void StreamWriter::put_floats(std::span<i64> values, bool seeks_repeats) {
  const bool recur = seeks_repeats && values_recur(values);
  const Bytes bytes = narrowed(values);
  const bool wide = bytes.size() == values.size_bytes();
  put_smaller_of(bytes, wide ? Content::long_floats : Content::floats, recur);
}

StreamReader::StreamReader(Bytes payload, size_t block_size, const Backend& backend,
                           Workspace& workspace)
    : ByteReader(payload),
      block_size_(block_size),
      room_(workspace.take<u8>(most_stream_bytes(block_size))),
      backend_(backend),
      workspace_(workspace) {}

size_t StreamReader::memory(size_t block_size, const Backend& backend) {
  const size_t piece = std::min(block_size, kMostPiece);
  return most_stream_bytes(block_size) + Workspace::kOverhead +
         std::max(numbers_codec().decode_memory(piece, backend),
                  numbers::series_memory(std::min(piece, kMostSymbols), 0,
                                         numbers::kFirstAdaptiveLevel));
}

MutableBytes StreamReader::take_room(size_t size) {
  require_intact(size <= room_.size(), "the streams of a table are too large for its block");
  return std::exchange(room_, room_.subspan(size)).first(size);
}

Bytes StreamReader::stream() {
  const MutableBytes all = take_room(varint(block_size_));
  for (MutableBytes rest = all; !rest.empty();) {
    const u8 coder = bytes(1)[0];
    const Bytes coded = bytes(varint(block_size_));
    const MutableBytes piece =
        rest.first(std::min(rest.size(), coder > kSymbolCoders ? kMostSymbols : kMostPiece));
    rest = rest.subspan(piece.size());
    if (coder > kSymbolCoders && coder <= kSymbolCoders + 3) {
      const auto row = static_cast<u32>(varint(kMostSymbols));
      require_intact(row != 1, "a stream has rows of one symbol");
      const Bytes symbols = numbers::decode_symbols(
          static_cast<numbers::Coder>(coder - kSymbolCoders), row, coded, piece, workspace_);
      if (symbols.data() != piece.data()) std::ranges::copy(symbols, piece.begin());
    } else if (coder == numbers_codec().number) {
      numbers_codec().decode(coded, piece, backend_, workspace_);
    } else {
      decode_nested(coder, coded, piece, backend_, workspace_);
    }
  }
  return all;
}

Bytes StreamReader::stream(size_t size) {
  const Bytes bytes = stream();
  require_intact(bytes.size() == size, "a stream does not have the size of its column");
  return bytes;
}

Integers StreamReader::integers(size_t count) {
  const Bytes bytes = stream();
  require_intact(bytes.size() == 4 * count || bytes.size() == 8 * count,
                 "a stream does not have the size of its column");
  return {bytes, bytes.size() == 4 * count ? size_t{4} : 8};
}

}  // namespace lanezip::records
