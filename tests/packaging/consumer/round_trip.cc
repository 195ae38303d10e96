// Standard input to standard output: compressed, or restored if there is an argument.
#include <iostream>
#include <iterator>
#include <lanezip/lanezip.hpp>

int main(int count, char**) {
  const std::string text(std::istreambuf_iterator<char>(std::cin), {});
  const std::span input = std::as_bytes(std::span(text));
  try {
    const auto output = count > 1 ? lanezip::decompress(input) : lanezip::compress(input);
    std::cout.write(reinterpret_cast<const char*>(output.data()), std::ssize(output));
  } catch (const lanezip::Error& error) {
    std::cerr << error.what() << '\n';
    return error.code() == lanezip::ErrorCode::truncated ? 2 : 1;
  }
}
