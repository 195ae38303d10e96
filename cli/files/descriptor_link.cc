#include "cli/files/descriptor_link.h"

#include <filesystem>

#include "cli/files/output.h"

namespace lanezip::cli {

// Links are followed one at a time, since the last of them leads on to the open file's own name.
std::optional<DescriptorLink> find_descriptor_link(const std::string& path) {
  namespace fs = std::filesystem;
  constexpr int kMostLinks = 40;  // as in Linux
  std::error_code error;
  fs::path link = path;
  for (int count = 0; count < kMostLinks && fs::is_symlink(link, error); ++count) {
    const fs::path directory = fs::canonical(directory_of(link), error);
    if (directory.native().starts_with("/proc/") && directory.filename() == "fd") {
      const fs::path self = fs::canonical("/proc/self", error) / "";
      return DescriptorLink{std::stoi(link.filename()),
                            !error && directory.native().starts_with(self.native())};
    }
    link = directory / fs::read_symlink(link, error);
  }
  return std::nullopt;
}

}  // namespace lanezip::cli
