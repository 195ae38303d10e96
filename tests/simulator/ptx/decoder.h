// Turns the text of a kernel into Ops. The Decoder knows names, scopes and labels. Each family of
// instructions has a file of its own, with its handlers and a function that chooses among them.
#pragma once

#include <optional>
#include <unordered_map>

#include "tests/simulator/ptx/kernel.h"

namespace lanezip::simulator {

constexpr Bank bank_of(Type type) {
  return type.kind == 'p' ? Bank::predicate : type.bits == 64 ? Bank::wide : Bank::narrow;
}

// A handler with one result, and the banks of its operands, the result's first.
struct Form {
  Handler run = nullptr;
  uint8_t operand_count = 0;
  std::array<Bank, 5> banks{};
  bool signed_result = false;
};

// Until slots are assigned, the index of a narrow or wide operand is that of one of these.
struct Register {
  Bank bank;
  bool temporary;  // lives within one instruction
};

class Decoder {
 public:
  // `lexer` stands after the kernel's name.
  Decoder(Module& module, const Lexer& lexer, Kernel& kernel)
      : module_(module), lexer_(lexer), kernel_(kernel) {}

  // What it does not know becomes the kernel's error.
  void decode();

  // PTX lets a register be wider than the type of a load, store or conversion. These two then add
  // an Op that converts, as source() does for a special register and a negated predicate.
  Operand source(const Argument& argument, Bank bank);
  Operand destination(const Argument& argument, Bank bank, bool is_signed = false);
  Operand constant(uint64_t value, Bank bank);
  Operand temporary(Bank bank);

  // Sets the offset and the width of the address in `op`, and returns the base.
  Operand address(const Argument& argument, Op& op);

  void emit(Op op, const std::vector<Operand>& outputs, const std::vector<Operand>& inputs);
  Operand emit(const Form& form, Operand output, const std::vector<Operand>& inputs);
  // The instruction's arguments are the form's operands. `extra` holds any last, constant one.
  void emit(const Form& form, const Instruction& instruction, std::optional<uint64_t> extra = {});

  void note_polling() { kernel_.polls = true; }

 private:
  struct Symbol {
    Space space;
    uint64_t address;
    bool dynamic = false;
  };
  // Those of one pair of braces.
  struct Names {
    std::unordered_map<std::string, Operand> registers;
    std::unordered_map<std::string_view, Bank> families;  // %r for `.reg .b32 %r<9>`
    std::unordered_map<std::string_view, uint32_t> labels;
    std::vector<std::pair<uint32_t, std::string_view>> branches;
  };
  struct Widening {
    Operand from;
    Operand to;
    bool is_signed;
  };

  using SourcePlace = std::array<uint64_t, 3>;  // file, line and column

  void read_header();
  void read_statement();
  void read_source_line();
  [[nodiscard]] bool is_dropped(const Instruction& instruction) const;
  void read_registers();
  void read_instruction();
  bool decode_control(Instruction& instruction);
  void close_scope();
  const Symbol& declare(Space space, const Variable& variable);
  Operand new_register(Bank bank, bool is_temporary);
  std::optional<Operand> find_register(std::string_view name);
  const Symbol* find_symbol(std::string_view name);

  Module& module_;
  Lexer lexer_;
  Kernel& kernel_;
  std::vector<Names> scopes_;
  std::vector<Register> registers_;
  std::unordered_map<std::string_view, Symbol> symbols_;
  std::map<std::pair<uint64_t, Bank>, Operand> constants_;
  std::vector<Widening> widenings_;
  std::map<SourcePlace, std::string> sources_;
  size_t dynamic_alignment_ = 1;
  Op current_;  // the guard and line of the instruction at hand
};

// Each returns false if the instruction is not of its family.
bool decode_access(Decoder& decoder, Instruction& instruction);
bool decode_collective(Decoder& decoder, Instruction& instruction);
bool decode_move(Decoder& decoder, Instruction& instruction);
bool decode_comparison(Decoder& decoder, Instruction& instruction);
bool decode_float(Decoder& decoder, Instruction& instruction);
bool decode_bits(Decoder& decoder, Instruction& instruction);
bool decode_arithmetic(Decoder& decoder, Instruction& instruction);

// For the conversions that the Decoder adds.
Form narrowing();
Form widening(bool is_signed);
Form predicate_logic(std::string_view opcode);  // and, or, xor or not
// The Op that reads a special register such as %tid.x, if `name` is one.
std::optional<Op> special_register(std::string_view name);
constexpr std::string_view kDynamicSharedStart = "%dynamic shared start";  // no token is like it

// Gives each Op its rank.
void rank_ops(std::vector<Op>& ops);
// Puts registers that are never live together in the same slots, and returns the number of slots.
uint32_t assign_slots(std::vector<Op>& ops, const std::vector<Register>& registers);

}  // namespace lanezip::simulator
