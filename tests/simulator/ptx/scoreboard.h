// Counts how often a warp would stop for global memory. It issues its instructions in order, so it
// stops at the first that needs a value whose load is under way. By then all its earlier loads have
// arrived too, so loads that are issued together count as one.
#pragma once

#include "tests/simulator/ptx/kernel.h"

namespace lanezip::simulator {

class Scoreboard {
 public:
  void start(const Kernel& kernel) {
    due_.assign(kernel.slots, 0);
    stops_ = 0;
  }

  void add(const Op& op, bool reached_global_memory) {
    const auto is_register = [](Operand operand) { return operand.bank <= Bank::wide; };
    for (int i = op.outputs; i < op.operand_count; ++i) {
      if (is_register(op.operands[i])) stops_ = std::max(stops_, due_[op.operands[i].index]);
    }
    for (int i = 0; i < op.outputs; ++i) {
      if (is_register(op.operands[i]))
        due_[op.operands[i].index] = reached_global_memory ? stops_ + 1 : 0;
    }
  }

  [[nodiscard]] uint64_t stops() const { return stops_; }

 private:
  std::vector<uint64_t> due_;  // for each register, the stop after which it has its value
  uint64_t stops_ = 0;
};

}  // namespace lanezip::simulator
