// The decoder's pass over a text. Each piece takes three short loops: over the numbers of its
// markers, over their digits, and one that copies text and tokens in turn. That one has no branch
// on the kind of a token, since by then each is some bytes at an address.
#include "base/hot_loop.h"
#include "codecs/counters/streams.h"

namespace lanezip::counters {
namespace {

constexpr size_t kTextPiece = 2 * kKiB;
constexpr size_t kBatch = 64;  // of tokens
// What copy_text() may overwrite, and a slot after it.
constexpr size_t kOvershoot = 128 + sizeof(Slot);

void unpack(const u8* packed, const Column& column, Slot& slot) {
  const char* const digits =
      column.kind == Kind::lower_hex ? "0123456789abcdef" : "0123456789ABCDEF";
  size_t count = 0;
  for (size_t i = 0; i < column.size; ++i) {
    const bool is_digit = column.shape[i] == '0';
    slot[i] = is_digit ? digits[packed[count / 2] >> count % 2 * 4 & 15] : column.shape[i];
    count += is_digit ? 1 : 0;
  }
}

class Restorer {
 public:
  Restorer(const Layout& layout, const Streams& streams, MutableBytes block, Workspace& workspace)
      : layout_(layout), text_(streams.text), block_(block), stencils_(layout.markers()) {
    size_t total = 0;
    for (size_t i = 0; i < layout.markers(); ++i) {
      const auto [heads, tails] = streams.numbers[i];
      Series own{heads.data(), heads.data() + heads.size(), tails.data(),
                 tails.data() + tails.size()};
      const Column* const column = i < layout.columns.size() ? &layout.columns[i] : nullptr;
      own.size = column != nullptr ? column->size : 1;
      own.is_counter = column != nullptr && column->kind == Kind::counter;
      total += heads.size() * own.size;
      require_intact(total <= block.size(), "the counters are too many for their block");
      if (own.is_counter) stencils_[i] = Stencil(*column);
      if (column != nullptr && !own.is_counter) {
        own.packed_size = static_cast<u32>(divide_up(column->digits(), 2));
        own.places = workspace.take<u32>(heads.size()).data();
      }
      series_.push_back(own);
    }
  }

  void run() {
    std::array<u32, kTextPiece + kListSlack> list;
    for (size_t begin = 0; begin < text_.size(); begin += kTextPiece) {
      const Bytes piece = text_.subspan(begin, lesser(kTextPiece, text_.size() - begin));
      const u32* const end = kernels_.find_markers(piece, layout_.first_marker,
                                                   static_cast<u8>(layout_.markers()), list.data());
      for (const u32* next = list.data(); next < end; next += lesser<size_t>(kBatch, end - next)) {
        restore(begin, {next, lesser<size_t>(kBatch, end - next)});
      }
    }
    require_intact(text_.size() - read_ == block_.size() - written_, kWrongSize);
    std::ranges::copy(text_.subspan(read_), block_.data() + written_);
    for (const Series& own : series_) {
      require_intact(own.head == own.heads_end && own.tail == own.tails_end,
                     "there is more coded data than its block needs");
    }
  }

 private:
  static constexpr const char* kWrongSize =
      "a text and its counters do not have the size of their block";

  struct Series {
    const u8* head;
    const u8* heads_end;
    const u8* tail;
    const u8* tails_end;
    u64 last = 0;           // the value of a counter, or the count of identifiers so far
    u32* places = nullptr;  // of those in the block
    u32 size = 0;           // of a token
    u32 packed_size = 0;    // of a new identifier
    bool is_counter = false;

    u8 next_head() {
      require_intact(head != heads_end, kTooFew);
      return *head++;
    }
    const u8* next_tail(size_t count) {
      require_intact(count <= static_cast<size_t>(tails_end - tail), kTooFew);
      return std::exchange(tail, tail + count);
    }
    u64 next_number() {
      const u8 own = next_head();
      require_intact(own != kNoHead, "a number is too long");
      return number_of(own, next_tail(tail_size_of(own)));
    }
    static constexpr const char* kTooFew = "a column has fewer tokens than markers";
  };

  // Where the bytes of a token will be by the time that it is copied to `place`.
  const u8* source_of(u8 column, size_t place, Slot& slot) {
    Series& own = series_[column];
    if (column == layout_.columns.size()) {
      slot[0] = own.next_head();
      return slot.data();
    }
    const u64 distance = own.next_number();
    require_intact(distance <= own.last, "an identifier repeats one that is not there");
    require_intact(place <= block_.size(), kWrongSize);
    own.places[own.last++] = static_cast<u32>(place);
    if (distance != 0) return block_.data() + own.places[own.last - 1 - distance];
    unpack(own.next_tail(own.packed_size), layout_.columns[column], slot);
    return slot.data();
  }

  // The markers are at these offsets from `base`.
  void restore(size_t base, std::span<const u32> markers) {
    const u8* const text = text_.data() + base;
    std::array<u8, kBatch> columns;
    std::array<u64, kBatch> values;
    std::array<const u8*, kBatch> sources;
    size_t growth = written_ - read_;  // from an offset in the text to one in the block
    u64 most = 0;
    for (size_t i = 0; i < markers.size(); ++i) {
      columns[i] = text[markers[i]] - layout_.first_marker;
      Series& own = series_[columns[i]];
      if (own.is_counter) [[likely]] {
        values[i] = own.last += unzigzag(own.next_number());
        most = std::max(most, values[i]);
        sources[i] = counters_[i].data();
      } else {
        values[i] = 0;
        sources[i] = source_of(columns[i], base + markers[i] + growth, others_[i]);
      }
      growth += own.size - 1;
    }
    const size_t end = base + markers.back() + 1 + growth;
    require_intact(most < kValueLimit, "a counter has too many digits");
    require_intact(end <= block_.size(), kWrongSize);

    std::array<u8, records::kDigits * kBatch + 64> digits;
    write_digits_({values.data(), markers.size()}, digits.data());
    kernels_.spell(digits.data(), {columns.data(), markers.size()}, stencils_.data(),
                   counters_.data());

    const u8* from = text_.data() + read_;
    u8* to = block_.data() + written_;
    const bool has_room = end + kOvershoot <= block_.size();
    for (size_t i = 0; i < markers.size(); ++i) {
      const u8* const marker = text + markers[i];
      const size_t size = series_[columns[i]].size;
      if (has_room) [[likely]] {
        to = copy_text(from, marker - from, to);
        store(to, load<Slot>(sources[i]));
      } else {
        to = std::copy(from, marker, to);
        std::memcpy(to, sources[i], size);
      }
      to += size;
      from = marker + 1;
    }
    read_ = from - text_.data();
    written_ = end;
  }

  const Layout& layout_;
  Bytes text_;
  MutableBytes block_;
  size_t read_ = 0;
  size_t written_ = 0;
  ScanKernels kernels_ = scan_kernels();
  void (*write_digits_)(std::span<const u64>, u8*) = records::text_kernels().write_digits;
  std::vector<Stencil> stencils_;
  std::vector<Series> series_;
  alignas(64) std::array<Slot, kBatch> counters_{};
  alignas(64) std::array<Slot, kBatch> others_{};
};

}  // namespace

void put_back(const Layout& layout, const Streams& streams, MutableBytes block,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  Restorer restorer(layout, streams, block, workspace);
  hot_loop([&] { restorer.run(); });
}

size_t put_back_memory(size_t size) {
  return size / kShortestIdentifier * sizeof(u32) + kMostColumns * Workspace::kOverhead;
}

}  // namespace lanezip::counters
