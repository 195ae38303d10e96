// The inputs that fuzzing starts from, made by our own encoders. Most are tiny, for speed.
#include "formats/container/records.h"
#include "tests/fuzz/blocks.h"
#include "tests/support/arrays.h"
#include "tests/support/logs.h"
#include "tests/support/streams.h"
#include "tests/support/tables.h"

namespace lanezip::fuzz {
namespace {

using test::join;

template <typename Knobs>
Data seed(Knobs knobs, Bytes body) {
  return join({std::bit_cast<std::array<u8, sizeof knobs>>(knobs), body});
}

// x86 calls to one place, which the filter takes.
Data calls(u32 count) {
  Data code(size_t{8} * count, 0x90);
  for (u32 i = 0; i < count; ++i) {
    code[8 * i] = 0xE8;
    store(&code[8 * i + 1], 4096 - 8 * i);
  }
  return code;
}

Data slope(size_t size) {
  Data samples = test::random_bytes(size, 3, 3);
  for (size_t i = 0; i < size; ++i) samples[i] = static_cast<u8>(samples[i] + i / 24);
  return samples;
}

std::vector<Data> short_texts() {
  return {Data(40, 'a'),
          test::random_bytes(150, 1, 4),
          test::fibonacci_word(200),
          test::prose(600),
          test::patchwork(700, 5),
          calls(30),
          test::repeated(test::prose(130), 1500)};
}

std::vector<Data> images() {
  const Data small = as_image(slope(120), 12, false);
  return {small, join({small, small}), as_image(slope(400), 9, true),
          as_image(Data(200, 7), 1, false), as_image(slope(1600), 40, false)};
}

// A long block with a short payload, and no long repeat.
Data long_text() {
  Data text(17 * kKiB, 'a');
  for (size_t i = 0; i < text.size(); i += 100 + i % 61) text[i] = static_cast<u8>('b' + i % 5);
  return text;
}

std::vector<Data> datasets(size_t size) {
  std::vector<Data> blocks;
  for (const test::Sample& array : test::arrays(size)) blocks.push_back(array.data);
  for (const test::Sample& table : test::tables(size / 50)) blocks.push_back(table.data);
  for (const test::Sample& table : test::float_tables(size / 50)) blocks.push_back(table.data);
  return blocks;
}

// The methods that find something in a block need more of it to write each of their parts.
void add_dataset_seeds(std::vector<Data>& seeds) {
  for (size_t method = 0; method < methods().size(); ++method) {
    if (methods()[method]->describe == nullptr) continue;
    int turn = 0;
    for (const size_t size : {1200, 9000}) {
      for (const Data& block : datasets(size)) {
        const Data payload =
            encode(*methods()[method], block, {1 + ++turn % 3 * 4}, fastest_backend());
        if (payload.empty() || payload.size() > 4 * kKiB) continue;
        seeds.push_back(seed(
            PayloadKnobs{static_cast<u8>(method), 0, static_cast<u16>(block.size() - 1)}, payload));
      }
    }
  }
}

Data pack(Bytes original, const Options& options) {
  return test::pack(original, options, {.backend = "cpu", .threads = 1});
}

// A method that is no longer written, or has no encoder of its own, has only the golden files. A
// dictionary of words needs a long text. Each of these holds one block.
void add_golden_seeds(std::vector<Data>& seeds) {
  for (const char* name :
       {"m15-bwt-words", "m16-bwt-cm-words", "lz-level-3", "lz-calls", "lz-zeros", "bwt",
        "bwt-repeats", "bwt-cm-repeats", "counters-level-3", "counters-level-5"}) {
    const Data file = test::read_file(std::string(LANEZIP_GOLDEN_FILES "/") + name + ".lnz");
    const Bytes rest = Bytes(file).subspan(lnz::kFrameHeaderSize);
    const lnz::Record record = lnz::open_record(rest);
    const lnz::BlockHeader header = lnz::parse_block_header(record);
    const auto method = std::ranges::find(methods(), header.method, &Codec::number);
    if (method == methods().end() || header.size > kLargestBlock) continue;
    const PayloadKnobs knobs{static_cast<u8>(method - methods().begin()), 0,
                             static_cast<u16>(header.size - 1)};
    seeds.push_back(seed(knobs, rest.subspan(record.size, header.payload_size)));
  }
}

}  // namespace

std::vector<Data> payload_seeds() {
  std::vector<Data> texts = short_texts();
  texts.push_back(long_text());
  std::vector<Data> seeds;
  for (size_t method = 0; method < methods().size(); ++method) {
    const Codec& codec = *methods()[method];
    int turn = 0;
    for (const Data& block : codec.require_input != nullptr ? images() : texts) {
      const Tuning tuning{
          .level = 1 + turn * 3 % 8, .order = 1 + 2 * turn, .step = is_lossy(codec) ? 4U : 1U};
      ++turn;
      const Data payload = encode(codec, block, tuning, fastest_backend());
      if (payload.empty() || payload.size() > 2 * kKiB) continue;
      seeds.push_back(seed(
          PayloadKnobs{static_cast<u8>(method), 0, static_cast<u16>(block.size() - 1)}, payload));
    }
  }
  add_golden_seeds(seeds);
  add_dataset_seeds(seeds);
  return seeds;
}

std::vector<Data> detection_seeds() {
  std::vector<Data> seeds;
  for (const Data& block : datasets(17000)) {
    seeds.push_back(seed(BackendKnobs{0, static_cast<u8>(seeds.size() % 3 * 4), 0, 0, 0}, block));
  }
  for (u8 style = 0; style < test::kClockStyles; ++style) {
    seeds.push_back(seed(BackendKnobs{0, static_cast<u8>(2 + style % 2 * 2), 0, 0, 0},
                         test::log_text(170, style)));
  }
  return seeds;
}

std::vector<Data> backend_seeds() {
  const std::vector<Data> texts = short_texts();
  std::vector<Data> seeds;
  for (size_t method = 0; method <= methods().size(); ++method) {
    u8 turn = 0;
    for (const Data& text : texts) {
      ++turn;
      seeds.push_back(seed(
          BackendKnobs{static_cast<u8>(method), turn, 11, turn, static_cast<u16>(7 * turn)}, text));
    }
  }
  return seeds;
}

std::vector<Data> lnz_seeds() {
  const Data text = test::fibonacci_word(200);
  const Data image = as_image(slope(400), 20, false);
  const Data stored = pack(test::from_string("lanezip"), {.method = "store"});
  const Data blocks = pack(test::fibonacci_word(3100), {.level = 1, .block_size = kKiB});
  const Data guarded = pack(text, {.level = 1, .parity = 10});
  std::vector<Data> files{
      pack({}, {}),
      stored,
      blocks,
      guarded,
      join({stored, blocks}),
      join({guarded, stored, guarded}),
      pack({}, {.parity = 1}),
      pack(blocks, {.method = "store"}),
      pack(guarded, {.method = "store"}),
      pack(test::fibonacci_word(3100), {.level = 1, .block_size = kKiB, .parity = 100}),
      pack(image, {.method = "wavelet", .parity = 20, .protect = "prefix"}),
      pack(image, {.method = "wavelet", .lossy = 4}),
  };
  for (const Codec* codec : all_codecs()) {
    files.push_back(
        pack(codec->require_input != nullptr ? image : text, {.method = std::string(codec->name)}));
  }
  std::vector<Data> seeds;
  for (const Data& file : files) {
    const auto turn = static_cast<u8>(seeds.size());
    const u8 flags = turn % 2 == 0 ? FileKnobs::kChecksums | FileKnobs::kIndexes : 0;
    seeds.push_back(seed(FileKnobs{flags, turn, turn, 0, 0, 0, 20}, file));
  }
  for (const u8 flags :
       std::array<u8, 2>{FileKnobs::kParity, FileKnobs::kParity | FileKnobs::kHole}) {
    seeds.push_back(seed(FileKnobs{flags, 0, 0, 50, 5, 0, 400}, blocks));
    seeds.push_back(seed(FileKnobs{flags, 1, 0, 9, 12, 40, 0}, stored));
  }
  // More than one shard, so that some can be trusted.
  seeds.push_back(seed(FileKnobs{FileKnobs::kParity, 0, 0, 99, 30, 0, 8000},
                       pack(test::random_bytes(4200), {.method = "store"})));
  return seeds;
}

std::vector<Data> bz2_seeds() {
  const Options options{.level = 1, .format = "bz2"};
  std::vector<Data> files{pack({}, options), pack(Data(2000, 0), {.format = "bz2"})};
  for (const Data& text : short_texts()) files.push_back(pack(text, options));
  files.push_back(join({files[2], files[0], files[3]}));
  files.push_back(join({files[4], test::from_string("garbage")}));
  // Two blocks in one stream. The target repairs the stream's CRC.
  for (size_t size = 1; files.size() < 12; ++size) {
    const Data file = pack(test::prose(size), options);
    constexpr size_t kHeaderSize = 4;
    constexpr size_t kEndSize = 10;
    if (load<u32>(&file[file.size() - kEndSize]) != load<u32>(&files[0][kHeaderSize])) continue;
    files.push_back(
        join({Bytes(file).first(file.size() - kEndSize), Bytes(files[3]).subspan(kHeaderSize)}));
  }
  std::vector<Data> seeds;
  for (const Data& file : files) {
    const auto turn = static_cast<u8>(seeds.size());
    seeds.push_back(seed(FileKnobs{FileKnobs::kBz2, turn, turn, 0, 0, 0, 20}, file));
  }
  return seeds;
}

std::vector<Data> recover_seeds() {
  std::vector<Data> seeds = lnz_seeds();
  for (Data& more : bz2_seeds()) seeds.push_back(std::move(more));
  return seeds;
}

}  // namespace lanezip::fuzz
