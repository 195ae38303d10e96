// Paths that stand for an open file: /proc/PID/fd/N, and links to that such as /dev/fd/N and
// /dev/stdout. Such a path cannot be replaced, and opening it again would lose the descriptor's
// offset and its append mode.
#pragma once

#include <optional>
#include <string>

namespace lanezip::cli {

struct DescriptorLink {
  int number;
  bool is_own;  // of this process
};

std::optional<DescriptorLink> find_descriptor_link(const std::string& path);

}  // namespace lanezip::cli
