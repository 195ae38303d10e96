// Output that is put together on a device, from headers that the host writes and arrays that are
// already there.
#pragma once

#include <utility>

#include "kernels/block_device.h"

namespace lanezip::on_device {

class Pieces {
 public:
  void add(Bytes on_host) {
    pieces_.push_back({nullptr, static_cast<u32>(on_host.size())});
    host_bytes_.insert(host_bytes_.end(), on_host.begin(), on_host.end());
    size_ += on_host.size();
  }

  void add(DeviceBytes on_device) {
    if (on_device.size != 0) pieces_.push_back(on_device);
    size_ += on_device.size;
  }

  void add(const Pieces& others) {
    pieces_.insert(pieces_.end(), others.pieces_.begin(), others.pieces_.end());
    host_bytes_.insert(host_bytes_.end(), others.host_bytes_.begin(), others.host_bytes_.end());
    size_ += others.size_;
  }

  [[nodiscard]] size_t size() const { return size_; }

 private:
  friend class Assembly;

  std::vector<DeviceBytes> pieces_;  // without data, the next of the host's bytes
  std::vector<u8> host_bytes_;
  size_t size_ = 0;
};

// Puts the pieces of a whole batch in their places. The host's short pieces cross the bus together,
// and its long ones go straight to where they belong.
class Assembly {
 public:
  // From this size on, a piece of the host's is worth an upload of its own.
  static constexpr size_t kLongPiece = 512;

  explicit Assembly(BlockDevice& device) : device_(device) {}

  void add(u8* to, const Pieces& pieces) {
    const u8* on_host = pieces.host_bytes_.data();
    for (const DeviceBytes piece : pieces.pieces_) {
      u8* const place = std::exchange(to, to + piece.size);
      const u8* const from =
          piece.data != nullptr ? nullptr : std::exchange(on_host, on_host + piece.size);
      if (piece.data == nullptr && piece.size >= kLongPiece) {
        device_.upload(place, {from, piece.size});
        continue;
      }
      moves_.push_back({place, piece});
      if (piece.data == nullptr) short_pieces_.insert(short_pieces_.end(), from, on_host);
    }
  }

  void run() {
    const u8* uploaded = device_.uploaded<u8>(short_pieces_);
    for (auto& [to, from] : moves_) {
      if (from.data == nullptr) from.data = std::exchange(uploaded, uploaded + from.size);
    }
    device_.run(moves_);
  }

 private:
  BlockDevice& device_;
  std::vector<MoveJob> moves_;
  std::vector<u8> short_pieces_;
};

}  // namespace lanezip::on_device
