#include "codecs/on_device/encoder.h"

#include "base/floating_point.h"
#include "codecs/choice/choice.h"
#include "codecs/lz/levels.h"
#include "codecs/lz/section.h"
#include "codecs/numbers/header.h"
#include "codecs/on_device/columns.h"
#include "codecs/on_device/decoder.h"
#include "codecs/on_device/memory.h"

namespace lanezip::on_device {
namespace {

using numbers::Segment;

bool is_parsed(const Segment& segment, const Recipe& recipe) {
  return segment.kind == Segment::Kind::bytes && recipe.codec != &store_codec() &&
         (recipe.codec != &numbers_codec() || segment.size >= kLeastNested);
}

bool has_corrections(const numbers::Column& column) {
  return column.field.map != numbers::Map::plain;
}

// As the CPU's encoder does, this makes sure that the plan keeps the format's limits.
bool reads_back(std::vector<u8> header, size_t bodies, size_t block_size) {
  const size_t size = header.size();
  header.resize(size + kSlack);
  return outline_of(numbers_codec().number, {header.data(), size}, size + bodies, block_size)
      .has_value();
}

// The device leaves its results in four arrays, in the order of the blocks and their segments. One
// pass over those makes the jobs, and a second reads the results.
class BatchEncoder {
 public:
  BatchEncoder(std::span<Encoding> encodings, BlockDevice& device)
      : encodings_(encodings), device_(device) {}

  void run() {
    count_results();
    for (const Encoding& encoding : encodings_) add_jobs(encoding);
    device_.run(checksum_jobs_);
    device_.run(parse_jobs_);
    device_.run(series_jobs_);
    // Only now, so that this takes the memory that the parse has given back.
    std::vector<ArrayEncodeJob> arrays;
    for (const auto& [array, room] : arrays_) arrays.push_back({array, device_.take_bytes(room)});
    device_.run(arrays);
    checksums_.download(device_);
    findings_.download(device_);
    sections_.download(device_);
    series_.download(device_);
    device_.wait();
    for (Encoding& encoding : encodings_) finish(encoding);
  }

 private:
  template <typename T>
  struct Results {
    size_t count = 0;
    T* on_device = nullptr;
    size_t given = 0;
    const T* on_host = nullptr;

    T* give(size_t size = 1) { return on_device + std::exchange(given, given + size); }
    void download(BlockDevice& device) { on_host = device.downloaded(on_device, count).data(); }
    const T& read() { return *on_host++; }
  };

  void count_results() {
    for (const Encoding& encoding : encodings_) {
      for (const Segment& segment : encoding.recipe.verdict.plan.segments) {
        for (const numbers::Column& column : segment.columns)
          series_.count += has_corrections(column) ? 2 : 1;
        if (!is_parsed(segment, encoding.recipe)) continue;
        ++findings_.count;
        sections_.count += divide_up(segment.size, lz::kSectionSize);
      }
    }
    checksums_.on_device = device_.take<u64>(checksums_.count = encodings_.size());
    findings_.on_device = device_.take<TextFindings>(findings_.count);
    sections_.on_device = device_.take<SectionArrays>(sections_.count);
    series_.on_device = device_.take<SeriesArrays>(series_.count);
    // Their padding crosses the bus too.
    device_.run(
        std::array{MoveJob{reinterpret_cast<u8*>(sections_.on_device),
                           {nullptr, static_cast<u32>(sections_.count * sizeof(SectionArrays))}},
                   MoveJob{reinterpret_cast<u8*>(series_.on_device),
                           {nullptr, static_cast<u32>(series_.count * sizeof(SeriesArrays))}}});
  }

  void add_jobs(const Encoding& encoding) {
    const DeviceBytes block = encoding.block;
    checksum_jobs_.push_back(
        {block, device_.take<u64>(8 * (block.size / kKiB + 1)), checksums_.give()});
    const u8* at = block.data;
    for (const Segment& segment : encoding.recipe.verdict.plan.segments) {
      if (is_parsed(segment, encoding.recipe))
        add_text({at, static_cast<u32>(segment.size)}, encoding.recipe.level);
      const u8* first = std::exchange(at, at + segment.size);
      for (const numbers::Column& column : segment.columns) {
        const FieldInPlace field = in_place(column, segment, device_);
        add_series(field, first, column.values, false);
        if (has_corrections(column)) add_series(field, first, column.corrections, true);
        first += column.field.width;
      }
    }
  }

  void add_text(DeviceBytes text, int level) {
    parse_jobs_.push_back(
        {text, lz::search_for(size_t{text.size}, {level}), findings_.give(), sections_.give(0)});
    for (u32 begin = 0; begin < text.size; begin += lz::kSectionSize) {
      const size_t size = lesser(text.size - begin, lz::kSectionSize);
      DeviceBytes* const arrays = sections_.give()->arrays;
      for (size_t i = 0; i < 3; ++i)
        arrays_.emplace_back(arrays + i, ans::array_room(i == 0 ? size : most_copies(size)));
    }
  }

  void add_series(const FieldInPlace& column, const u8* first, const numbers::Series& series,
                  bool corrections) {
    SeriesArrays* const result = series_.give();
    // A key of one or two bytes may still map to any word.
    const size_t words = size_t{column.count} * (column.field.width == 8 ? 2 : 1) + 2;
    series_jobs_.push_back({column, first, shape_of(series), corrections,
                            device_.take<u8>(column.count), device_.take<u32>(words), result});
    arrays_.emplace_back(&result->symbols, ans::array_room(column.count));
  }

  // Empty if it is no smaller than the text.
  Pieces text_payload(size_t size) {
    const TextFindings findings = findings_.read();
    Pieces payload;
    const u8 filter = findings.has_calls != 0 ? 1 : 0;
    payload.add(Bytes(&filter, 1));
    for (size_t begin = 0; begin < size; begin += lz::kSectionSize) {
      const SectionArrays& section = sections_.read();
      lz::SectionSizes sizes{section.sequences, section.literals, {}};
      std::ranges::transform(section.arrays, sizes.arrays, &DeviceBytes::size);
      std::array<u8, lz::kMostHeaderBytes + sizeof(u64)> header{};
      BitWriter writer(header.data());
      lz::write_section_sizes(sizes, std::min<size_t>(size - begin, lz::kSectionSize), writer);
      payload.add(Bytes(header.data(), writer.size()));
      for (const DeviceBytes array : section.arrays) payload.add(array);
    }
    return findings.is_noise == 0 && payload.size() < size ? payload : Pieces();
  }

  void read_series(numbers::Series& series, Pieces& bodies) {
    const SeriesArrays& arrays = series_.read();
    if (arrays.symbols.size == 0) return;
    series.coder = numbers::Coder::table;
    series.symbols_size = arrays.symbols.size;
    series.raw_size = arrays.raw_bits.size;
    bodies.add(arrays.symbols);
    bodies.add(arrays.raw_bits);
  }

  void finish(Encoding& encoding) {
    encoding.checksum = checksums_.read();
    Recipe& recipe = encoding.recipe;
    Pieces bodies;
    const u8* at = encoding.block.data;
    for (Segment& segment : recipe.verdict.plan.segments) {
      const DeviceBytes bytes{std::exchange(at, at + segment.size), static_cast<u32>(segment.size)};
      for (numbers::Column& column : segment.columns) {
        read_series(column.values, bodies);
        if (has_corrections(column)) read_series(column.corrections, bodies);
      }
      if (segment.kind != Segment::Kind::bytes) continue;
      Pieces payload = is_parsed(segment, recipe) ? text_payload(segment.size) : Pieces();
      segment.method =
          (payload.size() != 0 ? codec_for_level(recipe.level) : &store_codec())->number;
      if (payload.size() == 0) payload.add(bytes);
      segment.payload_size = payload.size();
      bodies.add(payload);
    }
    if (recipe.codec != &numbers_codec()) {
      encoding.codec = codec_by_number(recipe.verdict.plan.segments[0].method);
      encoding.payload = std::move(bodies);
      return;
    }
    workspace_.reserve(numbers::header_memory(encoding.block.size));
    std::vector<u8> header = numbers::write_header(recipe.verdict.plan.segments, workspace_);
    const bool fits = header.size() + bodies.size() < encoding.block.size;
    if (!reads_back(header, bodies.size(), encoding.block.size)) return;
    const bool was_chosen = recipe.verdict.method == choice::Verdict::Method::numbers;
    if (was_chosen && (!fits || recipe.verdict.is_in_doubt(header.size() + bodies.size()))) return;
    encoding.codec = fits ? &numbers_codec() : &store_codec();
    if (!fits) return encoding.payload.add(encoding.block);
    encoding.payload.add(header);
    encoding.payload.add(bodies);
    encoding.header = std::move(header);
  }

  std::span<Encoding> encodings_;
  BlockDevice& device_;
  Workspace workspace_;
  Results<u64> checksums_;
  Results<TextFindings> findings_;
  Results<SectionArrays> sections_;
  Results<SeriesArrays> series_;
  std::vector<ChecksumJob> checksum_jobs_;
  std::vector<ParseJob> parse_jobs_;
  std::vector<SeriesEncodeJob> series_jobs_;
  std::vector<std::pair<DeviceBytes*, size_t>> arrays_;  // with the room that each needs
};

}  // namespace

bool may_encode(const Codec& codec, Tuning tuning) {
  return &codec == &store_codec() || (tuning.level <= kLastLaneLevel &&
                                      (&codec == &numbers_codec() || &codec == codec_for_level(1)));
}

bool needs_survey(const Codec& codec, size_t size, Tuning tuning) {
  return &codec == &numbers_codec() || detects(size, tuning);
}

std::optional<Recipe> recipe_for(Bytes block, const Codec& codec, Tuning tuning, const Backend& cpu,
                                 Workspace& workspace) {
  const size_t size = block.size();
  if (!may_encode(codec, tuning) || size < kLeastDeviceBlock || size > kMaxSearchSize) return {};
  const Recipe plain{&codec, tuning.level, {.plan = {{{.size = size}}}}};
  if (!needs_survey(codec, size, tuning)) return plain;
  const DefaultFloatingPoint rules;
  std::optional<choice::Verdict> verdict =
      tuning.detects ? choice::judge_survey(block, {tuning, cpu, workspace})
                     : choice::Verdict{.plan = numbers::plan_block(block, tuning, workspace)};
  if (!verdict) return {};
  if (verdict->plan.segments.empty()) return plain;
  size_t room = room_for_tables(size);
  for (const Segment& segment : verdict->plan.segments) {
    if (!take_tables(segment, room)) return {};
  }
  return Recipe{&numbers_codec(), tuning.level, *std::move(verdict)};
}

void Needs::add(const Recipe& recipe, size_t size) {
  encoding += checksum_memory(size);
  decoding += checksum_memory(size) + size;
  results += 64;
  for (const Segment& segment : recipe.verdict.plan.segments) {
    encoding += encode_memory(segment) + kSmallArrays;
    decoding += decode_memory(segment) + kSmallArrays;
    results += 2 * segment.columns.size() * sizeof(SeriesArrays);
    if (!is_parsed(segment, recipe)) continue;
    encoding += text_encode_memory(segment.size);
    decoding += text_decode_memory(segment.size);
    parsing += parse_memory(segment.size);
    longest_parse = std::max(longest_parse, parse_memory(segment.size));
    results += segment.size / kKiB + kKiB;
  }
}

void encode(std::span<Encoding> encodings, BlockDevice& device) {
  BatchEncoder(encodings, device).run();
}

}  // namespace lanezip::on_device
