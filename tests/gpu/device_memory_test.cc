// lanezip/cuda.h, and the kernels for whole blocks, on the simulated cards.
#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include "api/cuda/context.h"
#include "base/checksum.h"
#include "codecs/on_device/decoder.h"
#include "formats/container/records.h"
#include "kernels/sampling.h"
#include "lanezip/cuda.h"
#include "tests/simulator/simulator.h"
#include "tests/support/arrays.h"
#include "tests/support/codecs.h"
#include "tests/support/streams.h"
#include "tests/support/tables.h"

namespace lanezip::test {
namespace {

// Of exactly its size, so that the card faults any access beyond. `skew` misaligns it.
class DeviceArray {
 public:
  explicit DeviceArray(size_t size, size_t skew = 0) : size_(size), skew_(skew) {
    EXPECT_EQ(cudaMalloc(&memory_, std::max<size_t>(size + skew, 1)), cudaSuccess);
  }
  explicit DeviceArray(const Data& bytes, size_t skew = 0) : DeviceArray(bytes.size(), skew) {
    cudaMemcpy(data(), bytes.data(), size_, cudaMemcpyHostToDevice);
  }
  DeviceArray(const DeviceArray&) = delete;
  DeviceArray& operator=(const DeviceArray&) = delete;
  ~DeviceArray() { cudaFree(memory_); }

  [[nodiscard]] u8* data() const { return static_cast<u8*>(memory_) + skew_; }
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] Data first(size_t size) const {
    Data bytes(size);
    cudaMemcpy(bytes.data(), data(), size, cudaMemcpyDeviceToHost);
    return bytes;
  }

 private:
  void* memory_ = nullptr;
  size_t size_;
  size_t skew_;
};

// It points into `options`.
lanezip_options c_options(const Options& options) {
  lanezip_options own = LANEZIP_OPTIONS_INIT;
  own.level = options.level;
  own.method = options.method.c_str();
  own.format = options.format.c_str();
  own.block_size = options.block_size;
  own.parity = options.parity;
  own.dtype = options.dtype.c_str();
  return own;
}

// Calls of a few functions, with clusters of opcodes that hide each other.
Data code_with_calls(size_t size) {
  Data code = random_bytes(size, 3, 5);
  for (u32 at = 0; at + 12 < size; at += 6 + at % 7) {
    code[at] = 0xE8;
    store(&code[at + 1], at % 11 == 0 ? 0xE800E8E8 : 4096 * (at % 3) - at);
  }
  return code;
}

class DeviceMemory : public testing::Test {
 protected:
  void SetUp() override { open(1); }

  void TearDown() override {
    lanezip_cuda_close(context_);
    EXPECT_EQ(simulator::take_faults(), std::vector<std::string>());
  }

  void open(int device, unsigned flags = 0, const lanezip_cuda_allocator* allocator = nullptr) {
    lanezip_cuda_close(context_);
    simulator::settings().shuffle = 1 + device;
    ASSERT_EQ(cudaSetDevice(device), cudaSuccess);
    ASSERT_EQ(lanezip_cuda_open(device, allocator, flags, &context_, &error_), LANEZIP_OK)
        << error_.message;
  }

  // From device memory to device memory. Keeps the counts of the call alone.
  Data compress(const Data& data, const Options& options) {
    const DeviceArray input(data, skew_);
    const DeviceArray output(compress_bound(data.size(), options), skew_);
    const lanezip_options own = c_options(options);
    size_t size = 0;
    simulator::take_counts();
    EXPECT_EQ(lanezip_cuda_compress(context_, input.data(), input.size(), output.data(),
                                    output.size(), &size, &own, nullptr, &error_),
              LANEZIP_OK)
        << error_.message;
    counts_ = simulator::take_counts();
    return output.first(size);
  }

  // Empty after an error.
  Data decompress(const Data& packed, size_t capacity) {
    const DeviceArray input(packed, skew_);
    const DeviceArray output(capacity, skew_);
    size_t size = 0;
    simulator::take_counts();
    status_ = lanezip_cuda_decompress(context_, input.data(), input.size(), output.data(), capacity,
                                      &size, nullptr, nullptr, &error_);
    counts_ = simulator::take_counts();
    return output.first(size);
  }

  // A wrong decoder would be hidden by the host's second try, but for the bytes that cross the bus.
  void expect_cpu_bytes(const Data& data, const Options& options, bool on_device = true) {
    const Data packed = pack(data, options, {.backend = "cpu"});
    EXPECT_TRUE(compress(data, options) == packed);
    EXPECT_TRUE(decompress(packed, data.size()) == data) << error_.message;
    if (on_device) {
      EXPECT_LT(counts_.bytes_uploaded, data.size() / 4 + 2000);
    }
    skew_ = (skew_ + 3) % 8;
  }

  lanezip_cuda* context_ = nullptr;
  lanezip_error error_{};
  lanezip_status status_ = LANEZIP_OK;
  simulator::Counts counts_;
  size_t skew_ = 0;
};

TEST_F(DeviceMemory, DegenerateInputsGiveTheCpusBytes) {
  for (const int device : {0, 3}) {
    open(device);
    for (const size_t size : {0, 1, 240, 241, 1025, 20000}) {
      for (const auto& [name, data] : samples(size)) {
        SCOPED_TRACE(name + " " + std::to_string(size));
        expect_cpu_bytes(data, {.level = 1 + static_cast<int>(skew_ % 3), .method = "lz"});
      }
    }
    expect_cpu_bytes(prose(70001), {.method = "store"});
    expect_cpu_bytes(code_with_calls(30000), {.level = 2});
  }
}

TEST_F(DeviceMemory, ArraysGiveTheCpusBytes) {
  for (const auto& [name, data] : arrays(60000)) {
    SCOPED_TRACE(name);
    expect_cpu_bytes(data, {.level = 1});
    expect_cpu_bytes(join({prose(9001), with_bytes_swapped(data, 8), prose(5)}),
                     {.level = 3, .method = "numbers"});
  }
  Data gaps = decimals(9000);
  for (size_t at = 0; at < gaps.size(); at += 8 * 37) store(&gaps[at], ~u64{at});
  expect_cpu_bytes(gaps, {.level = 2});
  expect_cpu_bytes(grid<std::int16_t>(2000, 13), {.level = 1});
}

TEST_F(DeviceMemory, HintedArraysGiveTheCpusBytes) {
  for (const size_t rows : {10, 700}) {  // on either side of kLeastSampledHint
    const Data data = grid<i32>(rows, 100);
    for (const Options& options :
         {Options{.level = 1, .dtype = "(100,)<i4"}, Options{.level = 2, .dtype = "c8"}}) {
      EXPECT_TRUE(compress(data, options) == pack(data, options)) << rows << options.dtype;
    }
  }
}

TEST_F(DeviceMemory, SectionsAndProbesGiveTheCpusBytes) {
  const Data noise = random_bytes(270000);
  for (const Data& data : {patchwork(530000), random_bytes(530000), random_bytes(530000, 2, 200),
                           join({noise, noise})}) {
    expect_cpu_bytes(data, {.level = 1, .method = "lz"});
  }
  // This level goes on from the choice of an anchor to the cost of a literal.
  expect_cpu_bytes(random_bytes(kShortestProbed), {.level = 3, .method = "lz"});
}

TEST_F(DeviceMemory, PiecesOfRealDataGiveTheCpusBytes) {
  const auto corpus = test_data("corpus");
  if (!corpus) GTEST_SKIP() << kNoTestData;
  int turn = 0;
  for (const char* folder : {"silesia", "datasets"}) {
    for (const auto& entry : std::filesystem::recursive_directory_iterator(*corpus / folder)) {
      if (entry.path().extension() != ".bz2") continue;
      SCOPED_TRACE(entry.path());
      const Data all = unpack(read_file(entry.path()));
      const Data piece(&all[all.size() / 2], &all[all.size() / 2 + 66000]);
      const bool is_text = entry.path().parent_path().filename() != "numbers";
      expect_cpu_bytes(piece, {.level = 1 + ++turn % 3}, !is_text);
      if (is_text) expect_cpu_bytes(piece, {.level = 1 + turn % 3, .method = "lz"});
    }
  }
}

TEST_F(DeviceMemory, OtherMethodsAndFormatsGoThroughTheHost) {
  const Data data = join({delimited(readings(1000)), weights(9000), prose(20000)});
  for (const Options& options : {Options{.level = 1, .block_size = 32 * kKiB},
                                 {},
                                 {.level = 1, .parity = 5},
                                 {.format = "bz2"}}) {
    expect_cpu_bytes(data, options, false);
  }
  const Data frame = pack(prose(9000), {.level = 1});
  EXPECT_TRUE(decompress(join({frame, pack({}), frame}), 18000) ==
              join({prose(9000), prose(9000)}));
  EXPECT_LT(counts_.bytes_uploaded, 4000U);
  EXPECT_TRUE(decompress(join({frame, Data(50)}), 9000) == prose(9000));
}

TEST_F(DeviceMemory, LittleCrossesTheBusAndTheHostSeldomWaits) {
  const Data data = join({weights(kMiB / 4), repeated(prose(5000), kMiB)});
  compress(data, {.level = 1});  // grows the pools
  const Data packed = compress(data, {.level = 1});
  EXPECT_LE(counts_.bytes_uploaded + counts_.bytes_downloaded, data.size() * 3 / 100);
  EXPECT_LE(counts_.host_waits, 3U);
  EXPECT_TRUE(decompress(packed, data.size()) == data);
  EXPECT_LE(counts_.bytes_uploaded + counts_.bytes_downloaded, data.size() / 100);
  EXPECT_LE(counts_.host_waits, 3U);
}

TEST_F(DeviceMemory, ABatchMixesHostAndDeviceAndStopsAtTheFirstFailure) {
  const std::array data{weights(5000), prose(9000), Data(), decimals(4000)};
  const DeviceArray first(data[0]);
  const DeviceArray packed(30000);
  std::array<Data, 4> outputs{Data(30000), Data(), Data(99), Data(99)};
  std::array<lanezip_item, 4> items{{{first.data(), first.size(), outputs[0].data(), 30000, 0},
                                     {data[1].data(), data[1].size(), packed.data(), 30000, 0},
                                     {nullptr, 0, outputs[2].data(), 99, 0},
                                     {data[3].data(), data[3].size(), outputs[3].data(), 99, 0}}};
  const Options fast{.level = 1};
  const lanezip_options options = c_options(fast);
  size_t completed = 0;
  EXPECT_EQ(lanezip_cuda_compress_batch(context_, items.data(), 4, &completed, &options, nullptr,
                                        &error_),
            LANEZIP_OUTPUT_LIMIT);
  ASSERT_EQ(completed, 3U);
  outputs[1] = packed.first(items[1].output_size);
  std::array<Data, 3> restored;
  for (size_t i = 0; i < 3; ++i) {
    outputs[i].resize(items[i].output_size);
    EXPECT_TRUE(outputs[i] == pack(data[i], {.level = 1})) << i;
    restored[i].resize(data[i].size());
    items[i] = {items[i].output, items[i].output_size, restored[i].data(), restored[i].size(), 0};
  }
  EXPECT_EQ(lanezip_cuda_decompress_batch(context_, items.data(), 3, &completed, nullptr, nullptr,
                                          &error_),
            LANEZIP_OK);
  for (size_t i = 0; i < 3; ++i) EXPECT_TRUE(restored[i] == data[i]) << i;
}

TEST_F(DeviceMemory, TheCallersAllocatorGetsAllBackAndCheckingCanBeLeftOut) {
  int live = 0;
  const lanezip_cuda_allocator allocator{[](void* count, size_t size) {
                                           void* memory = nullptr;
                                           ++*static_cast<int*>(count);
                                           cudaMalloc(&memory, size);
                                           return memory;
                                         },
                                         [](void* count, void* memory) {
                                           --*static_cast<int*>(count);
                                           cudaFree(memory);
                                         },
                                         &live};
  const auto decodes = [&] {
    compress(weights(9000), {.level = 1});
    return std::ranges::any_of(counts_.launches, [](const auto& own) {
      return own.kernel.find("join_numbers") != std::string::npos;
    });
  };
  EXPECT_TRUE(decodes());
  open(2, LANEZIP_CUDA_UNCHECKED, &allocator);
  EXPECT_FALSE(decodes());
  EXPECT_GT(live, 0);
  lanezip_cuda_close(std::exchange(context_, nullptr));
  EXPECT_EQ(live, 0);
}

TEST_F(DeviceMemory, AFailureOnTheHostFinishesNoItemOfItsBatch) {
  const std::array data{prose(100), delimited(readings(9000))};
  Data room(kMiB);
  std::array<lanezip_item, 2> items{{{data[0].data(), data[0].size(), room.data(), 999, 0},
                                     {data[1].data(), data[1].size(), &room[999], kMiB / 2, 0}}};
  lanezip_options options = LANEZIP_OPTIONS_INIT;
  options.level = 2;  // which leaves a table to the host
  options.memory = kMiB;
  size_t completed = 9;
  EXPECT_EQ(lanezip_cuda_compress_batch(context_, items.data(), 2, &completed, &options, nullptr,
                                        &error_),
            LANEZIP_OUT_OF_MEMORY);
  EXPECT_EQ(completed, 0U);
}

TEST_F(DeviceMemory, MemoryOfAnotherCardIsRefused) {
  cudaSetDevice(0);
  decompress(pack(prose(999)), 999);
  EXPECT_EQ(status_, LANEZIP_INVALID_ARGUMENT);
}

TEST_F(DeviceMemory, DamageGivesTheCpusError) {
  const Data packed = pack(join({weights(5000), prose(20000)}), {.level = 1, .block_size = 20000});
  for (size_t at = 0; at < packed.size(); at += at < 80 || at + 60 > packed.size() ? 3 : 997) {
    Data wrong = packed;
    at % 2 == 0 ? void(wrong[at] ^= 4) : wrong.resize(at);
    Data room(40000);
    size_t size = 0;
    lanezip_error expected;
    const lanezip_status status = lanezip_decompress(wrong.data(), wrong.size(), room.data(),
                                                     room.size(), &size, nullptr, &expected);
    decompress(wrong, room.size());
    EXPECT_EQ(status_, status) << at;
    EXPECT_STREQ(error_.message, expected.message) << at;
  }
}

// Below the container, where no checksum and no second try hides what the device made of a payload.
TEST_F(DeviceMemory, AThousandMutationsOfEachPayloadGetTheCpusVerdict) {
  const cuda::Context context(1, {}, true);
  std::mt19937 random(1);
  Data gaps = join({decimals(250), prose(40)});
  for (size_t at = 0; at < 2000; at += 8 * 37) store(&gaps[at], ~u64{at});
  for (const auto& sample : {std::pair{"lz", patchwork(2500)},
                             {"lz", code_with_calls(2500)},
                             {"numbers", gaps},
                             {"numbers", grid<std::int16_t>(90, 25)}}) {
    const char* const method = sample.first;
    const Data& block = sample.second;
    const Codec& codec = *codec_by_name(method);
    const Data frame = pack(block, {.level = 2, .method = method});
    const lnz::Record record = lnz::open_record(Bytes(frame).subspan(lnz::kFrameHeaderSize));
    const Bytes payload = Bytes(frame).subspan(lnz::kFrameHeaderSize + record.size,
                                               lnz::parse_block_header(record).payload_size);
    std::array<int, 2> verdicts{};
    for (int turn = 0; turn < 1000; ++turn) {
      Data wrong(payload.begin(), payload.end() - (turn % 50 == 0 ? 1 : 0));
      wrong[random() % (turn % 2 == 0 ? 70 : wrong.size())] ^= 1 << random() % 8;
      std::optional<u64> expected;
      try {
        expected = checksum(decode(codec, wrong, block.size()));
      } catch (const Error&) {
        expected.reset();
      }
      auto outline =
          on_device::outline_of(codec.number, Padded(wrong).span(), wrong.size(), block.size());
      if (!outline) continue;
      const DeviceArray input(wrong, turn % 4);
      const DeviceArray output(block.size());
      context.guest().run(nullptr, {kMiB, kMiB}, [&](BlockDevice& device) {
        const on_device::Decoding decoding{*outline,
                                           {input.data(), static_cast<u32>(wrong.size())},
                                           output.data(),
                                           static_cast<u32>(block.size())};
        const auto verdict = on_device::decode({&decoding, 1}, device);
        device.wait();
        EXPECT_TRUE(expected ? verdict[0].confirms(*expected) : verdict[0].faults != 0)
            << method << turn;
      });
      ++verdicts[expected ? 1 : 0];
    }
    EXPECT_GT(std::ranges::min(verdicts), 10) << method;
  }
}

TEST_F(DeviceMemory, TheGpuBackendCodesWholeBlocks) {
  const Data data = join({weights(8192), prose(50000)});
  const Options options{.level = 1, .block_size = 32 * kKiB};
  const Resources on_card{.backend = "gpu:1", .threads = 2};
  const auto launched = [](std::string_view kernel, const simulator::Counts& counts) {
    return std::ranges::any_of(counts.launches, [&](const auto& own) {
      return own.kernel.find(kernel) != std::string::npos;
    });
  };
  const Data packed = pack(data, options, on_card);
  EXPECT_TRUE(packed == pack(data, options, {.backend = "cpu"}));
  const simulator::Counts encoding = simulator::take_counts();
  EXPECT_TRUE(launched("split_numbers", encoding) && launched("split_sections", encoding));
  EXPECT_TRUE(unpack(packed, on_card) == data);
  const simulator::Counts decoding = simulator::take_counts();
  EXPECT_TRUE(launched("join_numbers", decoding) && launched("place_sequences", decoding));
}

}  // namespace
}  // namespace lanezip::test
