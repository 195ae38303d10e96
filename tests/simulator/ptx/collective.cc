// Instructions in which the lanes of a warp, or the threads of a block, act together. The scheduler
// has gathered the lanes of the member mask before a handler runs. Each lane has a mask of its own,
// so one instruction can serve several groups.
#include <algorithm>

#include "tests/simulator/ptx/lanewise.h"

namespace lanezip::simulator {
namespace {

const Mask* members_of(const Op& op, const Warp& warp) {
  return warp.lanes<Mask>(op.operands[op.operand_count - 1]);
}

// Operands: value and in-range results; value, lane or distance, segment mask and clamp, members.
template <char kMode>
void shuffle(const Op& op, Warp& warp, Mask active) {
  const uint32_t* values = warp.lanes<uint32_t>(op.operands[2]);
  const uint32_t* choices = warp.lanes<uint32_t>(op.operands[3]);
  const uint32_t* limits = warp.lanes<uint32_t>(op.operands[4]);
  const Mask* members = members_of(op, warp);
  alignas(64) int sources[kLanes];
  Mask in_range = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    const int choice = static_cast<int>(choices[lane] & 31);
    const int segment = static_cast<int>(limits[lane] >> 8 & 31);
    const int bound = (lane & segment) | (static_cast<int>(limits[lane] & 31) & ~segment);
    const int source = kMode == 'u'   ? lane - choice
                       : kMode == 'd' ? lane + choice
                       : kMode == 'b' ? lane ^ choice
                                      : (lane & segment) | (choice & ~segment);
    const bool valid = kMode == 'u' ? source >= bound : source <= bound;
    sources[lane] = valid ? source : lane;
    in_range |= kLaneBit[lane] & (valid ? kAllLanes : 0);
  }
  // What a lane reads from one that takes no part is undefined.
  alignas(64) uint32_t results[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) {
    const uint32_t value = values[sources[lane]];
    results[lane] = ((members[lane] & active) >> sources[lane] & 1) != 0 ? value : kJunk;
  }
  warp.write(op.operands[0], results, active);
  warp.write_predicate(op.operands[1], in_range, active);
}

void ballot(const Op& op, Warp& warp, Mask active) {
  const Mask votes = warp.predicates[op.operands[1].index] & active;
  const Mask* members = members_of(op, warp);
  alignas(64) Mask results[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) results[lane] = votes & members[lane];
  warp.write(op.operands[0], results, active);
}

template <bool kIfAll, bool kIfNone, bool kIfMixed>
void vote(const Op& op, Warp& warp, Mask active) {
  const Mask votes = warp.predicates[op.operands[1].index];
  const Mask* members = members_of(op, warp);
  Mask results = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    const Mask voters = members[lane] & active;
    const bool result = (votes & voters) == voters ? kIfAll
                        : (votes & voters) == 0    ? kIfNone
                                                   : kIfMixed;
    results |= kLaneBit[lane] & (result ? kAllLanes : 0);
  }
  warp.write_predicate(op.operands[0], results, active);
}

// Operands: mask and all-equal results; value, members.
template <typename T, bool kAll>
void match(const Op& op, Warp& warp, Mask active) {
  const T* values = warp.lanes<T>(op.operands[2]);
  const Mask* members = members_of(op, warp);
  alignas(64) Mask results[kLanes] = {};
  for (int other = 0; other < kLanes; ++other) {
    const Mask bit = kLaneBit[other] & active;
    for (int lane = 0; lane < kLanes; ++lane) {
      results[lane] |= bit & (values[lane] == values[other] ? kAllLanes : 0);
    }
  }
  Mask agreed = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    results[lane] &= members[lane];
    const bool all_equal = results[lane] == (members[lane] & active);
    agreed |= kLaneBit[lane] & (all_equal ? kAllLanes : 0);
    if (kAll && !all_equal) results[lane] = 0;
  }
  warp.write(op.operands[0], results, active);
  warp.write_predicate(op.operands[1], agreed, active);
}

template <typename T, typename Combine>
Handler reduction(Combine /*combine*/) {
  return [](const Op& op, Warp& warp, Mask active) {
    const Input<T> values(warp, op.operands[1]);
    alignas(64) uint32_t results[kLanes] = {};
    for (Mask left = active; left != 0;) {
      const int first = std::countr_zero(left);
      const Mask group = members_of(op, warp)[first] & active;
      T total = values[first];
      for_lanes(group & ~kLaneBit[first],
                [&](int lane) { total = Combine()(total, values[lane]); });
      for_lanes(group, [&](int lane) { results[lane] = total; });
      left &= ~group;
    }
    warp.write(op.operands[0], results, active);
  };
}

Handler choose_reduction(Instruction& instruction) {
  using U = uint32_t;
  const Type type = instruction.take_type();
  if (type.bits != 32 || type.is_float()) return nullptr;
  const auto least = [](auto a, auto b) { return std::min(a, b); };
  const auto most = [](auto a, auto b) { return std::max(a, b); };
  if (instruction.take("add")) return reduction<U>([](U a, U b) { return a + b; });
  if (instruction.take("and")) return reduction<U>([](U a, U b) { return a & b; });
  if (instruction.take("or")) return reduction<U>([](U a, U b) { return a | b; });
  if (instruction.take("xor")) return reduction<U>([](U a, U b) { return a ^ b; });
  if (instruction.take("min"))
    return type.is_signed() ? reduction<int32_t>(least) : reduction<U>(least);
  if (instruction.take("max"))
    return type.is_signed() ? reduction<int32_t>(most) : reduction<U>(most);
  return nullptr;
}

void read_active_mask(const Op& op, Warp& warp, Mask active) {
  alignas(64) Mask results[kLanes];
  std::fill_n(results, kLanes, active);
  warp.write(op.operands[0], results, active);
}

// bar.warp.sync has no handler: the scheduler gathers its lanes, and tells the race check.
bool decode_barrier(Decoder& decoder, Instruction& instruction) {
  const std::vector<Argument>& arguments = instruction.arguments;
  Op op;
  if (instruction.take("warp")) {
    instruction.expect_arguments(1);
    op.flow = Flow::warp_sync;
    decoder.emit(op, {}, {decoder.source(arguments[0], Bank::narrow)});
    return instruction.take("sync");
  }
  instruction.take("cta");
  instruction.take("aligned");
  op.flow = Flow::barrier;
  if (instruction.take("sync")) {
    instruction.expect_arguments(1);  // a barrier for only some of the threads has two
    decoder.emit(op, {}, {});
    return true;
  }
  const std::string_view kind = instruction.take_any({"and", "or", "popc"});
  if (!instruction.take("red") || kind.empty()) return false;
  instruction.expect_arguments(3);
  op.reduction = kind == "and" ? Reduction::all : kind == "or" ? Reduction::any : Reduction::count;
  const Operand vote_operand = decoder.source(arguments[2], Bank::predicate);
  const Bank bank = kind == "popc" ? Bank::narrow : Bank::predicate;
  decoder.emit(op, {decoder.destination(arguments[0], bank)}, {vote_operand});
  return instruction.take(kind == "popc" ? "u32" : "pred");
}

// The operands of a .sync instruction before its member mask.
struct Signature {
  Handler run = nullptr;
  std::vector<Bank> outputs;
  std::vector<Bank> inputs;
};

Signature choose_signature(Instruction& instruction) {
  constexpr Bank kWord = Bank::narrow;
  constexpr Bank kFlag = Bank::predicate;
  if (instruction.opcode == "redux") return {choose_reduction(instruction), {kWord}, {kWord}};
  const Type type = instruction.take_type();
  if (instruction.opcode == "shfl") {
    const Handler run = instruction.take("up")     ? vectorised<&shuffle<'u'>>()
                        : instruction.take("down") ? vectorised<&shuffle<'d'>>()
                        : instruction.take("bfly") ? vectorised<&shuffle<'b'>>()
                        : instruction.take("idx")  ? vectorised<&shuffle<'i'>>()
                                                   : nullptr;
    return {type.bits == 32 ? run : nullptr, {kWord, kFlag}, {kWord, kWord, kWord}};
  }
  if (instruction.opcode == "match") {
    const bool all = instruction.take_any({"any", "all"}) == "all";
    const Handler narrow =
        all ? vectorised<&match<uint32_t, true>>() : vectorised<&match<uint32_t, false>>();
    const Handler wide =
        all ? vectorised<&match<uint64_t, true>>() : vectorised<&match<uint64_t, false>>();
    return {type.bits == 64 ? wide : narrow, {kWord, kFlag}, {bank_of(type)}};
  }
  if (instruction.take("ballot")) return {vectorised<&ballot>(), {kWord}, {kFlag}};
  if (instruction.take("all")) return {vectorised<&vote<true, false, false>>(), {kFlag}, {kFlag}};
  if (instruction.take("any")) return {vectorised<&vote<true, false, true>>(), {kFlag}, {kFlag}};
  if (instruction.take("uni")) return {vectorised<&vote<true, true, false>>(), {kFlag}, {kFlag}};
  return {};
}

}  // namespace

bool decode_collective(Decoder& decoder, Instruction& instruction) {
  const std::string_view opcode = instruction.opcode;
  if (opcode == "bar" || opcode == "barrier") {
    if (!decode_barrier(decoder, instruction)) instruction.unknown();
    return true;
  }
  if (opcode == "activemask" && instruction.take("b32")) {
    decoder.emit(Form{read_active_mask, 1, {Bank::narrow}}, instruction);
    return true;
  }
  if (opcode != "shfl" && opcode != "vote" && opcode != "match" && opcode != "redux") return false;
  const Signature signature = choose_signature(instruction);
  if (signature.run == nullptr || !instruction.take("sync")) instruction.unknown();
  instruction.expect_arguments(signature.inputs.size() + 2);
  const std::vector<Argument>& arguments = instruction.arguments;
  std::vector<Operand> inputs;
  for (const Bank bank : signature.inputs) {
    inputs.push_back(decoder.source(arguments[inputs.size() + 1], bank));
  }
  inputs.push_back(decoder.source(arguments.back(), Bank::narrow));
  const bool is_pair = arguments[0].shape == Argument::Shape::pair;
  std::vector<Operand> outputs = {
      decoder.destination(is_pair ? arguments[0].parts[0] : arguments[0], signature.outputs[0])};
  if (signature.outputs.size() == 2) {
    outputs.push_back(is_pair ? decoder.destination(arguments[0].parts[1], Bank::predicate)
                              : decoder.temporary(Bank::predicate));
  }
  Op op;
  op.run = signature.run;
  op.flow = Flow::warp_sync;
  decoder.emit(op, outputs, inputs);
  return true;
}

}  // namespace lanezip::simulator
