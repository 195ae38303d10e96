#include "api/cuda/context.h"

#include <algorithm>

#include "api/cuda/self_test.h"
#include "formats/stream.h"

namespace lanezip::cuda {
namespace {

class ItemSource final : public Source {
 public:
  ItemSource(const Call& call, const Item& item) : call_(call), item_(item) {}

  size_t read(std::span<std::byte> buffer) override {
    if (ready_.empty()) fetch();
    const size_t size = std::min(buffer.size(), ready_.size());
    std::copy_n(ready_.data(), size, reinterpret_cast<u8*>(buffer.data()));
    ready_ = ready_.subspan(size);
    return size;
  }

 private:
  void fetch() {
    const size_t size = std::min(item_.input_size - fetched_, kTransferSize);
    ready_ = {item_.input + std::exchange(fetched_, fetched_ + size), size};
    if (!item_.input_on_device) return;
    room_.reserve(size);
    call_.download(ready_.data(), room_.first(size));
    ready_ = room_.first(size);
  }

  const Call& call_;
  const Item& item_;
  Buffer room_;
  Bytes ready_;
  size_t fetched_ = 0;
};

}  // namespace

Context::Context(int device, Allocator allocator, bool checks)
    : guest_(open_guest(device, std::move(allocator))), checks_(checks) {
  self_test(*guest_);
}

// What is pending on the stream may yet write an input that lies in host memory.
void Context::locate(std::span<Item> items, void* stream) const {
  for (Item& item : items) {
    item.output_size = 0;
    item.input_on_device = item.input_size != 0 && guest_->holds(item.input);
    item.output_on_device = item.capacity != 0 && guest_->holds(item.output);
  }
  const auto is_all_on_device = [](const Item& item) {
    return item.input_on_device && item.output_on_device;
  };
  if (items.empty() || !std::ranges::all_of(items, is_all_on_device)) guest_->wait_for(stream);
}

void Context::compress(std::span<Item> items, const Options& options, const Resources& resources,
                       void* stream) {
  locate(items, stream);
  compress_items({*guest_, stream, resources}, items, options, checks_);
}

void Context::decompress(std::span<Item> items, const Resources& resources, void* stream) {
  locate(items, stream);
  decompress_items({*guest_, stream, resources}, items);
}

void Call::gather(std::span<const DeviceBytes> stretches, Buffer& to) const {
  const auto size_of = [](std::span<const DeviceBytes> part) {
    size_t total = 0;
    for (const DeviceBytes stretch : part) total += stretch.size;
    return total;
  };
  to.reserve(size_of(stretches));
  if (stretches.empty()) return;
  u8* next = to.data();
  const auto memory_of = [&](std::span<const DeviceBytes> part) {
    const size_t size = size_of(part) + size_of(part) / kKiB + part.size() * sizeof(MoveJob) + kKiB;
    return BatchMemory{size, std::min(size, kTransferSize)};
  };
  run_halving(stretches, memory_of, [&](std::span<const DeviceBytes> part, BlockDevice& device) {
    const size_t size = size_of(part);
    u8* const together = device.take_bytes(size);
    std::vector<MoveJob> moves;
    moves.reserve(part.size());
    for (u8* place = together; const DeviceBytes stretch : part)
      moves.push_back({std::exchange(place, place + stretch.size), stretch});
    device.run(moves);
    device.fetch(std::exchange(next, next + size), {together, static_cast<u32>(size)});
  });
}

void Call::download(const u8* from, MutableBytes to) const {
  run({0, std::min(to.size(), kTransferSize)}, [&](BlockDevice& device) {
    for (size_t done = 0; done < to.size(); done += kTransferSize) {
      device.fetch(&to[done],
                   {from + done, static_cast<u32>(std::min(to.size() - done, kTransferSize))});
    }
  });
}

void Call::upload(Bytes from, u8* to) const {
  run({0, std::min(from.size(), kTransferSize)},
      [&](BlockDevice& device) { device.upload(to, from); });
}

void Call::through_host(Item& item, const std::function<void(Source&, const Sink&)>& code) const {
  ItemSource source(*this, item);
  size_t size = 0;
  std::vector<u8> pending;
  const auto flush = [&] {
    upload(pending, item.output + size - pending.size());
    pending.clear();
  };
  code(source, [&](std::span<const std::byte> piece) {
    if (piece.size() > item.capacity - size) throw_output_limit(item.capacity);
    const Bytes bytes = as_u8(piece);
    if (item.output_on_device) {
      pending.insert(pending.end(), bytes.begin(), bytes.end());
    } else {
      std::ranges::copy(bytes, item.output + size);
    }
    size += piece.size();
    if (pending.size() >= kTransferSize) flush();
  });
  flush();
  item.output_size = size;
}

}  // namespace lanezip::cuda
