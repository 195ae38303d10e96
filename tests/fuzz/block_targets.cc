// The targets below the container, where no checksum hides what a codec did.
#include "codecs/bz2/block.h"
#include "codecs/choice/choice.h"
#include "dispatch/backends.h"
#include "lanezip/lanezip.hpp"
#include "tests/fuzz/blocks.h"
#include "tests/fuzz/repair.h"

namespace lanezip::fuzz {
namespace {

// One of each kind that runs without a device. The first is the reference.
const std::vector<const Backend*>& host_backends() {
  static const std::vector<const Backend*> kBackends = [] {
    std::vector<const Backend*> found{&find_backend("scalar"), &find_backend("gpu-host")};
    for (const BackendInfo& info : backends()) {
      if (info.usable && info.name.starts_with("cpu:")) found.push_back(&find_backend(info.name));
    }
    return found;
  }();
  return kBackends;
}

// Returns the reference's result. Each back end gets other junk.
template <typename Work>
auto agreed(const char* promise, Work work) {
  const auto expected = work(*host_backends().front(), u8{0});
  u8 junk = 0xFF;
  for (const Backend* backend : std::span(host_backends()).subspan(1)) {
    expect(work(*backend, junk) == expected, promise);
    junk -= 0x5A;
  }
  return expected;
}

// Several marks, and the paths for long sorts, take more text than a fuzzer mutates well. The
// copies differ now and then, so that they are not taken out as long repeats.
Data stretched(Bytes text, u8 stretch) {
  constexpr u8 kLeast = 252;
  if (stretch < kLeast) return {text.begin(), text.end()};
  Data block(size_t{5000} << (stretch - kLeast));
  for (size_t i = 0; i < block.size(); ++i) {
    block[i] = static_cast<u8>(text[i % text.size()] + (i % 97 == 0 ? i / text.size() : 0));
  }
  return block;
}

Data damaged(Data payload, const BackendKnobs& knobs) {
  const size_t at = knobs.damage_at % payload.size();
  payload[at] ^= knobs.damage;
  if (knobs.damage == 0) payload.resize(at + 1);
  return payload;
}

bool compare_method(const Codec& codec, Data block, const BackendKnobs& knobs) {
  Tuning tuning{.level = 1 + knobs.level % 9, .order = 1 + knobs.level % kMaxOrder};
  const bool lossy = is_lossy(codec);
  if (lossy) {
    tuning.step = 2 + knobs.level;
    tuning.clip = knobs.stretch % 4 * kClipUnit;
  }
  if (codec.require_input != nullptr) {
    if (knobs.level % 8 != 0) block = as_image(block, 1 + knobs.stretch % 64, knobs.level % 2 == 0);
    try {
      codec.require_input(block, true);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::invalid_argument) throw;
      return false;
    }
  }
  const Data payload = agreed(
      "back ends write the same bytes",
      [&](const Backend& backend, u8 junk) { return encode(codec, block, tuning, backend, junk); });
  if (payload.empty()) return false;
  const auto read = [&](Bytes bytes) {
    return agreed("back ends read a payload alike", [&](const Backend& backend, u8 junk) {
      return decode(codec, bytes, block.size(), backend, junk);
    });
  };
  const std::optional<Data> decoded = read(payload);
  expect(decoded && (lossy || decoded == block), "a block comes back");
  Data wrong = damaged(payload, knobs);
  repair_payload(codec, wrong);
  read(wrong);
  return true;
}

bool compare_bz2(const Data& text, const BackendKnobs& knobs) {
  const Data coded = agreed("back ends write the same bytes", [&](const Backend& backend, u8 junk) {
    const Buffer input = with_slack(text, junk);
    const Buffer output(bz2::block_bound(text.size()));
    Workspace workspace(bz2::encode_block_memory(text.size(), backend));
    BitWriter writer(output.data());
    bz2::encode_block(input.first(text.size()), 0, writer, backend, workspace);
    return Data(output.data(), output.data() + writer.size());
  });
  const auto read = [&](Bytes bytes) {
    return agreed("back ends read a block alike",
                  [&](const Backend& backend, u8) { return decode_bz2_text(bytes, 0, backend); });
  };
  expect(read(coded) == text, "a block comes back");
  read(damaged(coded, knobs));
  return true;
}

}  // namespace

bool fuzz_payload(Bytes input) {
  const auto knobs = take_knobs<PayloadKnobs>(input);
  if (input.empty()) return false;
  const Codec& codec = *methods()[knobs.method % methods().size()];
  Data payload(input.begin(), input.end());
  if (knobs.raw % 2 == 0) repair_payload(codec, payload);
  const size_t size = size_t{1} + knobs.size;
  const std::optional<Data> block = decode(codec, payload, size, fastest_backend(), 0);
  if (!block) return false;
  if (codec.describe != nullptr) codec.describe(with_slack(payload, 0).first(payload.size()), size);
  expect(decode(codec, payload, size, fastest_backend(), 0xFF) == block,
         "a block depends on its payload alone");
  return true;
}

// A short input is repeated, with some changes, until it is long enough to be looked at.
bool fuzz_detection(Bytes input) {
  const auto knobs = take_knobs<BackendKnobs>(input);
  if (input.empty()) return false;
  Data block(std::max(input.size(), 16 * kKiB + knobs.stretch));
  for (size_t i = 0; i < block.size(); ++i) {
    const bool changes = i % (1 + knobs.damage_at) == 0 && knobs.damage != 0;
    block[i] = static_cast<u8>(input[i % input.size()] ^ (changes ? i / input.size() : 0));
  }
  const Tuning tuning{.level = 1 + knobs.level % 9, .detects = true};
  const Backend& backend = fastest_backend();
  const Codec* codec = codec_for_level(tuning.level);
  const auto encoded = [&](u8 junk) {
    const Buffer padded = with_slack(block, junk);
    const Buffer room(block.size());
    Workspace workspace(
        encode_block_memory(*codec_for_level(tuning.level), block.size(), tuning, backend));
    const CodedBlock coded =
        encode_block(*codec_for_level(tuning.level), padded.first(block.size()),
                     room.first(block.size()), tuning, backend, workspace);
    codec = coded.codec;
    return Data(room.data(), room.data() + coded.size);
  };
  const Data payload = encoded(0);
  if (payload.empty() || codec == codec_for_level(tuning.level)) return false;
  expect(decode(*codec, payload, block.size(), backend) == block, "a block comes back");
  expect(encoded('"') == payload, "a payload depends on its block alone");
  return true;
}

bool fuzz_backends(Bytes input) {
  const auto knobs = take_knobs<BackendKnobs>(input);
  if (input.empty()) return false;
  const Data block = stretched(input, knobs.stretch);
  const size_t method = knobs.method % (methods().size() + 1);
  return method == methods().size() ? compare_bz2(block, knobs)
                                    : compare_method(*methods()[method], block, knobs);
}

}  // namespace lanezip::fuzz
