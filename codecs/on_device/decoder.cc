#include "codecs/on_device/decoder.h"

#include "codecs/numbers/header.h"
#include "codecs/on_device/columns.h"
#include "codecs/on_device/memory.h"
#include "codecs/stages/nested.h"
#include "entropy/number_io.h"

namespace lanezip::on_device {
namespace {

// The largest that a level writes. It bounds the steps from a byte of `lz` to its literal.
constexpr size_t kLargestDecoded = 16 * kMiB;

bool is_for_lanes(const numbers::Series& series) {
  return series.coder <= numbers::Coder::table && series.filter.clip == 0;
}

bool is_for_lanes(const numbers::Segment& segment) {
  if (segment.kind == numbers::Segment::Kind::bytes) {
    if (segment.method == store_codec().number) return segment.payload_size == segment.size;
    return segment.method == codec_for_level(1)->number && segment.size >= kLeastNested &&
           segment.payload_size != 0;
  }
  // Fields of one byte with rows in both series would take more than a block's share of memory.
  return segment.kind == numbers::Segment::Kind::array &&
         std::ranges::all_of(segment.columns, [](const numbers::Column& column) {
           return is_for_lanes(column.values) && is_for_lanes(column.corrections) &&
                  column.corrections.predictor.row_order == 0;
         });
}

std::optional<Outline> outline_of_numbers(Bytes start, size_t payload_size, size_t size) {
  BitReader outer(start);
  outer.get_bytes(get_number(outer, start.size()));
  Outline outline{{}, outer.position() / 8};
  // The reader wants a whole payload, but touches only the header.
  const Buffer payload(payload_size);
  std::memcpy(payload.data(), start.data(), outline.bodies);
  Workspace workspace(numbers::header_memory(size));
  size_t room = room_for_tables(size);
  for (numbers::HeaderReader reader(payload.first(payload_size), size); reader.next(workspace);) {
    outline.segments.push_back(reader.segment());
    if (!is_for_lanes(reader.segment()) || !take_tables(reader.segment(), room)) return {};
  }
  return outline;
}

struct DecodeJobs {
  explicit DecodeJobs(BlockDevice& own) : device(own) {}

  void add(const Decoding& decoding, u32* fault) {
    const u8* body = decoding.payload.data + decoding.outline.bodies;
    u8* to = decoding.block;
    for (const numbers::Segment& segment : decoding.outline.segments) {
      u8* first = std::exchange(to, to + segment.size);
      if (segment.kind == numbers::Segment::Kind::bytes) {
        const DeviceBytes payload = next(body, segment.payload_size);
        if (segment.method == store_codec().number) {
          moves.push_back({first, payload});
        } else {
          texts.push_back({payload, first, static_cast<u32>(segment.size), fault});
        }
      }
      for (const numbers::Column& column : segment.columns) {
        const FieldInPlace field = in_place(column, segment, device);
        const size_t words = size_t{column.values.predictor.row_order} * field.count;
        columns.push_back({field, std::exchange(first, first + column.field.width),
                           source_of(column.values, field.count, body, fault),
                           source_of(column.corrections, field.count, body, fault),
                           device.take_bytes(words * (column.field.width == 8 ? 8 : 4)), fault});
      }
    }
  }

  static DeviceBytes next(const u8*& body, size_t size) {
    return {std::exchange(body, body + size), static_cast<u32>(size)};
  }

  SeriesSource source_of(const numbers::Series& series, u32 count, const u8*& body, u32* fault) {
    if (series.coder == numbers::Coder::zeros) return {};
    arrays.push_back({next(body, series.symbols_size), device.take<u8>(count), count, fault});
    return {arrays.back().symbols, next(body, series.raw_size), shape_of(series)};
  }

  BlockDevice& device;
  std::vector<MoveJob> moves;
  std::vector<TextDecodeJob> texts;
  std::vector<ArrayDecodeJob> arrays;
  std::vector<ColumnDecodeJob> columns;
  std::vector<ChecksumJob> checksums;
};

}  // namespace

bool may_decode(u8 method, size_t size) {
  return size >= kLeastDeviceBlock && size <= kLargestDecoded &&
         (method == store_codec().number || method == codec_for_level(1)->number ||
          method == numbers_codec().number);
}

std::optional<Outline> outline_of(u8 method, Bytes start, size_t payload_size, size_t size) {
  if (!may_decode(method, size)) return {};
  if (method != numbers_codec().number) {
    const numbers::Segment whole{.size = size, .method = method, .payload_size = payload_size};
    return is_for_lanes(whole) ? Outline{{whole}} : std::optional<Outline>();
  }
  try {
    return outline_of_numbers(start, payload_size, size);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::damaged) throw;
    return {};
  }
}

size_t decode_memory(const Outline& outline) {
  size_t total = 0;
  for (const numbers::Segment& segment : outline.segments) {
    total += checksum_memory(segment.size) + decode_memory(segment);
    if (segment.kind == numbers::Segment::Kind::bytes && segment.method != store_codec().number)
      total += text_decode_memory(segment.size);
  }
  return total;
}

std::span<const Verdict> decode(std::span<const Decoding> decodings, BlockDevice& device) {
  const size_t mark = device.mark();
  Verdict* const verdicts = device.take<Verdict>(decodings.size());
  DecodeJobs jobs(device);
  jobs.moves.push_back({reinterpret_cast<u8*>(verdicts),
                        {nullptr, static_cast<u32>(decodings.size() * sizeof(Verdict))}});
  for (size_t i = 0; i < decodings.size(); ++i) {
    const Decoding& own = decodings[i];
    jobs.add(own, reinterpret_cast<u32*>(&verdicts[i].faults));
    jobs.checksums.push_back({{own.block, own.size},
                              device.take<u64>(8 * (own.size / kKiB + 1)),
                              &verdicts[i].checksum});
  }
  device.run(jobs.moves);
  device.run(jobs.texts);
  device.run(jobs.arrays);
  device.run(jobs.columns);
  device.run(jobs.checksums);
  const std::span<const Verdict> result = device.downloaded(verdicts, decodings.size());
  device.release_to(mark);
  return result;
}

}  // namespace lanezip::on_device
