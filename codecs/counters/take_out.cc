// The encoder's pass over a block. Each piece takes three short loops: over the keys of its tokens,
// over their values, and one that writes the text and the numbers. The numbers come in the order of
// the text, and are sorted by column at the end, when the size of each is known.
#include "base/hot_loop.h"
#include "codecs/counters/streams.h"
#include "codecs/records/syntax.h"

namespace lanezip::counters {
namespace {

constexpr u8 kNoColumn = 255;
constexpr unsigned kMostKnownBits = 17;
constexpr size_t kProbes = 4;
// A tail is moved as 8 bytes, so each column's are followed by a gap.
constexpr size_t kGaps = 8 * (kMostColumns + 1);

// Where an identifier was last, and which of its column's tokens that was, counted from 1.
struct Known {
  u32 begin;
  u32 number;
  u32 tag;  // its size, under 24 bits of its hash
};

unsigned known_bits_for(size_t size) {
  return std::clamp(bit_count(size / 64), 8U, kMostKnownBits);
}

// Two digits to a byte, the first the lower. Returns false if the token does not fit the column.
bool pack(const u8* token, const Column& column, u8* packed) {
  const u8 ten = column.kind == Kind::lower_hex ? 'a' : 'A';
  std::array<u8, kLongestIdentifier + 1> digits{};
  size_t count = 0;
  bool fits = true;
  for (const u8 wanted : column.bytes()) {
    const u8 byte = *token++;
    const bool is_decimal = records::is_digit(byte);
    fits &= wanted == '0' ? is_decimal | (static_cast<u8>(byte - ten) < 6) : byte == wanted;
    digits[count] = (byte & 15) + (is_decimal ? 0 : 9);
    count += wanted == '0' ? 1 : 0;
  }
  digits[count] = 0;
  for (size_t i = 0; i < count; i += 2) *packed++ = static_cast<u8>(digits[i] | digits[i + 1] << 4);
  return fits;
}

class Taker {
 public:
  Taker(Bytes block, const Plan& plan, Workspace& workspace)
      : block_(block),
        layout_(plan.layout),
        text_(workspace.take<u8>(block.size())),
        sorted_(workspace.take<u8>(block.size() + kGaps)),
        scope_(workspace),
        order_(workspace.take<u8>(block.size())),
        numbers_(workspace.take<u8>(block.size())),
        known_bits_(known_bits_for(block.size())),
        stencils_(layout_.columns.size()),
        series_(layout_.markers()) {
    counter_of_key_.fill(kNoColumn);
    identifier_of_size_.fill(kNoColumn);
    for (size_t i = 0; i < layout_.columns.size(); ++i) {
      const Column& column = layout_.columns[i];
      series_[i].size = column.size;
      if (column.kind == Kind::counter) {
        counter_of_key_[plan.keys[i]] = static_cast<u8>(i);
        stencils_[i] = Stencil(column);
        continue;
      }
      identifier_of_size_[column.size] = static_cast<u8>(i);
      series_[i].packed_size = static_cast<u32>(divide_up(column.digits(), 2));
      if (!known_.empty()) continue;
      known_ = workspace.take<Known>((size_t{1} << known_bits_) + kProbes);
      std::ranges::fill(known_, Known{});
    }
  }

  Streams run() {
    hot_loop([&] {
      for_each_piece(block_, {0, block_.size()}, kernels_, [&](std::span<const Token> tokens) {
        take(tokens);
        return true;
      });
    });
    if (has_markers(block_.size())) copy_with_literals(block_.size());
    out_.text =
        std::ranges::copy(block_.subspan(out_.block), text_.data() + out_.text).out - text_.data();
    return {text_.first(out_.text), hot_loop([&] { return sort_numbers(); })};
  }

 private:
  struct Series {
    u64 last = 0;
    u32 heads = 0;
    u32 tails = 0;
    u32 size = 0;         // of a token
    u32 packed_size = 0;  // of a new identifier
  };
  // How far each array has come.
  struct Cursors {
    size_t block = 0;
    size_t text = 0;
    size_t order = 0;
    size_t numbers = 0;
  };

  void take(std::span<const Token> tokens) {
    // Only the tokens whose key or size belongs to a column. An identifier gets no value.
    std::array<Token, kMostTokens> kept;
    std::array<u32, kMostTokens> starts;
    std::array<u8, kMostTokens> columns;
    size_t count = 0;
    for (const Token token : tokens) {
      const u8 counter = counter_of_key_[key_of(block_.data(), token)];
      const u8 identifier =
          identifier_of_size_[lesser<size_t>(token.size(), kLongestIdentifier + 1)];
      kept[count] = token;
      columns[count] = select(counter != kNoColumn, counter, identifier);
      count += columns[count] != kNoColumn ? 1 : 0;
    }
    if (count == 0) return;
    // Keys can collide, so a token may be shorter than its column's shape.
    for (size_t i = 0; i < count; ++i)
      starts[i] = kept[i].end - lesser(series_[columns[i]].size, kept[i].size());
    std::array<u64, kMostTokens> values;
    kernels_.read_values(block_.data(), {starts.data(), count}, columns.data(), stencils_.data(),
                         values.data());

    const bool has_literals = has_markers(kept[count - 1].end);
    for (size_t i = 0; i < count; ++i) {
      Series& series = series_[columns[i]];
      if (kept[i].end - starts[i] != series.size) continue;
      if (has_literals) [[unlikely]]
        copy_with_literals(starts[i]);
      u8* const number = &numbers_[out_.numbers];
      size_t size = 0;
      if (series.packed_size != 0) {
        size = put_identifier(kept[i], columns[i], number);
      } else if (values[i] != kNoValue) {
        size = put_number(zigzag(values[i] - std::exchange(series.last, values[i])), number);
      }
      if (size == 0) continue;
      copy_text(&block_[out_.block], starts[i] - out_.block, &text_[out_.text]);
      out_.text += starts[i] - out_.block;
      out_.block = kept[i].end;
      put_marker(columns[i], size);
    }
  }

  // In the bytes that are yet to be copied.
  bool has_markers(size_t end) {
    std::array<u32, kPiece + kListSlack> list;
    // What was found clean stays so, or a long stretch with no tokens would be searched many times.
    for (clean_ = std::max(clean_, out_.block); clean_ < end;
         clean_ += lesser<size_t>(kPiece, end - clean_)) {
      const Bytes piece = block_.subspan(clean_, lesser<size_t>(kPiece, end - clean_));
      if (kernels_.find_markers(piece, layout_.first_marker, static_cast<u8>(layout_.markers()),
                                list.data()) != list.data())
        return true;
    }
    return false;
  }

  void copy_with_literals(size_t end) {
    const size_t markers = layout_.markers();
    for (; out_.block < end; ++out_.block) {
      const u8 byte = block_[out_.block];
      if (static_cast<u8>(byte - layout_.first_marker) >= markers) {
        text_[out_.text++] = byte;
      } else {
        numbers_[out_.numbers] = byte;
        put_marker(static_cast<u8>(markers - 1), 1);
      }
    }
  }

  // Its number is in place, and has this size.
  void put_marker(u8 column, size_t size) {
    series_[column].heads += 1;
    series_[column].tails += static_cast<u32>(size - 1);
    text_[out_.text++] = layout_.first_marker + column;
    order_[out_.order++] = column;
    out_.numbers += size;
  }

  // Linear probing. If the next few slots are all taken, the last of them is used again.
  Known& slot_for(u64 hash, u32 tag) {
    Known* slot = &known_[hash >> (64 - known_bits_)];
    for (size_t i = 0; i < kProbes && slot->tag != tag && slot->tag != 0; ++i) ++slot;
    return *slot;
  }

  // Returns 0 if it does not fit.
  size_t put_identifier(Token token, u8 column, u8* out) {
    const Series& series = series_[column];
    const u64 hash = hash_of(block_.data(), token);
    const u32 tag = static_cast<u32>(hash >> 16) << 8 | token.size();
    Known& known = slot_for(hash, tag);
    size_t size = 0;
    // No two columns of identifiers have one size, so an equal token was in this column.
    if (known.tag == tag &&
        std::memcmp(&block_[known.begin], &block_[token.begin], token.size()) == 0) {
      size = put_number(series.heads + 1 - known.number, out);
    } else if (pack(&block_[token.begin], layout_.columns[column], out + 1)) {
      out[0] = 0;
      size = 1 + series.packed_size;
    }
    if (size != 0) known = {token.begin, series.heads + 1, tag};
    return size;
  }

  std::vector<Numbers> sort_numbers() {
    std::vector<Numbers> sorted;
    std::array<u8*, kMostColumns + 1> heads;
    std::array<u8*, kMostColumns + 1> tails;
    u8* next = sorted_.data();
    for (size_t i = 0; i < series_.size(); ++i) {
      heads[i] = std::exchange(next, next + series_[i].heads);
      tails[i] = std::exchange(next, next + series_[i].tails + 8);
      sorted.push_back({{heads[i], series_[i].heads}, {tails[i], series_[i].tails}});
    }
    const u8* from = numbers_.data();
    const size_t literal = series_.size() - 1;
    for (const u8 column : order_.first(out_.order)) {
      const u8 head = *heads[column]++ = *from++;
      size_t size = column == literal ? 0 : tail_size_of(head);
      if (series_[column].packed_size != 0 && head == 0) {
        size = series_[column].packed_size;
        std::memcpy(tails[column], from, size);
      } else {
        std::memcpy(tails[column], from, 8);
      }
      tails[column] += size;
      from += size;
    }
    return sorted;
  }

  Bytes block_;
  const Layout& layout_;
  ScanKernels kernels_ = scan_kernels();
  MutableBytes text_;
  MutableBytes sorted_;
  Workspace::Scope scope_;  // the arrays above are the result, and those below end with this object
  MutableBytes order_;      // the column of each token
  MutableBytes numbers_;    // its head and its tail, which are never longer than the token
  std::span<Known> known_;
  unsigned known_bits_;
  std::vector<Stencil> stencils_;
  std::vector<Series> series_;
  std::array<u8, 1 << kKeyBits> counter_of_key_;
  std::array<u8, kLongestIdentifier + 2> identifier_of_size_;
  Cursors out_;
  size_t clean_ = 0;  // no byte from out_.block up to here looks like a marker
};

}  // namespace

Streams take_out(Bytes block, const Plan& plan, Workspace& workspace) {
  return Taker(block, plan, workspace).run();
}

size_t take_out_memory(size_t size) {
  return 4 * size + kGaps + sizeof(Known) * ((size_t{1} << known_bits_for(size)) + kProbes) +
         5 * Workspace::kOverhead;
}

}  // namespace lanezip::counters
