// Frees the params of a plan, and differentiates its runs in them.
#include "runtime/inference/learning/params.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/autodiff/reverse.hpp"

namespace hunch::inference::learning {
namespace {

bool reads(const plan::Instruction& instruction, const std::vector<bool>& reached) {
  return std::ranges::any_of(instruction.operands, [&](plan::Operand operand) {
    return !operand.is_fixed() && reached[operand.reg];
  });
}

/// Moves the values of the params to the end of `evidence`.
plan::Plan freed(plan::Plan plan, std::span<const plan::Operand> params) {
  for (const plan::Operand& param : params) {
    plan::Instruction& setter = *std::ranges::find(plan.main.instructions, param.reg,
                                                   [](const plan::Instruction& i) { return i.result.reg; });
    std::vector<double> start(param.width);
    for (std::uint32_t k = 0; k < param.width; ++k) start[k] = *plan.values(setter.operands[0].from(k));
    setter.operands[0] = {plan::evidence, plan.add_constants(start).offset, 1, 1};
  }
  return plan;
}

}  // namespace

std::vector<bool> reached_from(const plan::Plan& plan, std::span<const plan::Operand> seeds,
                               const plan::Test& hands_on) {
  std::vector<bool> reached(plan.register_sizes.size());
  for (const plan::Operand& seed : seeds) reached[seed.reg] = true;
  for (const plan::Instruction& instruction : plan.main.instructions) {
    if (instruction.result.width > 0 && reads(instruction, reached) && hands_on(instruction))
      reached[instruction.result.reg] = true;
  }
  return reached;
}

const plan::Instruction* first_reader(const plan::Plan& plan, const std::vector<bool>& reached,
                                      const plan::Test& test) {
  const auto found = std::ranges::find_if(
      plan.main.instructions, [&](const plan::Instruction& i) { return reads(i, reached) && test(i); });
  return found == plan.main.instructions.end() ? nullptr : &*found;
}

std::vector<plan::Operand> params_in(const plan::Plan& plan) {
  std::vector<plan::Operand> params = plan.bound->params;
  std::erase_if(params, [&](plan::Operand param) {
    return std::ranges::count(plan.main.instructions, param.reg,
                              [](const plan::Instruction& i) { return i.result.reg; }) == 0;
  });
  return params;
}

Learner::Learner(plan::Plan plan, std::span<const plan::Operand> params, const Budget& budget)
    : params_(params.begin(), params.end()),
      first_(plan.evidence.size()),
      code_(freed(std::move(plan), params), engine::Code::Storage::kept),
      evidence_(code_.plan().evidence),
      machine(code_, evidence_, lanes, budget) {}

void Learner::store(plan::Plan& plan) const {
  plan = freed(std::move(plan), params_);
  std::copy_backward(evidence_.begin() + static_cast<std::ptrdiff_t>(first_), evidence_.end(),
                     plan.evidence.end());
}

std::string Learner::describe() const {
  constexpr std::size_t most_shown = 8;
  const plan::Owners owners = plan::owners_of(*plan().bound);
  std::string text;
  std::size_t shown = 0;
  for (const plan::Operand& param : params_) {
    for (std::uint32_t k = 0; k < param.width; ++k, ++shown) {
      if (shown == most_shown) return text + ", …";
      const auto [symbol, element] = owners.at({param.reg, k});
      text += fmt::format(
          "{}{} = {:.4g}", shown > 0 ? ", " : "",
          ir::element_name(*plan().bound->program, symbol->variable, symbol->value.shape(), element),
          evidence_[first_ + shown]);
    }
  }
  return text;
}

void Learner::trace(engine::Tracer& tracer, const SiteTracer& site,
                    const std::function<void(const plan::Instruction&, const stdlib::Symbol&)>& weigh) {
  std::map<plan::Register, stdlib::Symbol> own;
  for (const plan::Operand& param : params_)
    own.emplace(param.reg, inputs_.emplace_back(stdlib::Symbol::input(param.width)));
  for (const plan::Instruction& instruction : plan().main.instructions) {
    const plan::Operand result{instruction.result.reg, instruction.result.offset,
                               instruction.result.extent(instruction.count)};
    if (result.width > 0 && own.contains(result.reg)) {
      tracer.bind(result, own.at(result.reg));
    } else if (plan::find(plan(), {&instruction, 1}, plan::is_site) == nullptr) {
      weigh(instruction, sum(tracer.run(instruction, 0, instruction.count), instruction.count));
    } else if (result.width > 0) {
      const stdlib::Symbol drawn =
          inputs_.emplace_back(stdlib::Symbol::input(drawn_.emplace_back(result).width, false));
      tracer.bind(result, drawn);
      if (plan::is_site(instruction)) site(tracer, instruction, drawn);
    }
  }
}

autodiff::Evaluator Learner::compile(std::span<const stdlib::Symbol> totals) const {
  std::vector<stdlib::Symbol> outputs(totals.begin(), totals.end());
  const std::span<const stdlib::Symbol> own = std::span(inputs_).first(params_.size());
  for (const stdlib::Symbol& total : totals)
    outputs.push_back(concatenated(autodiff::gradient(total, own), own));
  return {inputs_, outputs};
}

double Learner::at(plan::Operand scalar, std::size_t lane) const {
  return scalar.is_fixed() ? *machine.read(scalar) : machine.values(scalar)[lane];
}

void Learner::append_draws(std::size_t lane, std::vector<double>& to) const {
  for (const plan::Operand& result : drawn_) {
    for (std::uint32_t k = 0; k < result.width; ++k)
      to.push_back(at({result.reg, result.offset + k, 1}, lane));
  }
}

}  // namespace hunch::inference::learning
