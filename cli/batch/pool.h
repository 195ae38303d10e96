// Runs numbered items on several threads, and finishes them in order.
#pragma once

#include <cstddef>
#include <functional>

namespace lanezip::cli {

struct PoolWork {
  std::size_t count = 0;
  unsigned threads = 1;    // the caller is one of them
  std::size_t window = 1;  // the most items that are started and not yet finished
  // How many of the threads an item keeps busy, from 1 to all.
  std::function<unsigned(std::size_t)> weight;
  std::function<void(std::size_t)> work;    // on any thread, many at once
  std::function<void(std::size_t)> finish;  // on any thread, one at a time and in order
};

// Returns the first item whose work or finish threw, or `count`. All before it have been finished.
// Some after it may have been worked on.
std::size_t run_in_order(const PoolWork& items);

}  // namespace lanezip::cli
