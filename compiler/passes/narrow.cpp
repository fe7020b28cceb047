// The pass `narrow_states`: finite values move to registers of bytes.
#include <algorithm>
#include <map>
#include <tuple>

#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;
using stdlib::Axis;

bool fits_byte(Axis axis) { return axis.extent <= simd::most_states; }

class Narrower {
 public:
  explicit Narrower(Plan& plan) : plan_(plan) {}

  void run() {
    for (Instruction& instruction : plan_.main.instructions) {
      Stoppable::count();
      if (!rewrite(instruction)) out_.push_back(std::move(instruction));
    }
    for (plan::Output& output : plan_.outputs) {
      if (output.type.kind != Kind::state) continue;
      const Axis states{1, plan_.bound->program->enumerations[output.type.enumeration].states.size()};
      if (!fits_byte(states)) continue;
      if (output.given) {  // where the condition fails there is no state
        const Operand any_state = plan_.add_register(1);
        const Operand one = plan_.add_constants(std::array{1.0});
        out_.push_back({plan::Map{stdlib::find_element_function("max", 2)},
                        1,
                        any_state,
                        {output.value, one},
                        output.where});
        output.value = any_state;
      }
      output.value = state_of(output.value, states, output.where);
    }
    plan_.main.instructions = std::move(out_);
  }

 private:
  bool rewrite(const Instruction& instruction) {
    if (operation_of(instruction) == stdlib::Operation::copy && instruction.count == 1 &&
        instruction.operands[0].is_fixed()) {
      clamped_[{instruction.result.reg, instruction.result.offset}] = instruction.operands[0];
    }
    const auto* draw = instruction.as<plan::Draw>();
    const auto* score = instruction.as<plan::Score>();
    const bool observes =
        score != nullptr && score->of == plan::Score::Of::observation && instruction.operands[0].is_fixed();
    if ((draw == nullptr && !observes) || instruction.count > 1) return false;
    const auto table =
        std::dynamic_pointer_cast<const stdlib::Table>(observes ? score->distribution : draw->distribution);
    if (!table || !fits_byte(table->states()) ||
        !std::all_of(table->parents().begin(), table->parents().end(), fits_byte))
      return false;

    std::vector<Operand> operands = instruction.operands;
    for (std::size_t p = 0; p < table->parents().size(); ++p) {
      Operand& parent = operands[p + (observes ? 1 : 0)];
      parent = state_of(parent, table->parents()[p], instruction.where);
    }
    if (observes) {
      out_.push_back({plan::ScoreState{table}, 1, {}, std::move(operands), instruction.where});
      return true;
    }
    const Operand state = plan_.add_register(1);
    states_[{instruction.result.reg, instruction.result.offset, table->states()}] = state;
    out_.push_back({plan::DrawState{table}, 1, state, std::move(operands), instruction.where});
    out_.push_back(
        {plan::FromState{table->states().first}, 1, instruction.result, {state}, instruction.where});
    return true;
  }

  Operand state_of(Operand index, Axis axis, Span where) {
    const auto [entry, fresh] = states_.try_emplace({index.reg, index.offset, axis});
    if (fresh) {
      const auto constant = clamped_.find({index.reg, index.offset});
      entry->second = plan_.add_register(1);
      out_.push_back({plan::ToState{axis},
                      1,
                      entry->second,
                      {constant != clamped_.end() ? constant->second : index},
                      where});
    }
    return entry->second;
  }

  Plan& plan_;
  std::vector<Instruction> out_;
  std::map<std::tuple<plan::Register, std::uint32_t, Axis>, Operand> states_;
  std::map<std::pair<plan::Register, std::uint32_t>, Operand> clamped_;
};

}  // namespace

void narrow_states(Plan& plan) {
  Narrower(plan).run();
  prune(plan);
}

}  // namespace hunch::passes
