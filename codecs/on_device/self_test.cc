// The blocks are small, and are made so that every kernel leaves its mark on a result. The device
// decodes the CPU's payloads and not its own, so a fault in one direction cannot hide its twin in
// the other.
#include "codecs/on_device/self_test.h"

#include <algorithm>
#include <random>

#include "base/checksum.h"
#include "base/floating_point.h"
#include "codecs/on_device/decoder.h"
#include "codecs/on_device/encoder.h"
#include "kernels/scalar.h"

namespace lanezip::on_device {
namespace {

// Whole KiBs and a rest for the checksum, and a last row of values that fills only some lanes.
constexpr size_t kSize = 4 * kKiB + 200;
// The task asks for the memory of one block of this size. That covers the tables of all four.
constexpr size_t kRoom = 64 * kKiB;

// Like x86 code: a few letters, and calls of three functions, which repeat only once filtered.
void fill_with_code(MutableBytes block) {
  std::minstd_rand random(block.size());
  for (u8& byte : block) byte = static_cast<u8>('a' + random() % 3);
  for (u32 at = 0; at + 5 < block.size(); at += 6 + random() % 16) {
    block[at] = 0xE8;
    store(&block[at + 1], 4096 * (at % 3) - at);
  }
}

// Prices in hundredths, which are coded as integers. A few are off by a bit, and need corrections.
void fill_with_prices(MutableBytes block) {
  std::minstd_rand random(block.size());
  for (size_t at = 0, cents = 100'000; at < block.size(); at += 8, cents += random() % 50) {
    const u64 error = random() % 40 == 0 ? 1 : 0;
    store(&block[at], std::bit_cast<u64>(static_cast<double>(cents) / 100) + error);
  }
}

// Rows of 16-bit samples, each close to the one above it.
void fill_with_rows(MutableBytes block) {
  constexpr size_t kRowBytes = 2 * 50;
  std::minstd_rand random(block.size());
  for (size_t at = 0; at < block.size(); at += 2) {
    const u64 above = at < kRowBytes ? random() % 9000 : load<u16>(&block[at - kRowBytes]);
    store(&block[at], static_cast<u16>(above + random() % 8));
  }
}

void require(bool holds, const std::string& what) {
  if (holds) return;
  throw Error(ErrorCode::backend, "its " + what + " differs from the reference in the self-test");
}

// A block, and what the CPU makes of it.
struct Trial {
  Trial(void (*fill)(MutableBytes), const Codec& method, Tuning tuning) : codec(method) {
    const Backend& cpu = scalar_backend();
    Workspace workspace(codec.encode_memory(kSize, tuning, cpu));
    fill(block);
    recipe = recipe_for(block, codec, tuning, cpu, workspace);
    const MutableBytes rest = room.first(2 * kSize + kSlack).last(kSize);
    payload = rest.first(codec.encode(block, rest, tuning, cpu, workspace));
    outline = outline_of(codec.number, payload, payload.size(), kSize);
  }

  [[nodiscard]] std::string name(const char* step) const {
    return std::string(step) + " of " + std::string(codec.name);
  }

  const Codec& codec;
  Buffer room{2 * kSize + kSlack};
  MutableBytes block = room.first(kSize);
  Bytes payload;
  std::optional<Recipe> recipe;
  std::optional<Outline> outline;
};

void test_encoding(std::span<const Trial> trials, BlockDevice& device) {
  std::vector<Encoding> encodings;
  for (const Trial& trial : trials) {
    encodings.push_back({{device.uploaded<u8>(trial.block), kSize}, trial.recipe.value()});
  }
  encode(encodings, device);
  Assembly assembly(device);
  std::vector<DeviceBytes> packed;
  for (size_t i = 0; i < trials.size(); ++i) {
    const size_t size = trials[i].payload.size();
    require(encodings[i].checksum == checksum(trials[i].block), "checksum");
    require(encodings[i].codec == &trials[i].codec && encodings[i].payload.size() == size,
            trials[i].name("encoding"));
    u8* const to = device.take_bytes(size);
    assembly.add(to, encodings[i].payload);
    packed.push_back({to, static_cast<u32>(size)});
  }
  assembly.run();
  std::vector<Bytes> payloads;
  for (const DeviceBytes payload : packed) payloads.push_back(device.download(payload));
  device.wait();
  for (size_t i = 0; i < trials.size(); ++i) {
    require(std::ranges::equal(payloads[i], trials[i].payload), trials[i].name("encoding"));
  }
}

// The blocks go to memory of their own, so the uploads above cannot pass for them.
void test_decoding(std::span<const Trial> trials, BlockDevice& device) {
  std::vector<Decoding> decodings;
  for (const Trial& trial : trials) {
    decodings.push_back({trial.outline.value(),
                         {device.uploaded(trial.payload), static_cast<u32>(trial.payload.size())},
                         device.take_bytes(kSize),
                         kSize});
  }
  const std::span<const Verdict> verdicts = decode(decodings, device);
  std::vector<Bytes> blocks;
  for (const Decoding& decoding : decodings)
    blocks.push_back(device.download({decoding.block, kSize}));
  device.wait();
  for (size_t i = 0; i < trials.size(); ++i) {
    require(std::ranges::equal(blocks[i], trials[i].block) &&
                verdicts[i].confirms(checksum(trials[i].block)),
            trials[i].name("decoding"));
  }
}

void run_trials(BlockDevice& device, std::span<const BlockTask> /*tasks*/) {
  const DefaultFloatingPoint rules;
  const Codec& lz = *codec_for_level(1);
  const TypeHint doubles{.width = 8, .type = numbers::Type::floating};
  const std::array<Trial, 4> trials{
      {{fill_with_code, lz, {.level = 1}},
       {fill_with_code, lz, {.level = 3}},  // which has another parse
       {fill_with_prices, numbers_codec(), {.level = 2, .hint = doubles}},
       {fill_with_rows, numbers_codec(), {.level = 2, .hint = {.width = 2, .row = 50}}}}};
  test_encoding(trials, device);
  test_decoding(trials, device);
}

}  // namespace

BlockTask self_test() {
  return {.text = {static_cast<const u8*>(nullptr), kRoom}, .encodes = true, .run = run_trials};
}

}  // namespace lanezip::on_device
