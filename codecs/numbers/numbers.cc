#include "codecs/numbers/numbers.h"

#include "base/floating_point.h"
#include "base/hot_loop.h"
#include "codecs/numbers/columns.h"
#include "codecs/numbers/header.h"
#include "codecs/numbers/series.h"
#include "codecs/stages/nested.h"
#include "codecs/stages/repeats/repeats.h"

namespace lanezip {
namespace numbers {
namespace {

// The field of the first record is at `first`. Takes the bodies from the start of `room`.
template <typename Word>
bool encode_column(Column& column, const u8* first, size_t stride, size_t count, int level,
                   MutableBytes& room, Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto values = workspace.take<Word>(count);
  const auto corrections = workspace.take<Word>(column.field.map == Map::plain ? 0 : count);
  load_keys(column.field, first, stride, values);
  const bool corrected = map_keys(column, values, corrections.data());
  const auto add = [&](std::span<Word> words, Series& series) {
    if (!encode_series(words, series, level, room, workspace)) return false;
    room = room.subspan(series.body_size());
    return true;
  };
  return add(values, column.values) && (!corrected || add(corrections, column.corrections));
}

template <typename Word>
void decode_column(const Column& column, Bytes body, u8* first, size_t stride, size_t count,
                   Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const auto words = workspace.take<Word>(count);
  decode_series(column.values, body, words, workspace);
  unmap_values(column, words);
  if (column.corrections.coder != Coder::zeros) {
    const auto corrections = workspace.take<Word>(count);
    decode_series(column.corrections, body.subspan(column.values.body_size()), corrections,
                  workspace);
    hot_loop([=] {
      for (size_t i = 0; i < count; ++i) words[i] += corrections[i];
    });
  }
  store_keys<Word>(column.field, words, first, stride);
}

bool encode_segment(Segment& segment, Bytes bytes, MutableBytes& room, Tuning tuning,
                    const Backend& backend, Workspace& workspace) {
  if (segment.kind == Segment::Kind::bytes) {
    const CodedBlock coded = encode_nested(bytes, room, tuning, backend, workspace);
    segment.method = coded.codec->number;
    segment.payload_size = coded.size;
    room = room.subspan(coded.size);
    return coded.size != 0;
  }
  const size_t stride = segment.record_size();
  const u8* first = bytes.data();
  return std::ranges::all_of(segment.columns, [&](Column& column) {
    return with_word(column.field, [&]<typename Word>(Word) {
      return encode_column<Word>(column, std::exchange(first, first + column.field.width), stride,
                                 bytes.size() / stride, tuning.level, room, workspace);
    });
  });
}

void decode_array(const Segment& array, Bytes body, u8* first, Workspace& workspace) {
  const size_t stride = array.record_size();
  for (const Column& column : array.columns) {
    with_word(column.field, [&]<typename Word>(Word) {
      decode_column<Word>(column, body, first, stride, array.size / stride, workspace);
    });
    body = body.subspan(column.values.body_size() + column.corrections.body_size());
    first += column.field.width;
  }
}

// The format's limits are the reader's to state, and a plan that broke one would lose the block.
bool keeps_the_limits(Bytes payload, size_t size, Workspace& workspace) {
  try {
    for (HeaderReader reader(payload, size); reader.next(workspace);) {
    }
    return true;
  } catch (const Error&) {
    return false;
  }
}

size_t encode(Bytes block, MutableBytes payload, Tuning tuning, const Backend& backend,
              Workspace& workspace) {
  const DefaultFloatingPoint rules;
  Plan plan = plan_block(block, tuning, workspace);
  return encode_planned(block, plan, payload, tuning, backend, workspace);
}

void decode(Bytes payload, MutableBytes block, const Backend& backend, Workspace& workspace) {
  const DefaultFloatingPoint rules;
  for (HeaderReader reader(payload, block.size()); reader.next(workspace);) {
    const Segment& segment = reader.segment();
    const MutableBytes bytes = block.subspan(reader.position(), segment.size);
    if (segment.kind == Segment::Kind::array) {
      decode_array(segment, reader.body(), bytes.data(), workspace);
    } else if (segment.kind == Segment::Kind::bytes) {
      decode_nested(segment.method, reader.body(), bytes, backend, workspace);
    } else {
      const Copy copy{static_cast<u32>(reader.position()), static_cast<u32>(segment.size),
                      static_cast<u32>(segment.distance)};
      repeats::copy_repeats(block, {&copy, 1});
    }
  }
}

// Fields of 2 bytes take the most, since their words have 4.
size_t column_memory(size_t size, int level) {
  const size_t count = most_records(size, level);
  return 2 * (sizeof(u32) * count + Workspace::kOverhead) +
         series_memory(count, sizeof(u32), level);
}

// The room for a block is for checking what a device wrote.
size_t encode_memory(size_t size, Tuning tuning, const Backend& backend) {
  return std::max({plan_memory(size, tuning.level), encode_nested_memory(size, tuning, backend),
                   size + Workspace::kOverhead +
                       std::max(column_memory(size, tuning.level), header_memory(size))});
}

size_t decode_memory(size_t size, const Backend& backend) {
  return std::max({decode_nested_memory(size, backend), column_memory(size, kFirstAdaptiveLevel),
                   header_memory(size)});
}

}  // namespace

size_t encode_planned(Bytes block, Plan& plan, MutableBytes payload, Tuning tuning,
                      const Backend& backend, Workspace& workspace) {
  const size_t size = block.size();
  MutableBytes room = payload;
  for (Segment& segment : plan.segments) {
    if (!encode_segment(segment, block.first(segment.size), room, tuning, backend, workspace)) {
      return 0;
    }
    block = block.subspan(segment.size);
  }
  const std::vector<u8> header = write_header(plan.segments, workspace);
  if (header.size() > room.size()) return 0;
  const size_t bodies = payload.size() - room.size();
  std::memmove(payload.data() + header.size(), payload.data(), bodies);
  std::ranges::copy(header, payload.begin());
  if (!keeps_the_limits(payload.first(header.size() + bodies), size, workspace)) return 0;
  return header.size() + bodies;
}

}  // namespace numbers

const Codec& numbers_codec() {
  static constexpr Codec kCodec{
      .number = 18,
      .name = "numbers",
      .block_size = [](Tuning tuning) { return codec_for_level(tuning.level)->block_size(tuning); },
      .encode = numbers::encode,
      .decode = numbers::decode,
      .encode_memory = numbers::encode_memory,
      .decode_memory = numbers::decode_memory,
      .needs_no_slack = [](Bytes) { return true; },
      .codes_parts = true,
      .nests_methods = true,
      .describe = numbers::describe,
  };
  return kCodec;
}

}  // namespace lanezip
