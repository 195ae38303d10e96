// Loads, stores and atomics. One warp runs at a time and there are no caches, so every access is
// atomic and in order. The modifiers for scopes and ordering matter only to the race check.
#include <algorithm>

#include "tests/simulator/ptx/addresses.h"
#include "tests/simulator/ptx/lanewise.h"

namespace lanezip::simulator {
namespace {

template <typename T>
T& value_at(std::byte* place) {
  return *reinterpret_cast<T*>(place);
}

// Operands: the elements, then the address.
template <typename T>
void load(const Op& op, Warp& warp, Mask active) {
  Places places;
  locate(op, warp, active, op.operands[op.elements], op.elements * sizeof(T), Access::read, places);
  alignas(64) Stored<T> values[kLanes];
  if (places.consecutive && op.elements == 1) {
    const T* from = &value_at<T>(places[0]);
    for (int lane = 0; lane < kLanes; ++lane) values[lane] = static_cast<Stored<T>>(from[lane]);
    return warp.write(op.operands[0], values, active);
  }
  for (int element = 0; element < op.elements; ++element, places.base += sizeof(T)) {
    for (int lane = 0; lane < kLanes; ++lane) {
      values[lane] = static_cast<Stored<T>>(value_at<T>(places[lane]));
    }
    warp.write(op.operands[element], values, active);
  }
}

// A parameter that is named in the instruction is the same in every lane.
template <typename T>
void load_parameter(const Op& op, Warp& warp, Mask active) {
  std::vector<std::byte>& parameters = warp.launch->parameters;
  const uint64_t offset = *warp.lanes<uint64_t>(op.operands[1]) + op.offset;
  if (offset >= parameters.size() || offset + sizeof(T) > parameters.size() ||
      offset % sizeof(T) != 0) {
    return load<T>(op, warp, active);  // which words the fault
  }
  alignas(64) Stored<T> values[kLanes];
  std::fill_n(values, kLanes, static_cast<Stored<T>>(value_at<T>(&parameters[offset])));
  warp.write(op.operands[0], values, active);
}

// Operands: the address, then the elements. Of lanes that store to one place, any may win.
template <typename T>
void store(const Op& op, Warp& warp, Mask active) {
  Places places;
  locate(op, warp, active, op.operands[0], op.elements * sizeof(T), Access::write, places);
  for (int element = 0; element < op.elements; ++element, places.base += sizeof(T)) {
    const Input<T> values(warp, op.operands[1 + element]);
    if (places.consecutive && op.elements == 1) {
      T* to = &value_at<T>(places[0]);
      for (int lane = 0; lane < kLanes; ++lane) to[lane] = values[lane];
    } else if (warp.launch->shuffle == 0) {
      for_lanes(active, [&](int lane) { value_at<T>(places[lane]) = values[lane]; });
    } else {
      for (int lane = kLanes; lane-- > 0;) {
        if ((active & kLaneBit[lane]) != 0) value_at<T>(places[lane]) = values[lane];
      }
    }
  }
}

// Operands: the old value, the address, and two values. Shuffling changes which lane goes first.
template <typename T, typename Update>
Handler atomic(Update /*update*/) {
  return [](const Op& op, Warp& warp, Mask active) {
    Places places;
    locate(op, warp, active, op.operands[1], sizeof(T), Access::update, places);
    const Input<T> b(warp, op.operands[2]);
    const Input<T> c(warp, op.operands[3]);
    Stored<T>* old = warp.lanes<T>(op.operands[0]);
    const int first = static_cast<int>(warp.launch->shuffle % kLanes);
    for_lanes(std::rotr(active, first), [&](int turn) {
      const int lane = (turn + first) % kLanes;
      const T before = value_at<T>(places[lane]);
      value_at<T>(places[lane]) = Update()(before, b[lane], c[lane]);
      old[lane] = before;
    });
  };
}

template <typename T>
Handler choose_atomic(std::string_view name, bool is_signed) {
  using S = std::make_signed_t<T>;
  if (name == "add") return atomic<T>([](T a, T b, T) -> T { return a + b; });
  if (name == "and") return atomic<T>([](T a, T b, T) -> T { return a & b; });
  if (name == "or") return atomic<T>([](T a, T b, T) -> T { return a | b; });
  if (name == "xor") return atomic<T>([](T a, T b, T) -> T { return a ^ b; });
  if (name == "exch") return atomic<T>([](T, T b, T) { return b; });
  if (name == "cas") return atomic<T>([](T a, T b, T c) { return a == b ? c : a; });
  if (name == "inc") return atomic<T>([](T a, T b, T) -> T { return a >= b ? 0 : a + 1; });
  if (name == "dec") return atomic<T>([](T a, T b, T) -> T { return a == 0 || a > b ? b : a - 1; });
  const auto least = [](auto a, auto b, auto) { return std::min(a, b); };
  const auto most = [](auto a, auto b, auto) { return std::max(a, b); };
  if (name == "min") return is_signed ? atomic<S>(least) : atomic<T>(least);
  if (name == "max") return is_signed ? atomic<S>(most) : atomic<T>(most);
  return nullptr;
}

Space take_space(Instruction& instruction) {
  if (instruction.take("global")) return Space::global;
  if (instruction.take("shared") || instruction.take("shared::cta")) return Space::shared;
  if (instruction.take("local")) return Space::local;
  if (instruction.take("const")) return Space::constant;
  return instruction.take("param") ? Space::parameter : Space::generic;
}

// .volatile counts as .relaxed.sys, and an atomic that says nothing is .relaxed.gpu.
void take_ordering(Instruction& instruction, bool is_atomic, Op& op) {
  const std::string_view order =
      instruction.take_any({"volatile", "relaxed", "acquire", "release", "acq_rel"});
  instruction.take("weak");
  const bool within_block = instruction.take_any({"cta", "gpu", "sys"}) == "cta";
  if (order.empty() && !is_atomic) return;
  op.scope = within_block ? Scope::block : Scope::grid;
  op.observes = instruction.opcode == "ld" || instruction.opcode == "atom";
  op.acquires = order == "acquire" || order == "acq_rel";
  op.releases = order == "release" || order == "acq_rel";
}

void decode_atomic(Decoder& decoder, Instruction& instruction, Op op, Type type) {
  const std::string_view name =
      instruction.take_any({"add", "and", "or", "xor", "exch", "cas", "inc", "dec", "min", "max"});
  if (type.bits == 64) op.run = choose_atomic<uint64_t>(name, type.is_signed());
  if (type.bits == 32) op.run = choose_atomic<uint32_t>(name, type.is_signed());
  if (type.bits == 16 && name == "cas") {
    op.run = atomic<uint16_t>([](uint16_t a, uint16_t b, uint16_t c) { return a == b ? c : a; });
  }
  if (op.run == nullptr || type.is_float()) instruction.unknown();
  const size_t at = instruction.opcode == "atom" ? 1 : 0;
  instruction.expect_arguments(at + (name == "cas" ? 3 : 2));
  const std::vector<Argument>& arguments = instruction.arguments;
  const Bank bank = bank_of(type);
  const std::vector<Operand> inputs = {decoder.address(arguments[at], op),
                                       decoder.source(arguments[at + 1], bank),
                                       decoder.source(arguments.back(), bank)};
  decoder.emit(op, {at == 1 ? decoder.destination(arguments[0], bank) : decoder.temporary(bank)},
               inputs);
}

template <typename Unsigned>
Handler choose_transfer(bool loads, bool is_signed, bool is_named_parameter) {
  using Signed = std::make_signed_t<Unsigned>;
  if (!loads) return vectorised<&store<Unsigned>>();
  if constexpr (sizeof(Unsigned) < 4) {
    if (is_signed) return is_named_parameter ? load_parameter<Signed> : vectorised<&load<Signed>>();
  }
  return is_named_parameter ? load_parameter<Unsigned> : vectorised<&load<Unsigned>>();
}

void decode_transfer(Decoder& decoder, Instruction& instruction, Op op, Type type) {
  const bool loads = instruction.opcode != "st";
  instruction.take("nc");
  instruction.take_any({"ca", "cg", "cs", "lu", "cv", "wb", "wt"});
  op.elements = instruction.take("v2") ? 2 : instruction.take("v4") ? 4 : 1;
  instruction.expect_arguments(2);
  const Argument& data = instruction.arguments[loads ? 0 : 1];
  const std::vector<Argument> parts =
      data.shape == Argument::Shape::list ? data.parts : std::vector<Argument>{data};
  if (parts.size() != op.elements || type.is_predicate()) instruction.unknown();
  std::vector<Operand> inputs = {decoder.address(instruction.arguments[loads ? 1 : 0], op)};
  const bool named =
      op.space == Space::parameter && inputs[0].bank == Bank::constant && op.elements == 1;
  op.run = (type.bits == 8    ? choose_transfer<uint8_t>
            : type.bits == 16 ? choose_transfer<uint16_t>
            : type.bits == 32 ? choose_transfer<uint32_t>
                              : choose_transfer<uint64_t>)(loads, type.is_signed(), named);
  std::vector<Operand> outputs;
  for (const Argument& part : parts) {
    if (loads) {
      outputs.push_back(decoder.destination(part, bank_of(type), type.is_signed()));
    } else {
      inputs.push_back(decoder.source(part, bank_of(type)));
    }
  }
  decoder.emit(op, outputs, inputs);
}

}  // namespace

bool decode_access(Decoder& decoder, Instruction& instruction) {
  const std::string_view opcode = instruction.opcode;
  const bool is_atomic = opcode == "atom" || opcode == "red";
  if (!is_atomic && opcode != "ld" && opcode != "ldu" && opcode != "st") return false;
  Op op;
  op.space = take_space(instruction);
  const Type type = instruction.take_type();
  take_ordering(instruction, is_atomic, op);
  if (opcode == "ld" && op.scope != Scope::none && op.space <= Space::global) {
    op.flow = Flow::poll;
    decoder.note_polling();
  }
  if (is_atomic) {
    decode_atomic(decoder, instruction, op, type);
  } else {
    decode_transfer(decoder, instruction, op, type);
  }
  return true;
}

}  // namespace lanezip::simulator
