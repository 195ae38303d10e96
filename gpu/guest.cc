#include "gpu/guest.h"

#include "gpu/cuda_runtime.h"

#ifdef LANEZIP_HAS_CUDA
#include "gpu/blocks/device.h"
#include "gpu/cuda_stream.h"
#endif

namespace lanezip::gpu {
namespace {

const std::vector<Card>& required_cards() {
  const Cards& cards = cuda_cards();
  if (cards.list.empty()) throw Error(ErrorCode::backend, "CUDA cannot be used: " + cards.absence);
  return cards.list;
}

#ifdef LANEZIP_HAS_CUDA

class GuestRuntime final : public CudaRuntime {
 public:
  GuestRuntime(int device, Allocator allocator)
      : CudaRuntime(std::make_shared<Context>(device, true)), allocator_(std::move(allocator)) {}

  void* allocate_device(size_t size) override {
    if (!allocator_.allocate) return CudaRuntime::allocate_device(size);
    // A cudaMalloc() in the callback then takes from this card, whichever the thread was on.
    const Context::Current current(context());
    void* const memory = allocator_.allocate(size);
    if (memory != nullptr && reinterpret_cast<std::uintptr_t>(memory) % Queue::kAlignment == 0)
      return memory;
    if (memory != nullptr) allocator_.release(memory);
    throw Error(ErrorCode::backend,
                "the allocator did not give " + std::to_string(size) + " bytes, aligned to 256");
  }

  void free_device(void* memory) noexcept override {
    if (!allocator_.release) return CudaRuntime::free_device(memory);
    clean_up([&] { allocator_.release(memory); });
  }

  // A program's allocator may hold memory that CUDA counts as taken, so only it can tell.
  [[nodiscard]] size_t free_memory() const {
    return allocator_.allocate ? ~size_t{0} / 2 : CudaRuntime::free_memory();
  }

 private:
  Allocator allocator_;
};

class CudaGuest final : public Guest {
 public:
  CudaGuest(int device, Allocator allocator)
      : device_(device), runtime_(device, std::move(allocator)) {}

  [[nodiscard]] bool holds(const void* pointer) const override {
    const Context::Current current(runtime_.context());
    const int device = device_holding(pointer);
    if (device < 0 || device == device_) return device >= 0;
    throw Error(ErrorCode::invalid_argument, "a buffer is on device " + std::to_string(device) +
                                                 ", and the context on device " +
                                                 std::to_string(device_));
  }

  bool try_reserve(BatchMemory memory) override {
    const size_t held = queue_.capacity().device;
    if (memory.device > held && memory.device > (held + runtime_.free_memory()) / 2) return false;
    try {
      // CUB's storage is had now, while the batch can still be halved. Its sort takes a tenth of a
      // byte for each position, of which the pool has 18 bytes or more.
      queue_.library_storage(memory.device / 128 + 64 * kKiB);
      queue_.reserve(memory);
    } catch (const Error&) {
      return false;
    }
    return true;
  }

  void run(void* stream, BatchMemory memory,
           const std::function<void(BlockDevice&)>& work) override {
    require_alive();
    const CudaRuntime::OnStream borrowed(runtime_, static_cast<cudaStream_t>(stream));
    blocks::run_batch(queue_, memory, work);
  }

  void wait_for(void* stream) override {
    require_alive();
    const CudaRuntime::OnStream borrowed(runtime_, static_cast<cudaStream_t>(stream));
    runtime_.synchronize();
  }

  std::shared_ptr<u8> allocate(size_t size) override {
    return {static_cast<u8*>(runtime_.allocate_device(size)),
            [this](u8* memory) { runtime_.free_device(memory); }};
  }

 private:
  // The pools, the stream and the event are gone, and others may have their addresses by now.
  void require_alive() const {
    if (!runtime_.alive())
      throw Error(ErrorCode::backend, "the context is from before a reset of its device or a fork");
  }

  int device_;
  GuestRuntime runtime_;
  Queue queue_{runtime_};
};

#endif

}  // namespace

std::unique_ptr<Guest> open_guest(int device, [[maybe_unused]] Allocator allocator) {
  const std::vector<Card>& cards = required_cards();
  if (device < 0 || static_cast<size_t>(device) >= cards.size()) {
    throw Error(ErrorCode::invalid_argument, "there is no CUDA device " + std::to_string(device));
  }
#ifdef LANEZIP_HAS_CUDA
  if (cards[device].adapter) return std::make_unique<CudaGuest>(device, std::move(allocator));
#endif
  throw Error(ErrorCode::backend, cards[device].name + " is unusable: " + cards[device].note);
}

int device_holding([[maybe_unused]] const void* pointer) {
  required_cards();
#ifdef LANEZIP_HAS_CUDA
  if (pointer != nullptr) return device_of_pointer(pointer);
#endif
  return -1;
}

}  // namespace lanezip::gpu
