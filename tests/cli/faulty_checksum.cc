// Preloaded in place of xxHash, this makes a sound back end write other bytes. The checksum of a
// block of FAULTY_SIZE bytes changes for good after FAULTY_AFTER uses.
#include <atomic>
#include <cstdint>
#include <cstdlib>

namespace {

std::size_t setting(const char* name) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 10) : 0;
}

}  // namespace

extern "C" std::uint64_t XXH3_64bits(const void*, std::size_t size) {
  static std::atomic<std::size_t> uses;
  return size == setting("FAULTY_SIZE") && ++uses > setting("FAULTY_AFTER") ? 1 : 2;
}

extern "C" std::uint64_t XXH3_64bits_dispatch(const void* bytes, std::size_t size) {
  return XXH3_64bits(bytes, size);
}
