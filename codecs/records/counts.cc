// There are three streams. `counts` has a byte for each count from 1 to 255, which stands for the
// delimiter and that number. For each 0 there, `runs` has a count of zeros, or a 0 for the next
// stretch of `others`, such as the end of a line and the cell after it.
#include "codecs/records/counts.h"

#include <algorithm>
#include <cstdlib>

#include "base/hot_loop.h"
#include "codecs/records/recurrence.h"
#include "codecs/stages/survey.h"

namespace lanezip::records {
namespace {

constexpr size_t kLongestRun = 255;  // it is one byte
constexpr size_t kMostVarint = varint_size(~u32{0});

// The delimiter and a 0, four times.
u64 four_zeros(u8 delimiter) {
  return (delimiter | u64{'0'} << 8) * 0x0001000100010001;
}

struct Count {
  u32 value = 0;
  u32 size = 0;  // with its delimiter, or 0 if there is no count
};

inline Count count_at(const u8* at, size_t left, u8 delimiter) {
  // A digit becomes 0 to 9. Adding 128 - 10 then sets the top bit of any other byte.
  const u32 digits = load<u32>(at + 1) ^ 0x30303030;
  const u32 others = ((digits + 0x76767676) | digits) & 0x80808080;
  const auto size = static_cast<u32>(lesser<size_t>(std::countr_zero(others) / 8, left - 1));
  if (*at != delimiter || size == 0 || size > 3) return {};
  const u32 aligned = digits << (24 - 8 * size);
  const u32 value = (aligned & 255) * 100 + (aligned >> 8 & 255) * 10 + (aligned >> 16 & 255);
  if (value > 255 || (size > 1 && at[1] == '0')) return {};
  return {value, 1 + size};
}

// There is at least one. The last may be the start of a longer number, whose rest is then another
// stretch.
inline size_t zeros_at(const u8* at, size_t left, u64 pattern) {
  const size_t most = lesser(left / 2, kLongestRun);
  size_t count = 0;
  u64 differences = 0;
  while (count < most && (differences = load<u64>(at + 2 * count) ^ pattern) == 0) count += 4;
  return lesser(count + std::countr_zero(differences) % 64 / 16, most);
}

// Each span is cut down to what it holds. Returns false if one is too short.
bool split_counts(Bytes text, u8 delimiter, MutableBytes& counts, MutableBytes& runs,
                  MutableBytes& others) {
  u8* count = counts.data();
  u8* const last_count = count + counts.size();
  u8* run = runs.data();
  u8* other = others.data();
  const u8* const end = text.data() + text.size();
  for (const u8* at = text.data(); at != end;) {
    if (count == last_count) return false;
    const Count own = count_at(at, end - at, delimiter);
    *count++ = static_cast<u8>(own.value);
    if (own.value != 0) {
      at += own.size;
    } else if (own.size != 0) {
      const size_t zeros = zeros_at(at, end - at, four_zeros(delimiter));
      *run++ = static_cast<u8>(zeros);
      at += 2 * zeros;
    } else {
      const u8* const first = at++;
      while (at != end && count_at(at, end - at, delimiter).size == 0) ++at;
      const auto size = static_cast<size_t>(at - first);
      if (other - others.data() + kMostVarint + size > others.size()) return false;
      *run++ = 0;
      other = std::copy(first, at, store_varint(other, size));
    }
  }
  counts = {counts.data(), count};
  runs = {runs.data(), run};
  others = {others.data(), other};
  return true;
}

// Whether seven counts in eight are below 8. The six bytes that `lz` hashes then hold too few bits
// to tell places apart.
bool are_small(Bytes counts) {
  return 8 * static_cast<size_t>(std::ranges::count_if(counts, [](u8 own) { return own >= 8; })) <
         counts.size();
}

// As the pixels of a photograph are: neighbours differ by less than a quarter of what distant
// counts do. Differences then take two bits less than the counts.
bool are_smooth(Bytes counts) {
  constexpr size_t kPairs = 512;
  if (counts.size() < 2 * kPairs) return false;
  size_t near = 0;
  size_t far = 0;
  for (size_t i = 0; i < kPairs; ++i) {
    const size_t at = scattered(i, counts.size() - 1);
    near += std::abs(counts[at] - counts[at + 1]);
    far += std::abs(counts[at] - counts[scattered(i + 1, counts.size() - 1)]);
  }
  return 4 * near < far;
}

// A count's digits from the second byte up, and above them its size with the delimiter.
constexpr auto kSpelledCounts = [] {
  std::array<u64, 256> spelled{};
  for (u32 value = 1; value < spelled.size(); ++value) {
    u64 size = 1;
    for (u32 rest = value; rest != 0; rest /= 10, ++size)
      spelled[value] = (spelled[value] | ('0' + rest % 10)) << 8;
    spelled[value] |= size << 32;
  }
  return spelled;
}();

}  // namespace

void put_counts(Bytes text, u8 delimiter, StreamWriter& writer) {
  Workspace& workspace = writer.workspace();
  const Workspace::Scope scope(workspace);
  MutableBytes counts = workspace.take<u8>(text.size() / 2);
  MutableBytes runs = workspace.take<u8>(text.size() / 2);
  MutableBytes others = workspace.take<u8>(text.size() / 2);
  if (!hot_loop([&] { return split_counts(text, delimiter, counts, runs, others); })) {
    return writer.give_up();
  }
  writer.put_bytes({&delimiter, 1});
  writer.put_varint(text.size());
  writer.spend(text.size());
  const bool recur = stretches_recur(counts);
  // The counts of a sparse matrix recur by chance, but then its many runs do not.
  if (recur && are_small(counts) && (runs.size() < counts.size() / 8 || stretches_recur(runs))) {
    writer.put_stream(counts, Content::sorted);
    writer.put_stream(runs, Content::sorted);
  } else {
    writer.put_smaller_of(counts, are_smooth(counts) ? Content::smooth_bytes : Content::symbols,
                          recur);
    writer.put_stream(runs, Content::text);
  }
  writer.put_stream(others, Content::text);
}

size_t put_counts_memory(size_t size) {
  return 3 * (size / 2 + Workspace::kOverhead);
}

Bytes get_counts(StreamReader& reader) {
  constexpr const char* kWrongCounts = "the counts of a matrix do not fit its text";
  const u8 delimiter = reader.bytes(1)[0];
  const size_t size = reader.varint(reader.block_size());
  const Bytes counts = reader.stream();
  ByteReader runs(reader.stream(), kWrongCounts);
  ByteReader others(reader.stream(), kWrongCounts);
  // It is taken last, so what is written past its end lands on nothing.
  const MutableBytes text = reader.take_room(size);
  const std::array<u64, 4> zeros{four_zeros(delimiter), four_zeros(delimiter),
                                 four_zeros(delimiter), four_zeros(delimiter)};
  u8* const out = text.data();
  size_t done = 0;
  for (const u8 count : counts) {
    require_intact(done < size, kWrongCounts);
    if (count != 0) {
      store(out + done, static_cast<u32>(kSpelledCounts[count]) | delimiter);
      done += kSpelledCounts[count] >> 32;
    } else if (const size_t run = runs.bytes(1)[0]; run != 0) {
      require_intact(2 * run <= size - done, kWrongCounts);
      for (size_t i = 0; i < 2 * run; i += sizeof zeros) store(out + done + i, zeros);
      done += 2 * run;
    } else {
      const Bytes other = others.bytes(others.varint(size - done));
      std::ranges::copy(other, out + done);
      done += other.size();
    }
  }
  require_intact(done == size && runs.empty() && others.empty(), kWrongCounts);
  return text;
}

}  // namespace lanezip::records
