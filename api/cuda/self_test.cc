// The checks of a call rest on the device's own decoder and checksum, so they could not show that
// those are wrong. Here everything is compared with the CPU's bytes.
#include "api/cuda/self_test.h"

#include <algorithm>
#include <numeric>

#include "api/cuda/context.h"
#include "codecs/on_device/self_test.h"
#include "formats/stream.h"

namespace lanezip::cuda {
namespace {

void require(const Call& call, const Item& item, Bytes expected) {
  std::vector<u8> found(item.output_size);
  call.download(item.output, found);
  if (std::ranges::equal(found, expected)) return;
  throw Error(ErrorCode::backend, "its frame differs from the reference in the self-test");
}

// The block is stored, since the coders have had their test.
void test_frame(const Call& call) {
  std::vector<u8> plain(3000);
  std::iota(plain.begin(), plain.end(), u8{0});
  const Options options{.method = "store"};
  const std::vector<std::byte> frame =
      compress(std::as_bytes(std::span(plain)), options, call.resources);
  const std::shared_ptr<u8> memory = call.guest.allocate(2 * plain.size() + frame.size());
  u8* const packed = memory.get() + plain.size();
  call.upload(plain, memory.get());

  Item there{memory.get(), plain.size(), packed, frame.size(), 0, true, true};
  compress_items(call, {&there, 1}, options, false);
  require(call, there, as_u8(frame));
  Item back{packed, frame.size(), packed + frame.size(), plain.size(), 0, true, true};
  try {
    // The host's second try would hide a fault, so it gets no back end.
    const Resources no_host{.backend = "none"};
    decompress_items({call.guest, call.stream, no_host}, {&back, 1});
  } catch (const BatchError&) {
    back.output_size = 0;
  }
  require(call, back, plain);
}

}  // namespace

void self_test(Guest& guest) {
  const BlockTask task = on_device::self_test();
  const Resources resources{.backend = "cpu", .threads = 1};
  try {
    guest.run(nullptr, batch_memory(std::span(&task, 1)), [&](BlockDevice& device) {
      task.run(device, {&task, 1});
    });
    test_frame({guest, nullptr, resources});
  } catch (const Error& error) {
    throw Error(ErrorCode::backend, std::string("the device failed to start: ") + error.what());
  }
}

}  // namespace lanezip::cuda
