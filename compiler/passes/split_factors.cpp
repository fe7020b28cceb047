// The pass `split_factors`: a factor of a sum becomes one for each term.
#include <cmath>
#include <set>

#include <algorithm>
#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

class FactorSplitter {
 public:
  explicit FactorSplitter(Plan& plan) : plan_(plan), definitions_(plan.main.instructions) {}

  std::vector<plan::Instruction> run() && {
    for (const plan::Instruction& instruction : plan_.main.instructions) {
      Stoppable::count();
      if (!instruction.is<plan::Factor>()) {
        out_.push_back(instruction);
        continue;
      }
      opened_.clear();
      for (add(instruction.operands[0], instruction.count, 1); !pending_.empty();) {
        const Sum sum = pending_.back();
        pending_.pop_back();
        if (!open(sum)) emit(sum, instruction.where);
      }
    }
    return std::move(out_);
  }

 private:
  /// scale · Σ terms
  struct Sum {
    plan::Operand terms;
    double scale;
  };

  void add(plan::Operand operand, std::uint32_t count, double scale) {
    pending_.push_back(
        {{operand.reg, operand.offset, operand.extent(count), 0}, operand.step == 0 ? scale * count : scale});
  }

  bool open(const Sum& sum) {
    const std::size_t position = definitions_.of(sum.terms.reg, sum.terms.offset);
    if (position == ir::none) return false;
    const plan::Instruction& source = plan_.main.instructions[position];
    if (source.result.offset != sum.terms.offset || source.result.extent(source.count) != sum.terms.width ||
        !opened_.insert(position).second)
      return false;
    using stdlib::Operation;
    // Parts of registers cannot be opened in turn, and are terms of their own as they stand.
    const auto is_whole = [&](plan::Operand piece) {
      return !piece.is_fixed() && piece.width == plan_.register_sizes[piece.reg];
    };
    if ((source.is<plan::Pack>() && std::ranges::any_of(source.operands, is_whole)) ||
        fold_of(source) == Operation::add) {
      for (const plan::Operand& piece : source.operands) add(piece, source.count, sum.scale);
      return true;
    }
    const Operation operation = operation_of(source);
    const bool negates = operation == Operation::subtract || operation == Operation::negate;
    const bool divides = operation == Operation::divide;
    if (operation == Operation::add || negates) {
      for (const plan::Operand& side : source.operands)
        add(side, source.count, negates && &side == &source.operands.back() ? -sum.scale : sum.scale);
      return true;
    }
    for (std::size_t side = divides ? 1 : 0; side < 2 && (operation == Operation::multiply || divides);
         ++side) {
      const plan::Operand constant = source.operands[side];
      if (!constant.is_fixed() || constant.extent(source.count) > 1 ||
          !std::isnormal(*plan_.values(constant)))
        continue;
      add(source.operands[1 - side], source.count,
          divides ? sum.scale / *plan_.values(constant) : sum.scale * *plan_.values(constant));
      return true;
    }
    return false;
  }

  void emit(const Sum& sum, Span where) {
    plan::Operand terms{sum.terms.reg, sum.terms.offset, 1, 1};
    if (sum.scale != 1) {
      const plan::Operand scaled = plan_.add_register(1, sum.terms.width);
      out_.push_back({plan::Map{stdlib::find_element_function("*", 2)},
                      sum.terms.width,
                      scaled,
                      {plan_.add_constants({&sum.scale, 1}), terms},
                      where});
      terms = scaled;
    }
    out_.push_back({plan::Factor{}, sum.terms.width, {}, {terms}, where});
  }

  Plan& plan_;
  Definitions definitions_;
  std::vector<plan::Instruction> out_;
  std::vector<Sum> pending_;
  std::set<std::size_t> opened_;
};

}  // namespace

void split_factors(Plan& plan) {
  if (std::ranges::any_of(plan.main.instructions, &plan::Instruction::is<plan::Factor>))
    plan.main.instructions = FactorSplitter(plan).run();
}

}  // namespace hunch::passes
