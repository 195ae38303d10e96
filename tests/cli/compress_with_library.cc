// compress_with_library FORMAT LEVEL BLOCK_SIZE: standard input to standard output by the
// whole-buffer call, for comparison with the tool.
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "lanezip/lanezip.hpp"

int main(int count, char** arguments) {
  if (count != 4) return EXIT_FAILURE;
  std::vector<std::byte> input;
  std::byte piece[4096];
  while (const std::size_t size = std::fread(piece, 1, sizeof piece, stdin)) {
    input.insert(input.end(), piece, piece + size);
  }
  const std::vector<std::byte> output =
      lanezip::compress(input, {.level = std::atoi(arguments[2]),
                                .block_size = std::strtoul(arguments[3], {}, 10),
                                .format = arguments[1]});
  return std::fwrite(output.data(), 1, output.size(), stdout) == output.size() ? 0 : EXIT_FAILURE;
}
