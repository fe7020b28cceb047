// Follows each scalar of the main block from the draws that it is computed from.
#include "runtime/posterior/nature.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <set>

#include "runtime/analysis/continuity.hpp"

namespace hunch::posterior {
namespace {

using plan::Instruction;
using plan::Operand;
using stdlib::Operation;

/// Where a variable gets its value: by a draw, or from a proposal or a quasi-random point.
std::optional<Operand> variable_of(const Instruction& instruction) {
  const auto* score = instruction.as<plan::Score>();
  const auto* measure = instruction.as<plan::Measure>();
  if (score != nullptr && score->of == plan::Score::Of::prior) return instruction.operands[0];
  if (plan::is_site(instruction) || (measure != nullptr && measure->what == ir::Measure::quantile))
    return instruction.result;
  return std::nullopt;
}

const stdlib::Signature& signature_of(const Instruction& instruction) {
  const auto* measure = instruction.as<plan::Measure>();
  return (measure != nullptr ? measure->distribution.get() : plan::distribution_of(instruction))->signature();
}

/// For each register, the first that is computed in the same way.
std::vector<plan::Register> twins_in(const plan::Plan& plan) {
  std::vector<plan::Register> twins(plan.register_sizes.size());
  std::iota(twins.begin(), twins.end(), 0);
  std::map<std::pair<const void*, std::vector<Operand>>, plan::Register> seen;
  for (const Instruction& instruction : plan.main.instructions) {
    const Operand result = instruction.result;
    if (!instruction.is<plan::Map, plan::Reduce>() || plan.register_sizes[result.reg] != 1) continue;
    std::vector<Operand> operands = instruction.operands;
    for (Operand& operand : operands) operand.reg = operand.is_fixed() ? operand.reg : twins[operand.reg];
    const void* function = instruction.is<plan::Map>()
                               ? static_cast<const void*>(instruction.as<plan::Map>()->function)
                               : instruction.as<plan::Reduce>()->reduction;
    twins[result.reg] = seen.try_emplace({function, std::move(operands)}, result.reg).first->second;
  }
  return twins;
}

/// For each register.
std::vector<bool> informed_in(const plan::Plan& plan) {
  const std::vector<plan::Register> twins = twins_in(plan);
  std::vector<bool> informed(twins.size());
  for (std::size_t i = plan.main.instructions.size(); i-- > 0;) {
    const Instruction& instruction = plan.main.instructions[i];
    if ((instruction.result.width == 0 || !informed[instruction.result.reg]) &&
        plan::find(plan, {&instruction, 1}, plan::is_evidence) == nullptr)
      continue;
    for (const Operand& operand : instruction.operands) {
      if (!operand.is_fixed()) informed[operand.reg] = informed[twins[operand.reg]] = true;
    }
  }
  for (std::size_t reg = 0; reg < twins.size(); ++reg) informed[reg] = informed[reg] || informed[twins[reg]];
  return informed;
}

class Follower {
 public:
  explicit Follower(const plan::Plan& plan)
      : plan_(plan), starts_(plan.register_starts()), informed_(informed_in(plan)), cells_(starts_.back()) {
    for (const plan::Register input : plan.main.inputs)
      set({input, 0, plan.register_sizes[input]}, {.random = true});
    // An instruction may read a draw that stands after it.
    for (const Instruction& instruction : plan.main.instructions) {
      if (plan::is_site(instruction)) follow_variable(instruction);
    }
    for (const Instruction& instruction : plan.main.instructions) {
      if (plan::is_site(instruction)) continue;
      if (instruction.result.width > 0) follow(instruction);
      if (variable_of(instruction)) follow_variable(instruction);
    }
  }

  /// Of all its scalars: they are angles, or informed, only if each is.
  Nature of(Operand operand) const {
    if (operand.is_fixed()) return {};
    Nature all{.informed = true, .angle = true};
    for (const Nature cell : std::span(cells_).subspan(starts_[operand.reg] + operand.offset, operand.width))
      all = joined(all, cell);
    return all;
  }

 private:
  static Nature joined(Nature a, Nature b) {
    return {a.random || b.random, a.stalls || b.stalls, a.informed && b.informed, a.angle && b.angle};
  }

  static std::array<std::uint32_t, 3> start_and_end(Operand operand) {
    return {operand.reg, operand.offset, operand.offset + operand.width};
  }

  void set(Operand operand, Nature nature) {
    if (operand.is_fixed()) return;
    nature.informed = nature.informed || informed_[operand.reg];
    std::fill_n(&cells_[starts_[operand.reg] + operand.offset], operand.width, nature);
  }

  void follow_variable(const Instruction& instruction) {
    const stdlib::Signature& signature = signature_of(instruction);
    const bool stalls = signature.discrete() || signature.geometry == stdlib::Geometry::atoms;
    for (std::uint32_t e = 0; e < instruction.count; ++e) {
      const Operand variable = variable_of(instruction)->from(e);
      bool random = !instruction.is<plan::Measure>() || of(variable).random;
      if (instruction.is<plan::Draw>() && signature.discrete() && signature.rank == 0) {
        const Interval support = plan::fixed_support(plan_, instruction, e);
        random = support.lower != support.upper;
      }
      if (signature.geometry == stdlib::Geometry::counts) counts_.insert(start_and_end(variable));
      set(variable, {.random = random, .stalls = random && stalls, .angle = signature.periodic});
    }
  }

  /// Whether it is flat in places, as a function of reals.
  bool has_plateaus(const Instruction& instruction) const {
    return plan::find(plan_, {&instruction, 1}, [](const Instruction& inner) {
             if (const auto* apply = inner.as<plan::Apply>())
               return apply->function->continuity() != stdlib::Continuity::continuous;
             return !inner.is<plan::Foreign>() && analysis::may_step(inner);
           }) != nullptr;
  }

  void follow(const Instruction& instruction) {
    const Operation operation = plan::operation_of(instruction);
    if (instruction.is<plan::Pack>() && instruction.count == 1) return follow_pieces(instruction);
    const bool draws =
        instruction.is<plan::DrawState>() || plan::find(plan_, {&instruction, 1}, plan::is_site);
    const bool flat = has_plateaus(instruction);
    const bool copies = instruction.is<plan::Pick, plan::ToState, plan::FromState>() ||
                        operation == Operation::copy || operation == Operation::cast;
    // An operand that all elements share is looked at once.
    std::vector<Nature> inputs(instruction.is<plan::Pick>() ? 1 : instruction.operands.size());
    for (std::uint32_t e = 0; e < instruction.count; ++e) {
      Nature all{.random = draws, .stalls = draws, .informed = copies, .angle = copies};
      bool vanishes = false;
      std::size_t k = 0;
      plan::for_each_input(instruction, e, [&](Operand input) {
        if (e == 0 || input.step != 0) inputs[k] = of(input);
        all = joined(all, inputs[k++]);
        vanishes =
            vanishes || (operation == Operation::multiply && input.is_fixed() && *plan_.values(input) == 0);
      });
      all.stalls = all.stalls || (all.random && flat);
      if (plan::fold_of(instruction) == Operation::add &&
          counts_.contains(start_and_end(instruction.operands[0].from(e))))
        all.stalls = false;
      if (instruction.is<plan::Gather>()) all.angle = inputs[0].angle;
      if (operation == Operation::select) all.angle = inputs[1].angle && inputs[2].angle;
      set(instruction.result.from(e), vanishes ? Nature() : all);
    }
  }

  void follow_pieces(const Instruction& pack) {
    std::uint32_t next = pack.result.offset;
    for (const Operand& piece : pack.operands) {
      for (std::uint32_t k = 0; k < piece.width; ++k)
        set({pack.result.reg, next++, 1}, of({piece.reg, piece.offset + k, 1}));
    }
  }

  const plan::Plan& plan_;
  std::vector<std::size_t> starts_;
  std::vector<bool> informed_;
  std::vector<Nature> cells_;
  /// The outcomes whose sum is not drawn.
  std::set<std::array<std::uint32_t, 3>> counts_;
};

}  // namespace

std::vector<Nature> natures_of(const plan::Plan& plan) {
  const Follower follower(plan);
  std::vector<Nature> natures;
  natures.reserve(plan.outputs.size());
  for (const plan::Output& output : plan.outputs)
    natures.push_back(follower.of({output.value.reg, output.value.offset, 1}));
  return natures;
}

bool has_angles(const plan::Instruction& instruction) {
  return variable_of(instruction) && signature_of(instruction).periodic;
}

}  // namespace hunch::posterior
