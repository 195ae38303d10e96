// One pass over a module's text notes where each kernel and variable starts.
#include <cstring>

#include "tests/simulator/ptx/decoder.h"
#include "tests/simulator/ptx/kernel.h"

namespace lanezip::simulator {
namespace {

// Skips a function's parameters, and then its body or the semicolon of a prototype.
void skip_function(Lexer& lexer) {
  for (int depth = 0; !lexer.peek().empty();) {
    const std::string_view token = lexer.next();
    if (token == "{") ++depth;
    if (token == "}" ? --depth == 0 : token == ";" && depth == 0) return;
  }
}

std::string_view declared_name(Lexer lexer) {
  while (lexer.peek().starts_with('.')) {
    if (lexer.next() == ".align") lexer.next();
  }
  return lexer.peek();
}

std::string_view short_path(std::string_view quoted) {
  const std::string_view path = quoted.substr(1, quoted.size() - 2);
  return path.substr(path.rfind('/', path.rfind('/') - 1) + 1);
}

}  // namespace

Module::Module(std::string_view text, DeviceMemory& memory) : memory_(memory) {
  for (Lexer lexer(text); !lexer.peek().empty();) {
    const std::string_view word = lexer.next();
    if (word == ".entry") {
      const std::string_view name = lexer.next();
      entries_.insert_or_assign(name, lexer);
      skip_function(lexer);
    } else if (word == ".file") {
      const uint64_t number = lexer.number();
      files_[number] = short_path(lexer.next());
    } else if (word == ".func") {
      skip_function(lexer);
    } else if (word == ".global" || word == ".const" || word == ".shared") {
      const Space space = word == ".global"  ? Space::global
                          : word == ".const" ? Space::constant
                                             : Space::shared;
      variables_.insert_or_assign(declared_name(lexer), Declaration{space, lexer});
    }
  }
}

const Kernel* Module::kernel(std::string_view name) {
  const auto entry = entries_.find(name);
  if (entry == entries_.end()) return nullptr;
  const auto [kernel, is_new] = kernels_.try_emplace(entry->first);
  if (is_new) {
    kernel->second.is_from_cub = name.starts_with("_ZN3cub");
    Decoder(*this, entry->second, kernel->second).decode();
  }
  return &kernel->second;
}

const Module::Declaration* Module::variable(std::string_view name) {
  const auto found = variables_.find(name);
  if (found == variables_.end()) return nullptr;
  Declaration& declaration = found->second;
  if (declaration.space != Space::shared && declaration.address == 0) {
    Lexer lexer = declaration.text;
    const Variable parsed(lexer);
    const Allocation& allocation = memory_.allocate(parsed.size, kEveryContext);
    if (!parsed.initial.empty()) {
      std::memcpy(allocation.bytes(), parsed.initial.data(), parsed.initial.size());
    }
    allocation.mark_written(0, parsed.size);  // the rest starts as zeros
    declaration.address = allocation.address();
  }
  return &declaration;
}

}  // namespace lanezip::simulator
