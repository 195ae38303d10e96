#include <istream>
#include <lanezip/lanezip.hpp>
#include <ostream>
#include <sstream>

std::vector<std::byte> round_trip(std::span<const std::byte> input) {
  std::vector<std::byte> packed = lanezip::compress(input, {.level = 6});
  return lanezip::decompress(packed, {.threads = 4}, /*limit=*/1 << 30);
}

std::vector<std::vector<std::byte>> compress_records(const std::vector<std::string>& records) {
  std::vector<std::span<const std::byte>> inputs;
  for (const std::string& record : records) inputs.push_back(std::as_bytes(std::span(record)));
  return lanezip::compress_batch(inputs);
}

std::optional<std::size_t> first_bad_record(const std::vector<std::span<const std::byte>>& packed) {
  try {
    lanezip::decompress_batch(packed, {}, /*limit=*/1 << 20);
    return std::nullopt;
  } catch (const lanezip::BatchError& error) {
    return error.item();
  }
}

struct StreamSource : lanezip::Source {
  explicit StreamSource(std::istream& input) : stream(input) {}

  std::size_t read(std::span<std::byte> buffer) override {
    stream.read(reinterpret_cast<char*>(buffer.data()), std::ssize(buffer));
    if (stream.bad()) throw std::runtime_error("cannot read");
    return stream.gcount();
  }

  std::istream& stream;
};

lanezip::Sink sink_into(std::ostream& output) {
  return [&output](std::span<const std::byte> piece) {
    output.write(reinterpret_cast<const char*>(piece.data()), std::ssize(piece));
    if (!output) throw std::runtime_error("cannot write");
  };
}

void compress_stream(std::istream& input, std::ostream& output) {
  StreamSource source(input);
  lanezip::compress(source, sink_into(output));
}

void compress_lines(const std::vector<std::string>& lines, std::ostream& output) {
  lanezip::Compressor compressor(sink_into(output));
  for (const std::string& line : lines) {
    const std::string ended = line + '\n';
    compressor.write(std::as_bytes(std::span(ended)));
  }
  compressor.finish();
}

struct StreamFile : lanezip::SeekableSource {
  explicit StreamFile(std::istream& input) : stream(input) {}

  std::uint64_t size() override { return stream.seekg(0, std::ios::end).tellg(); }
  void read_at(std::uint64_t offset, std::span<std::byte> buffer) override {
    stream.seekg(offset).read(reinterpret_cast<char*>(buffer.data()), std::ssize(buffer));
    if (!stream) throw std::runtime_error("cannot read");
  }

  std::istream& stream;
};

std::vector<std::byte> read_page(std::istream& input, std::uint64_t offset) {
  StreamFile file(input);
  lanezip::Reader reader(file);
  std::vector<std::byte> page(4096);
  page.resize(reader.read(offset, page));
  return page;
}

std::vector<std::byte> plan_task(const lanezip::Reader& reader, std::size_t first_block) {
  return reader.slice(first_block, /*count=*/16);
}

void run_task(lanezip::SeekableSource& file, std::span<const std::byte> slice,
              const lanezip::Sink& sink) {
  lanezip::Reader reader = lanezip::Reader::from_slice(file, slice);
  const lanezip::BlockInfo first = reader.blocks().front();
  const lanezip::BlockInfo last = reader.blocks().back();
  reader.read(first.offset, last.offset + last.size - first.offset, sink);
}

void compress_in_halves(std::span<const std::byte> input, std::ostream& output) {
  const lanezip::Options options{.level = 1};
  const std::size_t block = lanezip::block_size(options);
  const std::size_t cut = input.size() / 2 / block * block;

  std::stringstream frames;
  sink_into(frames)(lanezip::compress(input.first(cut), options));
  sink_into(frames)(lanezip::compress(input.subspan(cut), options));
  StreamSource source(frames);
  lanezip::join(source, sink_into(output));
}

#include <lanezip/recover.hpp>

bool salvage(std::istream& input, std::ostream& output, std::ostream& log) {
  StreamSource source(input);
  const lanezip::Recovery found = lanezip::recover(source, sink_into(output), {}, /*limit=*/1 << 30);
  for (const lanezip::Range& range : found.lost) {
    log << "lost " << range.size << " bytes at " << range.offset << '\n';
  }
  return found.whole();
}
