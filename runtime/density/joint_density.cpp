// Evaluates a plan at a point, and differentiates it there.
#include "runtime/density/joint_density.hpp"

#include <fmt/core.h>

#include <cmath>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/squares.hpp"
#include "runtime/density/terms.hpp"

namespace hunch::density {
namespace {

/// With an output for each scalar that is drawn, and no other.
plan::Plan reporting_sites(plan::Plan plan) {
  const ir::Program& program = *plan.bound->program;
  const plan::Owners owners = plan::owners_of(*plan.bound);
  plan.outputs.clear();
  std::map<std::string, std::size_t> occurrences;
  for (const plan::Instruction& instruction : plan.main.instructions) {
    const plan::Instruction* site = plan::find(plan, {&instruction, 1}, plan::is_site);
    if (site == nullptr) continue;
    if (site != &instruction)
      throw Fault(site->where,
                  "the model has no density on a fixed set of variables: this one is under a random branch, "
                  "loop or recursion");
    const plan::Operand result = site->result;
    for (std::uint32_t k = 0; k < result.extent(site->count); ++k) {
      if (site->is<plan::Complete>() && !std::isnan(plan.values(site->operands[0])[k])) continue;
      plan::Output output{.where = site->where, .value = {result.reg, result.offset + k, 1, 0}};
      if (const auto found = owners.find({result.reg, result.offset + k}); found != owners.end()) {
        const auto [symbol, element] = found->second;
        output.name = ir::element_name(program, symbol->variable, symbol->value.shape(), element);
        output.type = program.variables[symbol->variable].type.with_rank(0);
      } else {
        output.name = fmt::format("{}#{}", plan::name_of(*site), ++occurrences[plan::name_of(*site)]);
      }
      const Kind drawn = plan::distribution_of(*site)->signature().outcome;
      if (output.type.kind != Kind::state) output.type.kind = drawn == Kind::state ? Kind::integer : drawn;
      plan.outputs.push_back(std::move(output));
    }
  }
  return plan;
}

}  // namespace

std::shared_ptr<const JointDensity> JointDensity::of(plan::Plan plan) {
  return std::make_shared<JointDensity>(passes::for_chains(reporting_sites(std::move(plan))));
}

JointDensity::JointDensity(passes::Lifted lifted)
    : graph_(std::move(lifted), analysis::Graph::Core::everything) {
  for (const plan::Output& output : code().plan().outputs)
    variables_.push_back({output.name, static_cast<Summary::Type>(output.type.kind)});
}

double JointDensity::evaluate(engine::ChainMachine& machine, std::span<const double> point) const {
  if (point.size() != variables_.size())
    throw Fault({}, fmt::format("a point of this model has {} values, but this one has {}", variables_.size(),
                                point.size()));
  for (const analysis::Site site : graph_.sites()) {
    const plan::Instruction& instruction = graph_.instruction(site.instruction);
    if (instruction.is<plan::Complete>())
      std::copy_n(code().plan().values(instruction.operands[0].from(site.element)), instruction.result.width,
                  machine.values(graph_.outcome(site)));
  }
  bool possible = true;
  for (std::size_t i = 0; i < point.size(); ++i) {
    const plan::Output& output = code().plan().outputs[i];
    if (std::isnan(point[i]))
      throw Fault(output.where, fmt::format("the value of '{}' is not a number (NaN)", output.name));
    possible = possible && std::isfinite(point[i]) &&
               (output.type.kind == Kind::real || point[i] == std::floor(point[i]));
    *machine.values(output.value) = point[i];
  }
  machine.unsolved = {};
  const double total = possible ? machine.evaluate(graph_.core(), analysis::Extremes::impossible) : -infinity;
  if (machine.unsolved.last) throw Fault(*machine.unsolved.last);
  return total;
}

/// It has the point twice as its input: once for the reals, and once for the others.
autodiff::Evaluator JointDensity::derivative(const Budget& budget) const {
  using stdlib::Symbol;
  const plan::Plan& plan = code().plan();
  const std::array inputs{Symbol::input(variables_.size()), Symbol::input(variables_.size(), false)};
  engine::Tracer tracer(plan, budget);
  for (const analysis::Site site : graph_.sites()) {
    const plan::Instruction& instruction = graph_.instruction(site.instruction);
    if (instruction.is<plan::Complete>())
      tracer.bind(graph_.outcome(site), tracer.read(instruction.operands[0], site.element).values);
  }
  for (std::size_t i = 0; i < variables_.size(); ++i)
    tracer.bind(plan.outputs[i].value, part(inputs[plan.outputs[i].type.kind == Kind::real ? 0 : 1], i));
  trace_values(tracer, graph_, graph_.core());
  std::size_t squares = 0;
  const Symbol total = autodiff::collapse_squares(trace_terms(tracer, graph_, {}), squares);
  return {inputs, std::array{expanded(autodiff::gradient(total, {inputs.data(), 1})[0], variables_.size())}};
}

void JointDensity::differentiate(autodiff::Evaluator& derivative, std::span<const double> point,
                                 std::span<double> gradient) const {
  std::ranges::copy(point, std::ranges::copy(point, derivative.inputs()).out);
  try {
    derivative.run();
  } catch (const stdlib::Refusal& problem) {
    throw Fault({}, problem.what());
  }
  std::copy_n(derivative.output(0), variables_.size(), gradient.begin());
}

std::vector<double> JointDensity::point_in(const engine::ChainMachine& machine) const {
  std::vector<double> point;
  for (const plan::Output& output : code().plan().outputs) point.push_back(*machine.values(output.value));
  return point;
}

}  // namespace hunch::density
