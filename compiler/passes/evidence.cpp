// The pass `apply_evidence`: observed values become scores and conditions.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;

/// The evidence on one Draw: for each clamped scalar of its result, the Clamp.
using Clamps = std::map<std::uint32_t, const Instruction*>;

class Clamper {
 public:
  Clamper(Plan& plan, plan::Block& block) : plan_(plan), block_(block), definitions_(block.instructions) {}

  void run() {
    std::map<std::size_t, Clamps> clamped;
    std::set<const Instruction*> absorbed;
    for (const Instruction& instruction : block_.instructions) {
      Stoppable::count();
      if (!instruction.is<plan::Clamp>()) continue;
      const Operand target = instruction.operands[0];
      const Instruction* site = definitions_.as<plan::Draw>(target);
      if (site == nullptr || !instruction.operands[1].is_fixed()) continue;
      Clamps& clamps = clamped[static_cast<std::size_t>(site - block_.instructions.data())];
      if (clamps.emplace(target.offset - site->result.offset, &instruction).second)
        absorbed.insert(&instruction);
    }
    for (std::size_t i = 0; i < block_.instructions.size(); ++i) {
      Stoppable::count();
      const Instruction& instruction = block_.instructions[i];
      if (const auto found = clamped.find(i); found != clamped.end())
        split(instruction, found->second);
      else if (!instruction.is<plan::Clamp>())
        out_.push_back(instruction);
      else if (!absorbed.contains(&instruction))
        compare(instruction);
    }
    std::erase_if(plan_.outputs, [&](const plan::Output& output) {
      return output.implicit && fixed_.contains({output.value.reg, output.value.offset});
    });
    block_.instructions = std::move(out_);
  }

 private:
  /// One instruction for each run of outcomes that are all free, all clamped, or all partly clamped.
  void split(const Instruction& site, const Clamps& clamps) {
    const std::uint32_t width = site.result.width;
    const auto known = [&](std::uint32_t e) {
      const auto count = static_cast<std::uint32_t>(
          std::distance(clamps.lower_bound(e * width), clamps.lower_bound((e + 1) * width)));
      return count == 0 ? 0 : count == width ? width : 1;
    };
    for (std::uint32_t start = 0, end = 0; start < site.count; start = end) {
      for (end = start + 1; end < site.count && known(end) == known(start);) ++end;
      Instruction part = part_of(site, start, end - start);
      if (known(start) == 0) {
        out_.push_back(std::move(part));
        continue;
      }
      const Operand x = values(site, clamps, start * width, part.count * width, width);
      const Span where = clamps.lower_bound(start * width)->second->where;
      const plan::Draw draw = *site.as<plan::Draw>();
      if (known(start) == width) {
        out_.push_back(score_of(part, x, plan::Score::Of::observation));
        if (where.file != Span::nowhere) out_.back().where = where;
        out_.push_back(plan::copy_instruction(part.result, x, part.count * width, site.where));
        continue;
      }
      if (!draw.distribution->can_complete()) {
        throw Fault(where, fmt::format("an outcome of {} must be observed whole or not at all",
                                       draw.distribution->signature().name));
      }
      part.op = plan::Complete{draw.distribution, draw.name};
      part.operands.insert(part.operands.begin(), x);
      out_.push_back(std::move(part));
    }
  }

  /// The clamped values side by side, with NaN for the free ones.
  Operand values(const Instruction& site, const Clamps& clamps, std::uint32_t first, std::uint32_t size,
                 std::uint32_t width) {
    const Operand x{plan::evidence, static_cast<std::uint32_t>(plan_.evidence.size()), width, width};
    for (std::uint32_t i = first; i < first + size; ++i) {
      const auto found = clamps.find(i);
      const double value = found == clamps.end() ? not_a_number : *plan_.values(found->second->operands[1]);
      if (found != clamps.end() && !std::isfinite(value))
        throw Fault(found->second->where, fmt::format("the evidence must be finite, but is {}", value));
      if (found != clamps.end()) fixed_.insert({site.result.reg, site.result.offset + i});
      if (found != clamps.end() && found->second->operands[1].reg == plan::evidence)
        plan_.evidence_copies.emplace_back(plan_.evidence.size(), found->second->operands[1].offset);
      plan_.evidence.push_back(value);
    }
    return x;
  }

  void compare(const Instruction& clamp) {
    const Operand target = clamp.operands[0];
    const bool already_fixed = target.is_fixed() || fixed_.contains({target.reg, target.offset});
    if (!clamp.as<plan::Clamp>()->discrete && !(already_fixed && clamp.operands[1].is_fixed())) {
      throw Fault(clamp.where,
                  "a real value can be observed only if it is drawn directly, outside any random branch or "
                  "loop that has ended, and the evidence is constant",
                  "for a noisy measurement, write 'observe value ~ distribution'");
    }
    fixed_.insert({target.reg, target.offset});
    const Operand equal = plan_.add_register(1);
    out_.push_back(
        {plan::Map{stdlib::find_element_function("==", 2)}, 1, equal, clamp.operands, clamp.where});
    out_.push_back({plan::Condition{}, 1, {}, {equal}, clamp.where});
  }

  Plan& plan_;
  plan::Block& block_;
  Definitions definitions_;
  std::vector<Instruction> out_;
  std::set<std::pair<plan::Register, std::uint32_t>> fixed_;
};

}  // namespace

void apply_evidence(Plan& plan) {
  for_each_block(plan, [&](plan::Block& block) {
    const auto& instructions = block.instructions;
    if (std::any_of(instructions.begin(), instructions.end(),
                    [](const Instruction& i) { return i.is<plan::Clamp>(); }))
      Clamper(plan, block).run();
  });
}

}  // namespace hunch::passes
