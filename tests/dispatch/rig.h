// Runs a .lnz stream on cards of the test's choosing, and checks its output.
#pragma once

#include <gtest/gtest.h>

#include "formats/detect.h"
#include "formats/lnz/encoder.h"
#include "tests/support/streams.h"

namespace lanezip::test {

enum class Way { compress, decompress };
enum class Mode { automatic, required };

inline const Options kKibBlocks{.block_size = kKiB};

struct Texts {
  explicit Texts(size_t blocks)
      : plain(prose(blocks * kKiB)), packed(pack(plain, kKibBlocks, {.backend = "scalar"})) {}
  Data plain;
  Data packed;
};

// One stream on test cards, which takes the same input again and again.
class Rig {
 public:
  Rig(const std::vector<gpu::Adapter*>& cards, Way way, Mode mode, const Texts& texts,
      Resources resources = {.threads = 2})
      : input(way == Way::compress ? texts.plain : texts.packed),
        expected_(way == Way::compress ? texts.packed : texts.plain) {
    resources.warn = [this, caller = std::this_thread::get_id()](std::string_view warning) {
      EXPECT_EQ(std::this_thread::get_id(), caller);
      warnings.emplace_back(warning);
    };
    const DeviceChoice devices{[cards] { return cards; }, mode == Mode::required, 0};
    const Budget budget({&find_backend("cpu"), devices}, resources);
    stream_ = way == Way::compress ? lnz::make_encoder(append_to(output_), kKibBlocks, budget)
                                   : make_detecting_decoder({append_to(output_)}, budget);
  }

  void run() {
    output_.clear();
    stream_->consume(input);
    ASSERT_TRUE(output_ == expected_);
  }

  // Under `auto` it is a race whether a device gets any block of a short input.
  void run_until(const std::function<bool()>& condition) {
    for (int round = 0; !condition(); ++round) {
      ASSERT_LT(round, 20'000);
      ASSERT_NO_FATAL_FAILURE(run());
    }
  }

  Data input;
  std::vector<std::string> warnings;

 private:
  const Data& expected_;
  Data output_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace lanezip::test
