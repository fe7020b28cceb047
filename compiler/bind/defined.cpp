// Distributions that a program defines. Each of their functions gets a plan of its own, from a binder of its
// own.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {

Law Binder::defined_law(std::size_t source, const ir::Expr& expr) {
  const ir::Distribution& written = program_.distributions[source];
  Law result{nullptr, evaluate_all(expr.operands)};
  Compiled wanted{source};
  plan::Defined defined{{.name = written.name,
                         .outcome = written.outcome,
                         .has_cdf = written.cdf != ir::none,
                         .foreign = true}};
  for (const auto& [name, type] : written.parameters) {
    const Shape& shape = result.arguments[wanted.shapes.size()].shape();
    wanted.shapes.push_back(plan::last_axes(shape, type.rank));
    defined.signature.parameters.push_back({name, domains::number, type.kind, type.rank});
  }
  for (const ir::FunctionId part : written.parts()) {
    for (const ir::VariableId id : part != ir::none ? outer_reads(part) : std::vector<ir::VariableId>()) {
      if (!same_constants(cell(id), cell(id)))
        throw Fault(builder_.where,
                    fmt::format("{} reads '{}', which is random", written.name, variable(id).name),
                    "pass it as a parameter");
      wanted.outer.push_back(cell(id));
    }
  }
  auto known = std::find_if(compiled_.begin(), compiled_.end(), [&](const Compiled& other) {
    return other.source == source && other.shapes == wanted.shapes &&
           std::equal(other.outer.begin(), other.outer.end(), wanted.outer.begin(), same_constants);
  });
  if (known == compiled_.end()) {
    std::vector<Shape> with_outcome = wanted.shapes;
    with_outcome.emplace_back();
    if (written.draw != ir::none) defined.draw = compile_part(written.draw, wanted.shapes, true);
    defined.log_density = compile_part(written.log_density, with_outcome, false);
    if (written.cdf != ir::none) defined.cdf = compile_part(written.cdf, with_outcome, false);
    if (written.support != ir::none) defined.support = compile_part(written.support, wanted.shapes, false);
    if (defined.support && defined.support->main.yield.width != 2)
      throw Fault(defined.support->main.instructions.empty()
                      ? builder_.where
                      : defined.support->main.instructions.back().where,
                  fmt::format("the support of {} must be [lower, upper]", written.name));
    wanted.distribution = options_.make_distribution(std::move(defined), options_.budget);
    known = compiled_.insert(compiled_.end(), std::move(wanted));
  }
  result.distribution = known->distribution;
  return result;
}

plan::Plan Binder::compile_part(ir::FunctionId function, const std::vector<Shape>& shapes, bool may_draw) {
  const Options options{.budget = options_.budget, .make_distribution = options_.make_distribution};
  Binder part(bound_->program, inputs_, options);
  part.nesting_ = nesting_;
  part.compiled_ = compiled_;
  part.builder_.where = builder_.where;
  for (const ir::VariableId id : outer_reads(function)) {
    part.cell(id) = cell(id);
    part.cell(id).serial = ++part.serials_;
  }
  std::vector<Cell> arguments;
  arguments.reserve(shapes.size());
  for (const Shape& shape : shapes)
    arguments.push_back({.value = part.builder_.add_input(shape, {.random = true}), .set = true});
  const Value result = part.run_function(function, std::move(arguments)).value;
  Builder::Draft draft = part.builder_.leave_block();
  part.builder_.close(draft, result);
  part.plan_.main = std::move(draft.block);
  compiled_ = std::move(part.compiled_);

  const std::string& name = program_.functions[function].name;
  if (const plan::Instruction* evidence = plan::find(part.plan_, plan::is_evidence))
    throw Fault(evidence->where, fmt::format("'{}' cannot hold evidence", name),
                may_draw ? "to reject a draw, draw again in a 'while' loop" : "");
  const auto draws = [&](const plan::Instruction& i) {
    return i.is<plan::Draw>() && !(may_draw && plan::distribution_of(i)->signature().proper);
  };
  if (const plan::Instruction* site = plan::find(part.plan_, draws))
    throw Fault(site->where, fmt::format("'{}' cannot draw {}", name,
                                         may_draw ? "from an improper distribution" : "a random value"));
  return std::move(part.plan_);
}

}  // namespace hunch::bind
