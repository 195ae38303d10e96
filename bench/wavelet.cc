// The `wavelet` method, exact and quantised, on the inputs that are PGM images.
#include "bench/cases.h"
#include "codecs/codec.h"
#include "codecs/papers/wavelet/pgm.h"
#include "kernels/scalar.h"

namespace lanezip::bench {
namespace {

void run(benchmark::State& state, const Codec& codec, Tuning tuning, Bytes image, bool decodes) {
  const Backend& backend = scalar_backend();  // the method calls no kernel
  Workspace workspace(codec.encode_memory(image.size(), tuning, backend));
  const Buffer room(image.size());
  const Buffer decoded(image.size());
  const auto encode = [&] {
    return codec.encode(image, room.first(image.size()), tuning, backend, workspace);
  };
  const Bytes payload = room.first(encode());
  if (payload.empty()) return state.SkipWithError("the image would be stored");
  for ([[maybe_unused]] auto iteration : state) {
    if (decodes) {
      codec.decode(payload, decoded.first(image.size()), backend, workspace);
    } else {
      benchmark::DoNotOptimize(encode());
    }
  }
  state.counters["payload"] = static_cast<double>(payload.size());
  state.counters["suffixes"] = static_cast<double>(codec.suffix_size(payload));
}

}  // namespace

void add_wavelet_cases(const Input& input) {
  const Bytes image = input.bytes.first(input.size);
  if (image.size() > kMaxBlockSize || !wavelet::next_image(image)) return;
  const Codec* const exact = codec_by_name("wavelet");
  for (const Codec* codec : {exact, exact->lossy}) {
    const Tuning tuning{.step = codec == exact ? 1U : 10U};
    for (const bool decodes : {false, true}) {
      add_case(std::string(codec->name) + (decodes ? "_decode" : "_encode"), "scalar", input,
               [=](benchmark::State& state) { run(state, *codec, tuning, image, decodes); });
    }
  }
}

}  // namespace lanezip::bench
