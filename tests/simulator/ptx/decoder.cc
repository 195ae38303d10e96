#include "tests/simulator/ptx/decoder.h"

#include <algorithm>
#include <cstring>

#include "tests/simulator/races/check.h"
#include "tests/simulator/simulator.h"

namespace lanezip::simulator {
namespace {

size_t round_up(size_t size, size_t alignment) {
  return (size + alignment - 1) / alignment * alignment;
}

void run_trap(const Op& /*op*/, Warp& /*warp*/, Mask active) {
  throw Fault(Fault::Kind::other, "trap", __builtin_ctz(active));
}

// Every access is visible to all threads at once, so a fence matters only to the race check.
void run_fence(const Op& op, Warp& warp, Mask active) {
  if (RaceCheck* races = warp.launch->races) races->order().fence(warp.past, active, op.scope);
}

void run_nothing(const Op& /*op*/, Warp& /*warp*/, Mask /*active*/) {}

}  // namespace

void Decoder::decode() {
  try {
    read_header();
    scopes_.emplace_back();
    while (!scopes_.empty()) read_statement();
    Op end;
    end.flow = Flow::exit;
    end.line = current_.line;
    kernel_.ops.push_back(end);
    kernel_.shared_bytes = round_up(kernel_.shared_bytes, dynamic_alignment_);
    kernel_.local_bytes = round_up(kernel_.local_bytes, 16);
    rank_ops(kernel_.ops);
    kernel_.slots = assign_slots(kernel_.ops, registers_);
  } catch (const Fault& fault) {
    kernel_.error = "PTX line " + std::to_string(current_.line) + ": " + fault.what();
  }
}

void Decoder::read_header() {
  current_.line = lexer_.line();
  lexer_.expect("(");
  while (lexer_.accept(".param")) {
    const Variable parameter(lexer_);
    kernel_.parameters.push_back({declare(Space::parameter, parameter).address, parameter.size});
    lexer_.accept(",");
  }
  lexer_.expect(")");
  while (!lexer_.accept("{")) {
    const std::string_view directive = lexer_.next();
    uint32_t product = lexer_.number();
    while (lexer_.accept(",")) product *= lexer_.number();
    if (directive == ".maxntid") {
      kernel_.max_threads = product;
    } else if (directive == ".reqntid") {
      kernel_.required_threads = product;
    } else if (directive != ".minnctapersm" && directive != ".maxnreg") {
      reject("unknown directive " + std::string(directive));
    }
  }
}

void Decoder::read_statement() {
  current_ = Op();
  current_.line = lexer_.line();
  if (lexer_.accept("{")) {
    scopes_.emplace_back();
  } else if (lexer_.accept("}")) {
    close_scope();
  } else if (lexer_.accept(".reg")) {
    read_registers();
  } else if (lexer_.peek() == ".shared" || lexer_.peek() == ".local") {
    const Space space = lexer_.next() == ".shared" ? Space::shared : Space::local;
    declare(space, Variable(lexer_));
    lexer_.expect(";");
  } else if (lexer_.accept(".pragma")) {
    while (lexer_.next() != ";") continue;
  } else if (lexer_.accept(".loc")) {
    read_source_line();
  } else if (lexer_.peek() == ".param") {
    reject("unknown instruction call: the kernel uses a function that was not inlined");
  } else {
    Lexer ahead = lexer_;
    const std::string_view label = ahead.next();
    if (!ahead.accept(":")) return read_instruction();
    scopes_.back().labels[label] = kernel_.ops.size();
    lexer_ = ahead;
  }
}

// .loc FILE LINE COLUMN, and for inlined code: function_name LABEL, inlined_at FILE LINE COLUMN.
// The place of the call has had a .loc of its own, which says where that was inlined in turn.
void Decoder::read_source_line() {
  const auto read_place = [&] {
    return SourcePlace{lexer_.number(), lexer_.number(), lexer_.number()};
  };
  const auto name_of = [&](const SourcePlace& place) {
    return std::string(module_.file(place[0])) + ":" + std::to_string(place[1]);
  };
  const SourcePlace place = read_place();
  std::string source = name_of(place);
  while (lexer_.line() == current_.line) {
    if (lexer_.next() != "inlined_at") continue;
    const SourcePlace call = read_place();
    source += " in " + sources_.try_emplace(call, name_of(call)).first->second;
  }
  kernel_.sources[current_.line] = sources_[place] = source;
}

bool Decoder::is_dropped(const Instruction& instruction) const {
  const std::string& dropped = settings().dropped_barrier;
  const std::string_view opcode = instruction.opcode;
  const bool orders = opcode.starts_with("bar") || opcode == "membar" || opcode == "fence";
  if (!orders || dropped.empty() || kernel_.sources.empty()) return false;
  const std::string lines = " " + kernel_.sources.rbegin()->second + " ";
  return lines.find(" " + dropped + " ") != std::string::npos;
}

void Decoder::read_registers() {
  const std::string_view type_name = lexer_.next();
  const Type type = type_named(type_name.substr(1));
  if (type.kind == 0) reject("unknown type " + std::string(type_name));
  do {
    const std::string_view name = lexer_.next();
    if (lexer_.accept("<")) {
      lexer_.number();
      lexer_.expect(">");
      scopes_.back().families[name] = bank_of(type);
    } else {
      scopes_.back().registers[std::string(name)] = new_register(bank_of(type), false);
    }
  } while (lexer_.accept(","));
  lexer_.expect(";");
}

void Decoder::read_instruction() {
  if (lexer_.accept("@")) {
    current_.guard_flip = lexer_.accept("!") ? kAllLanes : 0;
    Argument guard;
    guard.name = lexer_.next();
    current_.guard = source(guard, Bank::predicate).index;
  }
  current_.counted = true;
  Instruction instruction(lexer_);
  if (is_dropped(instruction)) return;
  const bool known = decode_control(instruction) || decode_access(*this, instruction) ||
                     decode_collective(*this, instruction) || decode_move(*this, instruction) ||
                     decode_comparison(*this, instruction) || decode_float(*this, instruction) ||
                     decode_bits(*this, instruction) || decode_arithmetic(*this, instruction);
  if (!known || !instruction.modifiers.empty()) instruction.unknown();
  for (const Widening& each : widenings_) emit(widening(each.is_signed), each.to, {each.from});
  widenings_.clear();
}

bool Decoder::decode_control(Instruction& instruction) {
  const std::string_view opcode = instruction.opcode;
  Op op;
  if (opcode == "bra") {
    instruction.take("uni");
    instruction.expect_arguments(1);
    op.flow = Flow::branch;
    scopes_.back().branches.emplace_back(kernel_.ops.size(), instruction.arguments[0].name);
  } else if (opcode == "ret" || opcode == "exit") {
    op.flow = Flow::exit;
  } else if (opcode == "trap") {
    op.run = run_trap;
  } else if (opcode == "membar" || opcode == "fence") {
    instruction.take_any({"sc", "acq_rel"});
    const bool within_block = instruction.take_any({"cta", "gl", "gpu", "sys"}) == "cta";
    op.scope = within_block ? Scope::block : Scope::grid;
    op.run = run_fence;
  } else if (opcode == "nanosleep") {
    instruction.take("u32");
    op.flow = Flow::poll;
    op.run = run_nothing;
  } else {
    return false;
  }
  emit(op, {}, {});
  return true;
}

// A branch goes to the label of that name in the innermost scope that has one.
void Decoder::close_scope() {
  const Names scope = std::move(scopes_.back());
  scopes_.pop_back();
  for (const auto& [branch, label] : scope.branches) {
    if (const auto found = scope.labels.find(label); found != scope.labels.end()) {
      kernel_.ops[branch].target = found->second;
    } else if (scopes_.empty()) {
      reject("unknown label " + std::string(label));
    } else {
      scopes_.back().branches.emplace_back(branch, label);
    }
  }
}

const Decoder::Symbol& Decoder::declare(Space space, const Variable& variable) {
  if (space == Space::shared && variable.size == 0) {
    dynamic_alignment_ = std::max(dynamic_alignment_, variable.alignment);
    return symbols_[variable.name] = {space, 0, true};
  }
  size_t& used = space == Space::shared  ? kernel_.shared_bytes
                 : space == Space::local ? kernel_.local_bytes
                                         : kernel_.parameter_bytes;
  const size_t start = round_up(used, variable.alignment);
  used = start + variable.size;
  return symbols_[variable.name] = {space, start};
}

Operand Decoder::new_register(Bank bank, bool is_temporary) {
  if (bank == Bank::predicate) return {kernel_.predicates++, bank};
  registers_.push_back({bank, is_temporary});
  return {static_cast<uint32_t>(registers_.size() - 1), bank};
}

Operand Decoder::temporary(Bank bank) {
  return new_register(bank, true);
}

std::optional<Operand> Decoder::find_register(std::string_view name) {
  const std::string key(name);
  const std::string_view family = name.substr(0, name.find_last_not_of("0123456789") + 1);
  for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope) {
    if (const auto found = scope->registers.find(key); found != scope->registers.end()) {
      return found->second;
    }
    if (const auto found = scope->families.find(family); found != scope->families.end()) {
      return scope->registers[key] = new_register(found->second, false);
    }
  }
  return {};
}

const Decoder::Symbol* Decoder::find_symbol(std::string_view name) {
  if (const auto found = symbols_.find(name); found != symbols_.end()) return &found->second;
  const Module::Declaration* declaration = module_.variable(name);
  if (declaration == nullptr) return nullptr;
  if (declaration->space != Space::shared) {
    return &(symbols_[name] = {declaration->space, declaration->address});
  }
  Lexer text = declaration->text;
  return &declare(Space::shared, Variable(text));
}

Operand Decoder::constant(uint64_t value, Bank bank) {
  if (bank == Bank::predicate) return value != 0 ? kTrue : kFalse;
  const auto [entry, is_new] = constants_.try_emplace({value, bank});
  if (is_new) {
    const size_t start = kernel_.constants.size();
    const size_t size = bank == Bank::wide ? 8 : 4;
    kernel_.constants.resize(start + size / 4);
    auto* bytes = reinterpret_cast<std::byte*>(&kernel_.constants[start]);
    for (int lane = 0; lane < kLanes; ++lane) std::memcpy(bytes + lane * size, &value, size);
    entry->second = {static_cast<uint32_t>(start), Bank::constant};
  }
  return entry->second;
}

Operand Decoder::source(const Argument& argument, Bank bank) {
  if (argument.shape != Argument::Shape::single) reject("an operand has the wrong shape");
  if (argument.name.empty()) return constant(argument.value, bank);
  if (argument.name == "WARP_SZ") return constant(kLanes, bank);
  if (const std::optional<Operand> found = find_register(argument.name)) {
    if (found->bank == Bank::wide && bank == Bank::narrow) {
      return emit(narrowing(), temporary(bank), {*found});
    }
    if (found->bank != bank || argument.value != 0) {
      reject(std::string(argument.name) + " has the wrong type");
    }
    return argument.negated ? emit(predicate_logic("not"), temporary(bank), {*found}) : *found;
  }
  const Symbol* symbol = find_symbol(argument.name);
  if (symbol != nullptr && !symbol->dynamic)
    return constant(symbol->address + argument.value, bank);
  const std::optional<Op> read =
      special_register(symbol != nullptr ? kDynamicSharedStart : argument.name);
  if (!read || argument.value != 0) reject("unknown name " + std::string(argument.name));
  const Operand value = temporary(Bank::narrow);
  emit(*read, {value}, {});
  return bank == Bank::wide ? emit(widening(false), temporary(bank), {value}) : value;
}

Operand Decoder::destination(const Argument& argument, Bank bank, bool is_signed) {
  if (argument.name == "_") return temporary(bank);
  const std::optional<Operand> found =
      argument.shape == Argument::Shape::single ? find_register(argument.name) : std::nullopt;
  if (!found) reject("the result does not go to a register");
  if (found->bank == Bank::wide && bank == Bank::narrow) {
    return widenings_.emplace_back(Widening{temporary(bank), *found, is_signed}).from;
  }
  if (found->bank != bank) reject(std::string(argument.name) + " has the wrong type");
  return *found;
}

Operand Decoder::address(const Argument& argument, Op& op) {
  if (argument.shape != Argument::Shape::address) reject("an address has no brackets");
  Argument base;
  base.name = argument.name;
  op.offset = argument.value;
  const std::optional<Operand> found = find_register(base.name);
  op.wide_address = !found || found->bank == Bank::wide;
  if (const Symbol* symbol = found ? nullptr : find_symbol(base.name)) {
    if (op.space == Space::generic) op.offset += window_of(symbol->space);
  }
  return source(base, op.wide_address ? Bank::wide : Bank::narrow);
}

void Decoder::emit(Op op, const std::vector<Operand>& outputs, const std::vector<Operand>& inputs) {
  op.guard = current_.guard;
  op.guard_flip = current_.guard_flip;
  op.line = current_.line;
  op.counted = current_.counted;
  current_.counted = false;
  op.outputs = outputs.size();
  for (const Operand operand : outputs) op.operands.at(op.operand_count++) = operand;
  for (const Operand operand : inputs) op.operands.at(op.operand_count++) = operand;
  kernel_.ops.push_back(op);
}

Operand Decoder::emit(const Form& form, Operand output, const std::vector<Operand>& inputs) {
  Op op;
  op.run = form.run;
  emit(op, {output}, inputs);
  return output;
}

void Decoder::emit(const Form& form, const Instruction& instruction,
                   std::optional<uint64_t> extra) {
  if (form.run == nullptr) instruction.unknown();
  const size_t count = form.operand_count - (extra ? 1 : 0);
  instruction.expect_arguments(count);
  std::vector<Operand> inputs;
  for (size_t i = 1; i < count; ++i) {
    inputs.push_back(source(instruction.arguments[i], form.banks[i]));
  }
  if (extra) inputs.push_back(constant(*extra, form.banks[count]));
  emit(form, destination(instruction.arguments[0], form.banks[0], form.signed_result), inputs);
}

}  // namespace lanezip::simulator
