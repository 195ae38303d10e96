// Whole blocks and lanezip/cuda.h on every card of the machine. These tests use nothing of the
// simulator's, so they link with NVIDIA's runtime too.
//
// The library hides a device that declines or misreads a block, by doing it on the host. So each
// test shuts that way out.
#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include "codecs/on_device/host_blocks.h"
#include "gpu/cuda_runtime.h"
#include "lanezip/cuda.h"
#include "tests/support/arrays.h"
#include "tests/support/backends.h"
#include "tests/support/streams.h"

namespace lanezip::test {
namespace {

class Cards : public testing::Test {
 protected:
  void SetUp() override {
    const gpu::Cards& cards = gpu::cuda_cards();
    for (size_t i = 0; i < cards.list.size(); ++i) {
      if (cards.list[i].adapter) devices_.push_back(static_cast<int>(i));
    }
    if (devices_.empty()) GTEST_SKIP() << "there is no usable card: " << cards.absence;
  }

  std::vector<int> devices_;
};

struct Input {
  const char* method;
  int level;
  Data data;
};

std::vector<Input> inputs(size_t size) {
  return {{"lz", 1, patchwork(size)},         {"lz", 2, prose(size)},
          {"lz", 3, patchwork(size)},         {"numbers", 1, weights(size / 4)},
          {"numbers", 2, decimals(size / 8)}, {"numbers", 3, grid<std::int16_t>(size / 200, 100)}};
}

void expect_whole_blocks(int device, size_t size) {
  const Backend& card = find_backend("gpu:" + std::to_string(device));
  const Backend& cpu = find_backend("cpu");
  for (const auto& [method, level, data] : inputs(size)) {
    SCOPED_TRACE(testing::Message() << card.name() << " " << method << " -" << level);
    const Codec& codec = *codec_by_name(method);
    Workspace workspace(codec.encode_memory(size, {level}, cpu) + codec.decode_memory(size, cpu) +
                        2 * size);
    Padded<u8> block(data);
    Padded<u8> expected(data.size());
    Padded<u8> found(data.size());
    const size_t packed = codec.encode(block.span(), expected.span(), {level}, cpu, workspace);
    const CodedBlock coded =
        on_device::try_encode(codec, block.span(), found.span(), {level}, card, workspace)
            .value_or(CodedBlock{});
    EXPECT_EQ(coded.codec, &codec);
    EXPECT_TRUE(found.first(coded.size) == expected.first(packed));
    EXPECT_TRUE(on_device::try_decode(codec, expected.span().first(packed), found.span(), card));
    EXPECT_TRUE(found.values() == data);
  }
}

using Allocate = cudaError_t (*)(void** memory, size_t size);

// The buffers start at odd addresses, and the input arrives on the stream that the calls get.
void expect_frames(int device, size_t size, Allocate allocate, int expected_device) {
  ASSERT_EQ(cudaSetDevice(device), cudaSuccess);
  lanezip_error error{};
  lanezip_cuda* context = nullptr;
  ASSERT_EQ(lanezip_cuda_open(device, nullptr, 0, &context, &error), LANEZIP_OK) << error.message;
  cudaStream_t stream = nullptr;
  ASSERT_EQ(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), cudaSuccess);
  const auto fetch = [](const u8* from, size_t count) {
    Data bytes(count);
    EXPECT_EQ(cudaMemcpy(bytes.data(), from, count, cudaMemcpyDefault), cudaSuccess);
    return bytes;
  };
  for (const auto& [method, level, data] : inputs(size)) {
    SCOPED_TRACE(testing::Message() << "device " << device << " " << method << " -" << level);
    const Data frame = pack(data, {.level = level, .method = method}, {.backend = "cpu"});
    void* memory = nullptr;
    ASSERT_EQ(allocate(&memory, 1 + 2 * data.size() + frame.size()), cudaSuccess);
    u8* const plain = static_cast<u8*>(memory) + 1;
    u8* const restored = plain + data.size();
    u8* const packed = restored + data.size();
    int holder = -2;
    EXPECT_EQ(lanezip_cuda_device_of(plain, &holder, &error), LANEZIP_OK);
    ASSERT_EQ(holder, expected_device);
    EXPECT_EQ(lanezip_cuda_device_of(data.data(), &holder, &error), LANEZIP_OK);
    EXPECT_EQ(holder, -1);
    ASSERT_EQ(cudaMemcpyAsync(plain, data.data(), data.size(), cudaMemcpyDefault, stream),
              cudaSuccess);

    lanezip_options options = LANEZIP_OPTIONS_INIT;
    options.level = level;
    options.method = method;
    size_t written = 0;
    ASSERT_EQ(lanezip_cuda_compress(context, plain, data.size(), packed, frame.size(), &written,
                                    &options, stream, &error),
              LANEZIP_OK)
        << error.message;
    EXPECT_TRUE(fetch(packed, written) == frame);
    lanezip_options no_host = LANEZIP_OPTIONS_INIT;
    no_host.backend = "gpu:9999";  // which a second try on the host would ask for
    ASSERT_EQ(lanezip_cuda_decompress(context, packed, written, restored, data.size(), &written,
                                      &no_host, stream, &error),
              LANEZIP_OK)
        << error.message;
    EXPECT_TRUE(fetch(restored, written) == data);
    expected_device < 0 ? cudaFreeHost(memory) : cudaFree(memory);
  }
  cudaStreamDestroy(stream);
  lanezip_cuda_close(context);
}

TEST_F(Cards, CodeWholeBlocks) {
  expect_whole_blocks(devices_.back(), 20'000);
}

TEST_F(Cards, CodeDeviceMemory) {
  for (const int device : devices_) {
    expect_frames(device, 20'000, cudaMalloc, device);
  }
  const Allocate managed = [](void** memory, size_t size) {
    return cudaMallocManaged(memory, size, cudaMemAttachGlobal);
  };
  expect_frames(devices_.back(), 20'000, managed, devices_.back());
  expect_frames(devices_.back(), 20'000, cudaMallocHost, -1);
}

// ./dev test leaves these two to real cards, as a simulated one takes long over them.
TEST_F(Cards, CodeWholeBlocksOfFullSize) {
  for (const int device : devices_) expect_whole_blocks(device, kMaxSearchSize);
}

TEST_F(Cards, CodeManyBlocksOfDeviceMemory) {
  for (const int device : devices_) expect_frames(device, 40 * kMiB, cudaMalloc, device);
}

}  // namespace
}  // namespace lanezip::test
