// Sorts the tokens of a sample into candidate columns, and estimates what each would gain by
// leaving the text.
//
// A byte method pays dearly for a number that it has not seen: for its new digits, and for the copy
// or the context that they break. A difference pays for the digits alone. With a number that has
// been there before, such as a line number or a process id, it is the other way round: the words
// around it foretell it, and a difference does not.
#include "codecs/counters/plan.h"

#include <bitset>

#include "base/hot_loop.h"
#include "codecs/records/syntax.h"

namespace lanezip::counters {
namespace {

// Costs in bits. They were measured on logs, where half or twice any of them changes the size by
// less than 1%.
constexpr i64 kBreak = 12;            // of a copy or a context, by a new number
constexpr i64 kKnownNumber = 3;       // in the text, if it is not the column's last
constexpr i64 kStepOverhead = 2;      // of a difference, beyond its own bits
constexpr i64 kNewIdentifier = 50;    // in the text, beyond four bits a digit
constexpr i64 kKnownIdentifier = 3;   // of a distance, beyond what the text would pay
constexpr i64 kColumnOverhead = 400;  // its shape, and the tables of its streams

// A sample shows only a few of the values that come again. That matters if the steps to them are
// long, as for times in no order, so each that it does show counts several times.
constexpr i64 kLongStep = 16;
constexpr i64 kUnsampledRepeats = 4;

// Moving tokens takes time, so a block must gain a bit for every so many bytes.
constexpr size_t kBytesForEachBit = 256;
// Each marker is a byte value that cannot be the code of a word.
constexpr size_t kMostPlanned = 31;
// These bound the time and the memory of a census.
constexpr size_t kMostTokensOfSample = 1024;
constexpr size_t kMostCandidates = 1024;

// Digits before the last 16 hardly ever change, and stay in the text.
Column counter_like(Bytes token) {
  size_t size = 0;
  for (size_t digits = 0; size < lesser(token.size(), kLongestCounter) && digits < records::kDigits;
       ++size) {
    digits += records::is_digit(token[token.size() - 1 - size]) ? 1 : 0;
  }
  Column column{.size = static_cast<u8>(size)};
  std::ranges::transform(token.last(size), column.shape.begin(),
                         [](u8 byte) { return records::is_digit(byte) ? u8{'0'} : byte; });
  return column;
}

std::optional<Column> identifier_like(Bytes token) {
  if (token.size() < kShortestIdentifier || token.size() > kLongestIdentifier) return {};
  Column column{.kind = Kind::counter, .size = static_cast<u8>(token.size())};
  for (size_t i = 0; i < token.size(); ++i) {
    const u8 byte = token[i];
    const bool is_letter = static_cast<u8>((byte | 0x20) - 'a') < 6;
    if (!is_letter && !records::is_digit(byte) && byte != '-') return {};
    // A few letters at the start may be the end of a word, with a counter after it.
    if (is_letter && i >= 4) column.kind = byte >= 'a' ? Kind::lower_hex : Kind::upper_hex;
    column.shape[i] = byte == '-' ? '-' : '0';
  }
  return column.kind != Kind::counter ? std::optional(column) : std::nullopt;
}

// The tokens of one key. Their shape is the one that most of them have, which is found as in Boyer
// and Moore's majority vote: it gives way when as many have not fitted it as have.
struct Candidate {
  u32 key = 0;
  Column column{};
  Stencil stencil{};
  i32 lead = 0;

  u32 sample = 0;  // that `last` is from
  u64 last = kNoValue;
  u64 last_step = 0;

  u64 least = kNoValue;
  u64 most = 0;

  u32 changes = 0;
  u32 unseen = 0;       // values that had not come before
  u32 small_steps = 0;  // to those of them
  u32 step_bits = 0;    // of all the steps to them
  i64 saving = 0;       // in bits, on those values
  i64 loss = 0;         // and on the others, if the step is short
  i64 long_loss = 0;

  // Whether each new value is near the last: within a 32nd of itself, and typically within a
  // 16th of their whole range. Other numbers are sizes, durations or times in no order. They gain
  // a little beside a counter. By themselves they are a table, whose text has no context to break.
  [[nodiscard]] bool is_regular() const {
    return column.kind != Kind::counter ||
           (2 * small_steps > unseen && step_bits + 4 * unseen <= bit_count(most - least) * unseen);
  }
  [[nodiscard]] i64 gain() const {
    return saving - loss - long_loss * (is_regular() ? 1 : kUnsampledRepeats);
  }
  [[nodiscard]] bool is_clock() const {
    constexpr size_t kDigitsOfUnixTime = 10;
    const bool is_whole = column.digits() == column.size;
    return column.kind == Kind::counter && is_regular() &&
           (is_whole ? column.size >= kDigitsOfUnixTime
                     : std::ranges::count(column.bytes(), ':') >= 2);
  }
};

class Census {
 public:
  Census(Bytes block, std::span<const Stretch> samples) : block_(block) {
    candidates_.reserve(64);
    hot_loop([&] {
      for (const Stretch sample : samples) add(sample);
    });
  }

  [[nodiscard]] size_t bytes_read() const { return bytes_read_; }
  [[nodiscard]] const std::vector<Candidate>& candidates() const { return candidates_; }

 private:
  static constexpr unsigned kSeenBits = 18;

  void add(Stretch sample) {
    size_t count = 0;
    const size_t end = for_each_piece(block_, sample, kernels_, [&](std::span<const Token> tokens) {
      for (const Token token : tokens) {
        const std::optional<Column> identifier = identifier_like(bytes_of(token));
        identifier ? add_identifier(token, *identifier) : add_counter(token);
      }
      count += tokens.size();
      return count < kMostTokensOfSample;
    });
    bytes_read_ += end - sample.begin;
    ++sample_;
  }

  void add_counter(Token token) {
    Candidate* const own = candidate_for(key_of(block_.data(), token));
    if (own == nullptr) return;
    u64 value = value_of(token, *own);
    if (value == kNoValue) {
      if (--own->lead >= 0) return;
      const Column column = counter_like(bytes_of(token));
      *own = {own->key, column, Stencil(column)};
      value = value_of(token, *own);
    }
    ++own->lead;
    const bool is_new = is_unseen((value << 6 ^ token.size()) * kHashFactor);
    own->least = std::min(own->least, value);
    own->most = std::max(own->most, value);
    const u64 last = std::exchange(own->last, value);
    const bool follows_last = std::exchange(own->sample, sample_) == sample_;
    if (last == kNoValue || value == last) return;
    ++own->changes;
    if (!follows_last) return;
    const u64 step = zigzag(value - last);
    const bool is_steady = step == std::exchange(own->last_step, step);
    if (!is_new) {
      const i64 bits = is_steady ? 1 : bit_count(step) + kStepOverhead;
      (bits > kLongStep ? own->long_loss : own->loss) += bits - kKnownNumber;
      return;
    }
    own->saving += kBreak;
    ++own->unseen;
    own->small_steps += step < value / 32 ? 1 : 0;
    own->step_bits += bit_count(step / 2);
  }

  void add_identifier(Token token, const Column& column) {
    Candidate* const own = candidate_for((1 << kKeyBits) + column.size);
    if (own == nullptr) return;
    if (column != own->column) {
      if (--own->lead >= 0) return;
      *own = {own->key, column};
    }
    ++own->lead;
    if (!is_unseen(hash_of(block_.data(), token))) {
      own->loss += kKnownIdentifier;
      return;
    }
    own->saving += kNewIdentifier;
    own->changes = ++own->unseen;
  }

  [[nodiscard]] Bytes bytes_of(Token token) const {
    return block_.subspan(token.begin, token.size());
  }

  [[nodiscard]] u64 value_of(Token token, const Candidate& candidate) const {
    if (candidate.column.size == 0 || candidate.column.size > token.size()) return kNoValue;
    const u32 start = token.end - candidate.column.size;
    const u8 only_stencil = 0;
    u64 value = kNoValue;
    kernels_.read_values(block_.data(), {&start, 1}, &only_stencil, &candidate.stencil, &value);
    return value;
  }

  // Null if there is no room.
  Candidate* candidate_for(u32 key) {
    if (index_[key] == 0) {
      if (candidates_.size() == kMostCandidates) return nullptr;
      candidates_.push_back({key});
      index_[key] = static_cast<u16>(candidates_.size());
    }
    return &candidates_[index_[key] - 1];
  }

  bool is_unseen(u64 hash) {
    const size_t bit = hash >> (64 - kSeenBits);
    const bool was_seen = seen_[bit];
    seen_[bit] = true;
    return !was_seen;
  }

  Bytes block_;
  ScanKernels kernels_ = scan_kernels();
  size_t bytes_read_ = 0;
  u32 sample_ = 0;
  std::vector<Candidate> candidates_;
  // 1 + the candidate of each key, and then of each size of identifier.
  std::array<u16, (1 << kKeyBits) + kLongestIdentifier + 1> index_{};
  std::bitset<1 << kSeenBits> seen_;
};

// The run of byte values beyond ASCII that the samples use least. UTF-8 has none of the highest.
u8 first_marker_for(Bytes block, std::span<const Stretch> samples, size_t markers) {
  std::array<u32, 256> counts{};
  for (const Stretch sample : samples) {
    for (const u8 byte : block.subspan(sample.begin, lesser(sample.size(), kKiB))) ++counts[byte];
  }
  size_t best = 0;
  u32 least = ~0U;
  for (size_t first = 256 - markers; first >= 128; --first) {
    u32 sum = 0;
    for (size_t i = 0; i < markers; ++i) sum += counts[first + i];
    if (sum >= least) continue;
    best = first;
    least = sum;
  }
  return static_cast<u8>(best);
}

}  // namespace

bool may_have_counters(const Survey& survey) {
  // Prose and binary data seldom have so many by chance, and a log of 16 KiB nearly always has.
  constexpr u32 kLeastChanges = 6;
  // 16 KiB either way, or less in a short block.
  const size_t spots = survey.thorough() ? 16 : 64;
  const Census census(survey.block(), survey.spots({0, survey.block().size()}, spots));
  return std::ranges::any_of(census.candidates(),
                             [](const Candidate& own) { return own.changes >= kLeastChanges; });
}

std::optional<Plan> make_plan(Bytes block, std::span<const Stretch> samples) {
  // With fewer new values in the samples, a gain may be chance.
  constexpr u32 kLeastUnseen = 3;
  const Census census(block, samples);
  const auto gain_of = [&](const Candidate* own) {
    return own->gain() * static_cast<i64>(block.size()) / static_cast<i64>(census.bytes_read()) -
           kColumnOverhead;
  };
  std::vector<const Candidate*> chosen;
  for (const Candidate& own : census.candidates()) {
    if (own.unseen >= kLeastUnseen && gain_of(&own) > 0) chosen.push_back(&own);
  }
  std::ranges::stable_sort(chosen, std::greater(), &Candidate::gain);
  chosen.resize(std::min(chosen.size(), kMostPlanned));

  Plan plan;
  size_t regular_gain = 0;
  for (const Candidate* own : chosen) {
    plan.layout.columns.push_back(own->column);
    plan.keys.push_back(own->key);
    plan.has_clock |= own->is_clock();
    if (own->is_regular()) regular_gain += gain_of(own);
  }
  if (regular_gain <= block.size() / kBytesForEachBit) return {};
  plan.layout.first_marker = first_marker_for(block, samples, plan.layout.markers());
  return plan;
}

}  // namespace lanezip::counters
