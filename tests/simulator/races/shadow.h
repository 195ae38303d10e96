// Shadow memory: for each place that a launch has touched, the accesses that a later one could race
// with. It is kept by the host's address, so it serves shared and global memory alike.
//
// Each page has one grain: a Cell stands for as many bytes as the narrowest access to that page so
// far. An array of words so costs a Cell for each word, and neighbouring bytes never share one.
#pragma once

#include <memory>
#include <unordered_map>
#include <vector>

#include "tests/simulator/races/order.h"

namespace lanezip::simulator {

// Of any number of accesses that need no order among themselves, two stand for all. See check.cc.
using Witnesses = std::array<Stamp, 2>;

struct Cell {
  Stamp write;      // the last weak one
  Witnesses reads;  // weak ones
  uint32_t strong;  // the number of its StrongCell, or 0
};

// For the few places that atomic or volatile accesses touch.
struct StrongCell {
  Witnesses reads{};
  Witnesses writes{};
  Stamp last_write = 0;
  Message released;  // what a read of the present value observes
};

class Shadow {
 public:
  static constexpr uintptr_t kPageBytes = 1024;

  struct Page {
    [[nodiscard]] Cell* cell_at(uintptr_t address) const {
      return cells + (address % kPageBytes >> grain_bits);
    }

    uintptr_t number = 0;
    Cell* cells = nullptr;
    int grain_bits = 0;
  };

  // Forgets every access, and keeps the room for the next launch.
  void clear();

  // The page of `address`, with a grain no coarser than 2^size_bits bytes.
  Page page_for(uintptr_t address, int size_bits) {
    const uintptr_t number = address / kPageBytes;
    Page& recent = recent_[number % recent_.size()];
    if (recent.number != number || recent.grain_bits > size_bits) recent = find(number, size_bits);
    return recent;
  }

  // The reference is good until the next call of either function.
  StrongCell& strong_part(Cell& cell) {
    if (cell.strong == 0) cell.strong = add_strong({});
    return strong_[cell.strong - 1];
  }

 private:
  Page find(uintptr_t number, int size_bits);
  Cell* take_cells(size_t count);
  uint32_t add_strong(StrongCell cell);

  std::array<Page, 2048> recent_{};  // a direct-mapped cache of `pages_`
  std::unordered_map<uintptr_t, Page> pages_;
  std::vector<StrongCell> strong_;
  std::vector<std::unique_ptr<Mapping>> chunks_;
  size_t cells_taken_ = 0;
};

}  // namespace lanezip::simulator
