// Closes the right-hand side of `ode` over what it reads, and compiles it once for all calls that are alike.
#include "compiler/bind/equations.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/binder.hpp"
#include "compiler/bind/nest.hpp"
#include "compiler/bind/operations.hpp"

namespace hunch::bind {
namespace {

/// Below, rounding decides the steps; above, the estimates of their errors mean nothing.
constexpr Interval ode_tolerances{1e-13, 0.1};

/// The cell, with `f` of each term of its value and of the arguments of its laws.
template <class F>
Cell with_terms(Cell cell, F f) {
  const auto change = [&](Value& value) {
    for (std::size_t i = 0; i < value.size(); ++i) {
      if (const Term term = f(value[i]); term != value[i]) value.set(i, term);
    }
  };
  change(cell.value);
  for (Law& law : cell.laws) std::ranges::for_each(law.arguments, change);
  return cell;
}

/// Moves the registers of a cell to `theta`, and with `constants` those too.
Cell abstracted(Cell cell, bool constants, std::vector<double>& theta) {
  return with_terms(std::move(cell), [&](Term term) {
    if (!term.is_register() && !(constants && term.is_constant())) return term;
    theta.push_back(term.raw());
    return Term::of(0, theta.size() - 1);
  });
}

bool same_cells(const Cell& a, const Cell& b) {
  const auto same_law = [](const Law& x, const Law& y) {
    return x.distribution == y.distribution && std::ranges::equal(x.arguments, y.arguments, &Value::same_as);
  };
  return a.set == b.set && a.value.same_as(b.value) && std::ranges::equal(a.laws, b.laws, same_law);
}

/// A real joins θ even if it is constant, so that subjects share their code. A known int may be a size or the
/// end of a loop, and stays a constant.
Cell further_argument(const ir::Expr& argument, Expressions& expressions, const Builder& builder,
                      std::vector<double>& theta) {
  const Cell cell = expressions.evaluate_any(argument);
  if (argument.type.kind == Kind::real) return abstracted(cell, argument.type.is_value(), theta);
  return abstracted(with_terms(cell, [&](Term term) { return builder.uniform(term); }), false, theta);
}

Cell outer_variable(const Cell& cell, const Builder& builder, std::vector<double>& theta) {
  // A nest puts off its stores to such a cell.
  if (builder.nest() != nullptr && cell.is_replayed() &&
      (cell.indexed || builder.facts(cell.value).may_be_undefined))
    throw Unfit();
  return abstracted(cell, false, theta);
}

double constant_option(const ir::Expr& option, std::string_view name, Expressions& expressions,
                       const Builder& builder) {
  const Term value = builder.uniform(expressions.evaluate(option)[0]);
  if (!value.is_constant()) throw Fault(option.where, fmt::format("'{}' of ode must be a constant", name));
  return value.raw();
}

void require_deterministic(const plan::Plan& slope, const std::string& name) {
  if (const plan::Instruction* site = plan::find(slope, plan::is_site))
    throw Fault(site->where,
                fmt::format("'{}' gives the slope for ode, so it cannot draw a random value", name),
                "draw it above the function, or hand it on as a further argument of ode");
  if (const plan::Instruction* evidence = plan::find(slope, plan::is_evidence))
    throw Fault(evidence->where,
                fmt::format("'{}' gives the slope for ode, so it cannot hold evidence", name),
                "observe the result of ode instead");
}

std::vector<bool> elements_read(const plan::Plan& plan, plan::Register input) {
  std::vector<bool> is_read(plan.register_sizes[input]);
  for (const plan::Instruction& instruction : plan.main.instructions) {
    for (const Operand& operand : instruction.operands) {
      if (operand.reg == input)
        std::fill_n(is_read.begin() + operand.offset, operand.extent(instruction.count), true);
    }
  }
  return is_read;
}

Value flattened(const Value& value) {
  return Value({value.size()}, {value.terms().begin(), value.terms().end()});
}

/// A call of constants is solved here.
Value call_solver(Builder& builder, const std::shared_ptr<const stdlib::ForeignFunction>& solver,
                  const Value& initial, const Value& times, const Value& start, const Value& theta) {
  try {
    if (times.is_constant())
      plan::require_forwards(start.is_constant() ? start[0].raw() : -infinity, times.terms());
    return ops::call(builder, solver, std::array{flattened(initial), flattened(times), start, theta});
  } catch (const stdlib::Refusal& problem) {
    const auto* unsolved = dynamic_cast<const stdlib::Unsolved*>(&problem);
    ValueFault fault(builder.where(), problem.what() + builder.describe_iterations(),
                     unsolved != nullptr ? unsolved->hint : "");
    fault.names_iteration = true;
    throw ValueFault(fault);
  }
}

}  // namespace

bool Equations::System::same_as(const System& other) const {
  return function == other.function && state == other.state && tolerance == other.tolerance &&
         stiff == other.stiff && std::ranges::equal(closure, other.closure, same_cells);
}

Value Equations::solve(ir::FunctionId function, const ir::Expr& call, Expressions& expressions,
                       Builder& builder, Environment& outer) {
  using ir::Ode;
  const std::span<const ir::Expr> operands = call.operands;
  const std::vector<Value> given = expressions.evaluate_all(operands.first(Ode::tolerance));
  System system{function, given[Ode::initial].shape(),
                constant_option(operands[Ode::tolerance], "tolerance", expressions, builder),
                constant_option(operands[Ode::stiff], "stiff", expressions, builder) != 0};
  if (!ode_tolerances.contains(system.tolerance))
    throw Fault(operands[Ode::tolerance].where,
                fmt::format("'tolerance' of ode must be between {} and {}, but is {}", ode_tolerances.lower,
                            ode_tolerances.upper, system.tolerance));

  std::vector<double> theta{0};  // a spare element, since no register is empty
  for (const ir::Expr& argument : operands.subspan(Ode::further))
    system.closure.push_back(further_argument(argument, expressions, builder, theta));
  for (const ir::VariableId id : outer_reads(*program_, function))
    system.closure.push_back(outer_variable(outer.cell(id), builder, theta));

  Shape shape = given[Ode::times].shape();
  shape.insert(shape.end(), system.state.begin(), system.state.end());
  if (size_of(shape) == 0) return Value::filled(shape, 0);
  auto known =
      std::ranges::find_if(compiled_, [&](const Compiled& other) { return other.system.same_as(system); });
  if (known == compiled_.end()) {
    Compiled fresh = compile(std::move(system), theta.size(), builder, outer.inputs());
    known = compiled_.insert(compiled_.end(), std::move(fresh));
  }
  // The call must not depend on the parameters of other subjects.
  for (std::size_t k = 0; k < theta.size(); ++k) theta[k] = known->is_read[k] ? theta[k] : 0;
  return call_solver(builder, known->solver, given[Ode::initial], given[Ode::times], given[Ode::start],
                     Value({theta.size()}, theta))
      .part(0, shape);
}

Equations::Compiled Equations::compile(System system, std::size_t parameters, const Builder& caller,
                                       const Inputs& inputs) {
  HUNCH_ASSERT(make_ != nullptr);
  const std::vector<ir::VariableId> outer = outer_reads(*program_, system.function);
  const auto enter = [&](Builder& builder, Environment& environment) {
    std::vector<Cell> cells;
    for (const Shape& shape : {Shape(), system.state})
      cells.push_back({.value = builder.add_input(shape, {.random = true}), .set = true});
    const Value theta = builder.add_input(
        {parameters},
        {.random = true, .may_be_undefined = std::ranges::any_of(system.closure, &Cell::partial)});
    for (const Cell& cell : system.closure)
      cells.push_back(
          with_terms(cell, [&](Term term) { return term.is_register() ? theta[term.element()] : term; }));
    const std::size_t arguments = cells.size() - outer.size();
    for (std::size_t k = 0; k < outer.size(); ++k) environment.adopt(outer[k], cells[arguments + k]);
    cells.resize(arguments);
    return cells;
  };
  // The solver must see each comparison, and a scan would hide those of its loop.
  auto [slope, shape] =
      Binder(program_, inputs, mode::Infer{.loops = plan::LoopForm::unrolled}, caller.budget(), defined_)
          .bind_function(system.function, caller, enter);
  const std::string& name = program_->functions[system.function].name;
  require_deterministic(slope, name);
  if (shape != system.state)
    throw Fault(caller.where(), fmt::format("'{}' returns shape {}, but the state has shape {}", name,
                                            to_string(shape), to_string(system.state)));
  std::vector<bool> is_read = elements_read(slope, slope.main.inputs.back());
  auto solver = make_({std::move(slope), name, system.tolerance, system.stiff}, caller.budget());
  return {std::move(system), std::move(solver), std::move(is_read)};
}

}  // namespace hunch::bind
