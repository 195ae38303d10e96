// A decoded kernel. Each PTX instruction becomes one Op, or a few, whose handler does the work of
// all 32 lanes of a warp in a loop that the compiler vectorises. The cost of interpreting is so
// shared by 32 threads, and nothing is looked up by name while a kernel runs.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "tests/simulator/memory.h"
#include "tests/simulator/ptx/syntax.h"

namespace lanezip::simulator {

constexpr int kLanes = 32;
using Mask = uint32_t;  // bit i stands for lane i
constexpr Mask kAllLanes = ~Mask{0};

// A register of up to 32 bits, for a whole warp. The bits above a narrower value mean nothing. A
// register of 64 bits takes two slots, as one array of 32 values.
struct alignas(64) Slot {
  uint32_t lanes[kLanes];
};

// Immediates are registers too, which all warps share, so no handler has a second form for them.
// A predicate is one Mask.
enum class Bank : uint8_t { narrow, wide, constant, predicate };

struct Operand {
  uint32_t index = 0;
  Bank bank = Bank::predicate;
};

constexpr Operand kTrue{0, Bank::predicate};
constexpr Operand kFalse{1, Bank::predicate};

enum class Space : uint8_t { generic, global, constant, shared, local, parameter };

// Where a space starts among the generic addresses. No host or device pointer is this high.
constexpr uint64_t window_of(Space space) {
  return space < Space::shared ? 0 : uint64_t{static_cast<uint8_t>(space)} << 60;
}

// What the scheduler must do about an Op.
enum class Flow : uint8_t {
  plain,
  branch,
  exit,
  poll,       // may be waiting for another warp, which gets a turn
  warp_sync,  // waits for the lanes in its last operand
  barrier,
};

enum class Reduction : uint8_t { none, all, any, count };

// The threads for which an access is atomic, or a fence holds. An access with none is weak, and any
// other is strong. The host never touches memory during a launch, so .sys is the same as .gpu.
enum class Scope : uint8_t { none, block, grid };

struct Op;
struct Warp;
using Handler = void (*)(const Op&, Warp&, Mask active);

struct Op {
  Handler run = nullptr;
  uint32_t rank = 0;  // of the paths of a warp, the one at the lowest rank runs first
  uint32_t guard = kTrue.index;
  Mask guard_flip = 0;
  Flow flow = Flow::plain;
  bool counted = false;  // one Op of each instruction is
  uint8_t outputs = 0;   // so many operands are written, and they come first
  uint8_t operand_count = 0;
  std::array<Operand, 6> operands{};
  uint64_t offset = 0;  // added to an address
  uint32_t target = 0;  // of a branch
  uint32_t line = 0;
  Space space = Space::generic;
  uint8_t elements = 1;  // of a vector in memory
  bool wide_address = false;
  Reduction reduction = Reduction::none;
  Scope scope = Scope::none;
  bool observes = false;  // a strong read, whose value can tell of a release; `red` is none
  bool acquires = false;
  bool releases = false;
};

struct Parameter {
  size_t offset;
  size_t size;
};

struct Kernel {
  std::vector<Op> ops;
  std::vector<Slot> constants;
  std::vector<Parameter> parameters;
  size_t parameter_bytes = 0;
  size_t shared_bytes = 0;  // static; the dynamic ones follow
  size_t local_bytes = 0;   // for each thread
  uint32_t slots = 0;
  uint32_t predicates = 2;
  uint32_t max_threads = 1024;
  uint32_t required_threads = 0;
  bool is_from_cub = false;
  bool polls = false;  // it may wait for an earlier block
  std::string error;   // why it cannot run, if so
  // With -lineinfo: from each line of PTX on, the line of source and those that it is inlined in.
  std::map<uint32_t, std::string> sources;
};

// The PTX of one source file for one architecture. Only the kernels that are used are decoded.
class Module {
 public:
  struct Declaration {
    Space space;
    Lexer text;
    uint64_t address = 0;  // of a global or constant variable, once it is used
  };

  Module(std::string_view text, DeviceMemory& memory);

  // Null if the module has no such kernel or variable.
  const Kernel* kernel(std::string_view name);
  const Declaration* variable(std::string_view name);
  // The name and the last folder of a source file, by its number in a .loc directive.
  std::string_view file(uint64_t number) { return files_[number]; }

 private:
  DeviceMemory& memory_;
  std::map<std::string_view, Lexer> entries_;
  std::map<std::string_view, Declaration> variables_;
  std::map<std::string_view, Kernel> kernels_;
  std::map<uint64_t, std::string_view> files_;
};

}  // namespace lanezip::simulator
