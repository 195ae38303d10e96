// Many buffers in one call, so that small ones share the threads and devices.
#pragma once

#include <deque>

#include "aside.h"
#include "interpreter.h"

namespace lanezip::python {

using Buffers = std::vector<std::vector<std::byte>>;

// Work that runs aside needs a copy of a whole batch, so that must be small beside the memory.
inline bool can_copy(std::span<const Bytes> inputs, const Resources& resources) {
  std::uint64_t size = 0;
  for (const Bytes input : inputs) size += input.size();
  return size <= available(resources).memory / 4;
}

template <typename Work>
Buffers transform_aside(std::span<const Bytes> inputs, const Resources& resources, Unlocked& gil,
                        Work work) {
  const auto buffers = std::make_shared<Buffers>();  // the inputs, and in the end the outputs
  for (const Bytes input : inputs) {
    gil.check_signals();
    buffers->emplace_back(input.begin(), input.end());
  }
  Caller::run(gil, resources, [buffers, work](Caller&, const Resources& relayed) {
    *buffers = work(std::vector<Bytes>(buffers->begin(), buffers->end()), relayed);
  });
  return std::move(*buffers);
}

// Runs work(inputs, resources) without the GIL, but open to Ctrl-C, and returns a list of bytes.
template <typename IsSlow, typename Work>
nb::list transform_each(const nb::tuple& items, const Resources& given, IsSlow is_slow, Work work) {
  std::deque<View> views;  // a View cannot move
  std::vector<Bytes> inputs;
  for (const nb::handle item : items) inputs.push_back(views.emplace_back(item).bytes());

  Buffers outputs;
  Warnings warnings;
  {
    Unlocked gil;
    Resources resources = warnings.heard(given);
    resources.progress = [&] { gil.check_signals(); };
    const bool aside = !inputs.empty() && on_main_thread() &&
                       is_slow(std::ranges::max(inputs, {}, &Bytes::size)) &&
                       can_copy(inputs, given);
    outputs = aside ? transform_aside(inputs, resources, gil, work) : work(inputs, resources);
  }
  warnings.issue();

  nb::list list;
  for (std::vector<std::byte>& output : outputs) {
    const std::vector<std::byte> taken = std::move(output);  // freed once it is copied
    list.append(nb::bytes(taken.data(), taken.size()));
  }
  return list;
}

inline nb::list compress_each(const nb::tuple& items, const Options& options,
                              const Resources& given) {
  return transform_each(
      items, given,
      [&](Bytes largest) { return largest.size() > kQuickSize && encodes_slowly(options); },
      [options](std::span<const Bytes> inputs, const Resources& resources) {
        return compress_batch(inputs, options, resources);
      });
}

inline nb::list decompress_each(const nb::tuple& items, size_t limit, const Resources& given) {
  return transform_each(
      items, given,
      [](Bytes largest) { return largest.size() > kQuickSize && decodes_slowly(largest); },
      [limit](std::span<const Bytes> inputs, const Resources& resources) {
        return decompress_batch(inputs, resources, limit);
      });
}

}  // namespace lanezip::python
