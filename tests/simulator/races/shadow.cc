#include "tests/simulator/races/shadow.h"

#include <algorithm>

namespace lanezip::simulator {
namespace {

constexpr size_t kChunkCells = size_t{1} << 20;

}  // namespace

void Shadow::clear() {
  for (const auto& [number, page] : pages_) recent_[number % recent_.size()] = {};
  pages_.clear();
  strong_.clear();
  cells_taken_ = 0;
}

Shadow::Page Shadow::find(uintptr_t number, int size_bits) {
  Page& page = pages_[number];
  if (page.cells != nullptr && page.grain_bits <= size_bits) return page;
  const size_t count = kPageBytes >> size_bits;
  Cell* const cells = take_cells(count);
  if (page.cells == nullptr) {
    std::fill_n(cells, count, Cell{});
  } else {
    for (size_t i = 0; i < count; ++i) {
      cells[i] = *page.cell_at(i << size_bits);
      if (cells[i].strong != 0) cells[i].strong = add_strong(strong_part(cells[i]));
    }
  }
  return page = {number, cells, size_bits};
}

Cell* Shadow::take_cells(size_t count) {
  const size_t left = kChunkCells - cells_taken_ % kChunkCells;
  const size_t first = cells_taken_ + (count > left ? left : 0);
  cells_taken_ = first + count;
  if (first / kChunkCells == chunks_.size()) {
    chunks_.push_back(std::make_unique<Mapping>(kChunkCells * sizeof(Cell), true));
  }
  return reinterpret_cast<Cell*>(chunks_[first / kChunkCells]->data()) + first % kChunkCells;
}

uint32_t Shadow::add_strong(StrongCell cell) {
  strong_.push_back(cell);
  return strong_.size();
}

}  // namespace lanezip::simulator
