#include <algorithm>
#include <vector>

#include "base/per_process.h"
#include "codecs/codec.h"
#include "codecs/papers/fiala_greene/methods.h"
#include "codecs/stages/filtered.h"

namespace lanezip {

const Codec& lz_codec();
const Codec& bwt_codec();
const Codec& bwt_cm_codec();
const Codec& old_lz_codec();
const Codec& old_bwt_codec();
const Codec& old_bwt_cm_codec();
const Codec& ppmc_codec();
const Codec& dmc_codec();
const Codec& bpe_codec();
const Codec& wavelet_codec();

std::span<const Codec* const> all_codecs() {
  static constinit Lazy<std::vector<const Codec*>> table;
  return table.get([] {
    return std::vector{
        &store_codec(),
        &filters::filtered<lz_codec>(),
        &filters::filtered<bwt_codec>(),
        &filters::filtered<bwt_cm_codec>(),
        &numbers_codec(),
        &records_codec(),
        &fiala_greene::a1_codec(),
        &fiala_greene::a2_codec(),
        &fiala_greene::b1_codec(),
        &fiala_greene::b2_codec(),
        &fiala_greene::c2_codec(),
        &ppmc_codec(),
        &dmc_codec(),
        &bpe_codec(),
        &wavelet_codec(),
    };
  });
}

std::span<const Codec* const> all_decoders() {
  static constinit Lazy<std::vector<const Codec*>> table;
  return table.get([] {
    std::vector codecs(all_codecs().begin(), all_codecs().end());
    for (const Codec* codec : all_codecs()) {
      if (codec->lossy != nullptr) codecs.push_back(codec->lossy);
    }
    codecs.insert(codecs.end(),
                  {&long_codec(), &recoded_codec(), &counters_codec(), &float_records_codec(),
                   &filters::filtered<old_lz_codec>(), &filters::filtered<old_bwt_codec>(),
                   &filters::filtered<old_bwt_cm_codec>()});
    return codecs;
  });
}

const Codec* codec_by_number(u8 number) {
  const auto codecs = all_decoders();
  const auto found = std::ranges::find(codecs, number, &Codec::number);
  return found == codecs.end() ? nullptr : *found;
}

const Codec* codec_by_name(std::string_view name) {
  const auto codecs = all_codecs();
  const auto found = std::ranges::find(codecs, name, &Codec::name);
  return found == codecs.end() ? nullptr : *found;
}

const Codec* codec_for_level(int level) {
  if (level >= 1 && level <= 3) return &filters::filtered<lz_codec>();
  if (level >= 4 && level <= 6) return &filters::filtered<bwt_codec>();
  return level >= 7 && level <= 9 ? &filters::filtered<bwt_cm_codec>() : nullptr;
}

}  // namespace lanezip
