// In a log or a table, what repeats once repeats again, between the same two ends. So a source is
// given by the earlier repeat that starts nearest to it, and an end by the one that ends nearest.
// The differences are mostly 0 or 1, which adaptive codes learn. Where a few changed bytes break a
// repeat, its second part has the distance of the first, and that costs under a bit.
#include "codecs/stages/repeats/list.h"

#include <algorithm>
#include <array>

#include "entropy/adaptive_number.h"

namespace lanezip::repeats {
namespace {

constexpr unsigned kWidthBits = 5;
// An end that is further from that of an earlier repeat has nothing to do with it.
constexpr i64 kNearEnd = 8;

void put_number(BitWriter& writer, size_t number) {
  writer.put(bit_count(number), kWidthBits);
  writer.put(number, bit_count(number));
}

size_t get_number(BitReader& reader) {
  return reader.get(static_cast<unsigned>(reader.get(kWidthBits)));
}

i64 end_of(Copy repeat) {
  return i64{repeat.position} + repeat.length;
}

// The first repeat that ends after `position`.
size_t first_ending_after(List repeats, i64 position) {
  return std::ranges::upper_bound(repeats, position, {}, end_of) - repeats.begin();
}

// A repeat, as it is coded. `earlier` below means all repeats before it.
struct Fields {
  bool same_distance = false;  // as the one before
  u32 gap = 0;                 // since the end of that one
  u32 back = 0;           // the source is near the start of this repeat, counting back; 0: its own
  i64 source_offset = 0;  // from that start
  bool aligned = false;   // the source ends near the end of an earlier repeat,
  u32 steps = 0;          // so many after the first that ends beyond the source's start
  i64 end_offset = 0;     // from that end
  u32 extra = 0;          // if not aligned: the length beyond kShortest
};

// Code is AdaptiveEncoder, which reads the fields, or AdaptiveDecoder, which fills them.
class ListModel {
 public:
  template <typename Code>
  void code(Code& coder, Fields& fields) {
    coder.code(same_distance_[was_same_], fields.same_distance);
    const bool same = was_same_ = fields.same_distance;
    coder.code(gap_[same], fields.gap);
    if (!same) {
      coder.code(back_, fields.back);
      coder.code_signed(source_offset_[fields.back == 0], fields.source_offset);
    }
    coder.code(aligned_[same], fields.aligned);
    if (fields.aligned) {
      coder.code(steps_[same], fields.steps);
      coder.code_signed(end_offset_[same], fields.end_offset);
    } else {
      coder.code(extra_[same], fields.extra);
    }
  }

 private:
  bool was_same_ = false;
  std::array<AdaptiveBit, 2> same_distance_, aligned_;
  std::array<AdaptiveNumber, 2> gap_, source_offset_, steps_, end_offset_, extra_;
  AdaptiveNumber back_;
};

// With the repeat itself as the last of `repeats`.
void describe_source(List repeats, i64 source, Fields& fields) {
  size_t near = std::ranges::lower_bound(repeats, source, {}, &Copy::position) - repeats.begin();
  if (near != 0 && source - repeats[near - 1].position < repeats[near].position - source) --near;
  fields.back = static_cast<u32>(repeats.size() - 1 - near);
  fields.source_offset = source - repeats[near].position;
}

Fields describe(List repeats) {
  const Copy repeat = repeats.back();
  const List earlier = repeats.first(repeats.size() - 1);
  const i64 source = repeat.position - repeat.distance;
  Fields fields{
      .same_distance = !earlier.empty() && earlier.back().distance == repeat.distance,
      .gap = static_cast<u32>(repeat.position - (earlier.empty() ? 0 : end_of(earlier.back()))),
      .extra = static_cast<u32>(repeat.length - kShortest)};
  describe_source(repeats, source, fields);
  const size_t near = first_ending_after(earlier, source + repeat.length - kNearEnd - 1);
  if (near != earlier.size()) {
    fields.steps = static_cast<u32>(near - first_ending_after(earlier, source));
    fields.end_offset = source + repeat.length - end_of(earlier[near]);
    fields.aligned = fields.end_offset >= -kNearEnd;
  }
  return fields;
}

Copy checked(i64 position, i64 length, i64 distance, size_t size) {
  require_intact(length >= i64{kShortest} && distance > 0 && distance <= position &&
                     position + length <= static_cast<i64>(size),
                 "a repeat lies outside its block");
  return {static_cast<u32>(position), static_cast<u32>(length), static_cast<u32>(distance)};
}

Copy rebuild(const Fields& fields, List earlier, size_t size) {
  constexpr const char* kNoSuchRepeat = "a repeat refers to one that does not exist";
  const i64 position = (earlier.empty() ? 0 : end_of(earlier.back())) + fields.gap;
  require_intact((fields.same_distance ? 1 : fields.back) <= earlier.size(), kNoSuchRepeat);
  const i64 near = fields.back == 0 ? position : earlier[earlier.size() - fields.back].position;
  const i64 source =
      fields.same_distance ? position - earlier.back().distance : near + fields.source_offset;
  if (!fields.aligned) return checked(position, kShortest + fields.extra, position - source, size);
  const size_t ending = first_ending_after(earlier, source) + fields.steps;
  require_intact(ending < earlier.size(), kNoSuchRepeat);
  return checked(position, end_of(earlier[ending]) + fields.end_offset - source, position - source,
                 size);
}

std::span<Copy> take_list(BitReader& reader, size_t most, Workspace& workspace) {
  const size_t count = get_number(reader);
  require_intact(count <= most, "a block has too many repeats");
  return workspace.take<Copy>(count);
}

// At most half of what the repeats save. A list that needs more is not worth writing.
size_t coded_room(size_t count) {
  return count * kShortest / 2 + 8;
}

}  // namespace

bool write_list(BitWriter& writer, List repeats, size_t room, Workspace& workspace) {
  put_number(writer, repeats.size());
  if (repeats.empty()) return writer.size() <= room;
  const Workspace::Scope scope(workspace);
  const auto coded = workspace.take<u8>(std::min(coded_room(repeats.size()), room));
  AdaptiveEncoder coder(coded);
  ListModel model;
  for (size_t count = 1; count <= repeats.size(); ++count) {
    Fields fields = describe(repeats.first(count));
    model.code(coder, fields);
  }
  const size_t size = coder.finish();
  put_number(writer, size / 4);
  if (size == 0 || writer.size() + size > room) return false;
  writer.put_bytes(coded.first(size));
  return true;
}

size_t write_list_memory(size_t size) {
  return coded_room(size / kShortest) + Workspace::kOverhead;
}

List read_list(BitReader& reader, size_t size, Workspace& workspace) {
  const auto repeats = take_list(reader, size / kShortest, workspace);
  if (repeats.empty()) return repeats;
  AdaptiveDecoder coder(reader.get_bytes(4 * get_number(reader)));
  ListModel model;
  for (size_t i = 0; i < repeats.size(); ++i) {
    Fields fields;
    model.code(coder, fields);
    repeats[i] = rebuild(fields, repeats.first(i), size);
  }
  coder.finish();
  return repeats;
}

List read_plain_list(BitReader& reader, size_t size, Workspace& workspace) {
  constexpr size_t kShortestPlain = 192;
  const auto repeats = take_list(reader, size / kShortestPlain, workspace);
  i64 covered = 0;
  for (Copy& repeat : repeats) {
    const auto position = static_cast<i64>(covered + get_number(reader));
    const auto length = static_cast<i64>(kShortestPlain + get_number(reader));
    repeat = checked(position, length, static_cast<i64>(1 + get_number(reader)), size);
    covered = end_of(repeat);
  }
  return repeats;
}

}  // namespace lanezip::repeats
