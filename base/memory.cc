// Buffers come from the heap or from mappings of their own, and freed ones are kept warm.
//
// A fresh page costs a fault and 4 KiB of zeroing, which for a small input is more than all the
// coding. So sizes are rounded up to classes, four for each power of two, and a freed region waits
// in a short list for the next request of its class.
#include "base/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <string>
#include <thread>
#include <utility>

#include "base/per_process.h"
#include "base/warm.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

namespace lanezip {
namespace {

constexpr size_t kCacheLine = 64;
constexpr size_t kHugePage = 2 * kMiB;
constexpr size_t kMargin = 64 * kKiB;  // a whole number of pages, on any system
// From here on a buffer is mapped, so that freeing it returns its pages to the system.
constexpr size_t kLargeBuffer = 512 * kKiB;

// From here on a size class is a whole number of cache lines.
constexpr size_t kSmallestKept = 4 * kCacheLine;
constexpr size_t kMaxKeptRegions = 128;
constexpr size_t kMaxKept = 64 * kMiB;
// What may stay when a request finds nothing to reuse, and so the most that is added to a peak.
constexpr size_t kMaxKeptAfterMiss = 16 * kMiB;
// Up to this much is kept without a timer, as malloc would, so that small calls start no thread.
constexpr size_t kMaxKeptUntimed = 8 * kMiB;

// The calls whose budgets have no room for warm memory.
constinit std::atomic<size_t> tight_budgets = 0;

bool may_keep(size_t size) {
  return size >= kSmallestKept && size <= kMaxKept;
}

// At most a quarter more than `size`.
size_t size_class(size_t size) {
  return may_keep(size) ? round_up(size, std::bit_floor(size) / 4) : size;
}

// `size` bytes at `data`. A mapping starts at a huge page, and ends with a margin that ASan
// watches.
struct Region {
  u8* data = nullptr;
  size_t size = 0;
  void* mapping = nullptr;

  [[nodiscard]] size_t mapping_size() const { return round_up(size, kMargin) + kMargin; }
};

// Of the size class for `needed` bytes. Its data is null if there is no memory.
Region allocate_region(size_t needed) {
  Region region{.size = size_class(needed)};
  if (region.size < kLargeBuffer) {
    region.data = static_cast<u8*>(std::aligned_alloc(kCacheLine, region.size));
    return region;
  }
  void* const loose = mmap(nullptr, region.mapping_size() + kHugePage, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (loose == MAP_FAILED) return {};
  const auto address = reinterpret_cast<std::uintptr_t>(loose);
  const size_t before = round_up(address, kHugePage) - address;
  region.mapping = region.data = static_cast<u8*>(loose) + before;
  // The room for aligning goes back, since a limit on address space would count it.
  if (before != 0) munmap(loose, before);
  munmap(region.data + region.mapping_size(), kHugePage - before);
#ifdef MADV_HUGEPAGE
  // Only whole huge pages, so that no more is resident than was asked for.
  madvise(region.data, needed / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
  ASAN_POISON_MEMORY_REGION(region.data + region.size, kMargin);
  return region;
}

void free_region(Region region) {
  if (region.mapping == nullptr) return std::free(region.data);
  ASAN_UNPOISON_MEMORY_REGION(region.mapping, region.mapping_size());
  munmap(region.mapping, region.mapping_size());
}

// For any thread. Regions are freed outside the lock.
class WarmRegions {
 public:
  static WarmRegions& get() {
    static constinit PerProcess<WarmRegions> regions;
    return regions.get();
  }

  // The latest of this size, or one whose data is null.
  Region take(size_t size) {
    std::unique_lock lock(mutex_);
    for (size_t index = count_; index-- != 0;) {
      if (kept_[index].region.size == size) return remove(index);
    }
    trim(kMaxKeptAfterMiss, lock);
    return {};
  }

  void keep(Region region) {
    ASAN_POISON_MEMORY_REGION(region.data, region.size);
    std::unique_lock lock(mutex_);
    while (count_ == kept_.size() || bytes_ + region.size > kMaxKept) free_oldest(lock);
    kept_[count_++] = {region, Clock::now() + kWarmTime};
    bytes_ += region.size;
    if (closed_ || tight_budgets != 0) return trim(0, lock);
    if (bytes_ > kMaxKeptUntimed && !timing_ && !start_timer()) trim(kMaxKeptUntimed, lock);
  }

  void clear() {
    std::unique_lock lock(mutex_);
    trim(0, lock);
  }

  size_t bytes() {
    const std::lock_guard lock(mutex_);
    return bytes_;
  }

  // The child would have no use for the regions, and the timer would make the parent multithreaded.
  // The lock may be this thread's own, if it forks in a signal handler.
  void before_fork() {
    std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock) clear_and_stop_timer(lock);
  }

  // At exit, or when the code is unloaded.
  void close() {
    std::unique_lock lock(mutex_);
    closed_ = true;
    clear_and_stop_timer(lock);
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Kept {
    Region region;
    Clock::time_point expiry;
  };

  Region remove(size_t index) {
    const Region region = kept_[index].region;
    std::copy(kept_.begin() + index + 1, kept_.begin() + count_, kept_.begin() + index);
    --count_;
    bytes_ -= region.size;
    return region;
  }

  void free_oldest(std::unique_lock<std::mutex>& lock) {
    const Region region = remove(0);
    lock.unlock();
    free_region(region);
    lock.lock();
  }

  void trim(size_t most, std::unique_lock<std::mutex>& lock) {
    while (bytes_ > most) free_oldest(lock);
  }

  bool start_timer() {
    if (timer_.joinable()) timer_.join();
    try {
      const AllSignalsBlocked blocked;
      timer_ = std::thread(&WarmRegions::free_as_they_expire, this);
    } catch (const std::exception&) {
      return false;
    }
    return timing_ = true;
  }

  // The timer runs until it has nothing to free, or timer_ no longer holds it.
  void free_as_they_expire() {
    std::unique_lock lock(mutex_);
    while (timer_.get_id() == std::this_thread::get_id()) {
      if (count_ == 0) {
        timing_ = false;
        return;
      }
      if (const Clock::time_point expiry = kept_.front().expiry; Clock::now() < expiry) {
        dismissed_.wait_until(lock, expiry);
      } else {
        free_oldest(lock);
      }
    }
  }

  void clear_and_stop_timer(std::unique_lock<std::mutex>& lock) {
    trim(0, lock);
    std::thread timer = std::move(timer_);
    timing_ = false;
    lock.unlock();
    dismissed_.notify_all();
    if (timer.joinable()) timer.join();
  }

  std::mutex mutex_;
  std::array<Kept, kMaxKeptRegions> kept_;  // oldest first
  size_t count_ = 0;
  size_t bytes_ = 0;
  bool closed_ = false;
  bool timing_ = false;  // if not, timer_ has at most to return
  std::thread timer_;
  std::condition_variable dismissed_;
};

const struct WarmRegionHooks {
  WarmRegionHooks() {
    pthread_atfork([] { WarmRegions::get().before_fork(); }, nullptr, nullptr);
  }
  ~WarmRegionHooks() { WarmRegions::get().close(); }
} kWarmRegionHooks;

// Under AddressSanitizer only the first `needed` bytes may be touched, however warm the region.
Region acquire_region(size_t needed) {
  Region region;
  if (needed >= kSmallestKept) region = WarmRegions::get().take(size_class(needed));
  if (region.data == nullptr) region = allocate_region(needed);
  if (region.data == nullptr) {
    WarmRegions::get().clear();
    region = allocate_region(needed);
  }
  if (region.data == nullptr) {
    throw Error(ErrorCode::memory, "cannot allocate " + std::to_string(needed) + " bytes");
  }
  ASAN_POISON_MEMORY_REGION(region.data + needed, region.size - needed);
  if (may_keep(needed)) ASAN_UNPOISON_MEMORY_REGION(region.data, needed);
  return region;
}

}  // namespace

size_t warm_memory() {
  return WarmRegions::get().bytes();
}

WarmMemoryLimit::~WarmMemoryLimit() {
  if (tight_) --tight_budgets;
}

void WarmMemoryLimit::set(u64 planned, u64 budget) {
  // A reused region may be resident to the end of its size class.
  if (tight_ || planned + planned / 4 + kMaxKept <= budget) return;
  tight_ = true;
  ++tight_budgets;
  WarmRegions::get().clear();
}

Buffer& Buffer::operator=(Buffer&& other) noexcept {
  swap(other);
  return *this;
}

Buffer::~Buffer() {
  if (data_ == nullptr) return;
  const Region region{data_, mapping_size_, mapping_};
  if (may_keep(region.size)) {
    WarmRegions::get().keep(region);
  } else {
    free_region(region);
  }
}

void Buffer::swap(Buffer& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(capacity_, other.capacity_);
  std::swap(mapping_, other.mapping_);
  std::swap(mapping_size_, other.mapping_size_);
}

void Buffer::reserve(size_t capacity, size_t keep) {
  if (data_ != nullptr && capacity <= capacity_) return;
  const Region region = acquire_region(round_up(capacity + kSlack, kCacheLine));
  Buffer larger;
  larger.data_ = region.data;
  larger.mapping_ = region.mapping;
  larger.mapping_size_ = region.size;  // of the heap's regions too
  larger.capacity_ = capacity;
  if (keep != 0) std::memcpy(larger.data_, data_, keep);
  swap(larger);
}

void Workspace::reserve(size_t capacity) {
  if (capacity <= buffer_.capacity()) return;
  buffer_ = Buffer();  // first, so that old and new are never resident together
  buffer_.reserve(capacity);
  ASAN_POISON_MEMORY_REGION(buffer_.data(), capacity);
}

void* Workspace::take_bytes(size_t size) {
  // The extra line stays poisoned under AddressSanitizer, which then sees overruns of each array.
  const size_t footprint = round_up(size + kSlack, kCacheLine) + kCacheLine;
  if (footprint > buffer_.capacity() - used_) {
    throw Error(ErrorCode::memory, "one block needs more memory than the budget has for it");
  }
  u8* start = buffer_.data() + used_;
  used_ += footprint;
  ASAN_UNPOISON_MEMORY_REGION(start, size + kSlack);
  return start;
}

void Workspace::release_to(size_t used) {
  ASAN_POISON_MEMORY_REGION(buffer_.data() + used, used_ - used);
  used_ = used;
}

}  // namespace lanezip
