// Prints the time by stage of one level on one thread, for performance.py. Unlike `lanezip --bench`
// it leaves out the scalar reference, so it suits large files.
#include <fstream>
#include <iostream>

#include "lanezip/bench.hpp"

int main(int count, char** arguments) try {
  if (count != 3) throw std::runtime_error("usage: bench_stages LEVEL FILE");
  std::ifstream file(arguments[2], std::ios::binary);
  if (!file) throw std::runtime_error(std::string("cannot read ") + arguments[2]);
  const std::vector<char> input(std::istreambuf_iterator<char>(file), {});
  const lanezip::Measurement result =
      lanezip::measure(std::as_bytes(std::span(input)), {.level = std::stoi(arguments[1])},
                       {.backend = "cpu", .threads = 1});
  for (const auto& [name, seconds] : result.compression.stages) {
    std::cout << "compress " << name << ' ' << seconds << '\n';
  }
  for (const auto& [name, seconds] : result.decompression.stages) {
    std::cout << "decompress " << name << ' ' << seconds << '\n';
  }
  return result.verified ? 0 : 2;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
