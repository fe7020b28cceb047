// Compiles a defined distribution, once for each shape of its parameters.
#include "compiler/bind/defined.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {
namespace {

void require_no_effects(const plan::Plan& part, const std::string& name, bool may_draw) {
  if (const plan::Instruction* evidence = plan::find(part, plan::is_evidence))
    throw Fault(evidence->where, fmt::format("'{}' cannot hold evidence", name),
                may_draw ? "to reject a draw, draw again in a 'while' loop" : "");
  const auto draws = [&](const plan::Instruction& i) {
    return i.is<plan::Draw>() && !(may_draw && plan::distribution_of(i)->signature().proper);
  };
  if (const plan::Instruction* site = plan::find(part, draws))
    throw Fault(site->where, fmt::format("'{}' cannot draw {}", name,
                                         may_draw ? "from an improper distribution" : "a random value"));
}

}  // namespace

Law DefinedDistributions::law(std::size_t source, std::vector<Value> arguments, const Builder& caller,
                              Environment& outer) {
  const ir::Distribution& written = program_->distributions[source];
  HUNCH_ASSERT(arguments.size() == written.parameters.size());
  Compiled wanted{source};
  for (std::size_t p = 0; p < arguments.size(); ++p)
    wanted.shapes.push_back(plan::last_axes(arguments[p].shape(), written.parameters[p].type.rank));
  for (const ir::FunctionId part : written.parts()) {
    for (const ir::VariableId id :
         part != ir::none ? outer_reads(*program_, part) : std::vector<ir::VariableId>()) {
      if (!same_constants(outer.cell(id), outer.cell(id)))
        throw Fault(caller.where(),
                    fmt::format("{} reads '{}', which is random", written.name, outer.variable(id).name),
                    "pass it as a parameter");
      wanted.outer.push_back(outer.cell(id));
    }
  }
  auto known = std::find_if(compiled_.begin(), compiled_.end(), [&](const Compiled& other) {
    return other.source == source && other.shapes == wanted.shapes &&
           std::equal(other.outer.begin(), other.outer.end(), wanted.outer.begin(), same_constants);
  });
  if (known == compiled_.end()) {
    wanted.distribution = compile(written, wanted.shapes, caller, outer);
    known = compiled_.insert(compiled_.end(), std::move(wanted));
  }
  return {known->distribution, std::move(arguments)};
}

stdlib::DistributionPtr DefinedDistributions::compile(const ir::Distribution& written,
                                                      const std::vector<Shape>& shapes, const Builder& caller,
                                                      Environment& outer) {
  HUNCH_ASSERT(make_ != nullptr);
  const auto compile_part = [&](ir::FunctionId function, const std::vector<Shape>& arguments, bool may_draw) {
    const auto enter = [&](Builder& builder, Environment& environment) {
      for (const ir::VariableId id : outer_reads(*program_, function)) environment.adopt(id, outer.cell(id));
      std::vector<Cell> inputs;
      inputs.reserve(arguments.size());
      for (const Shape& shape : arguments)
        inputs.push_back({.value = builder.add_input(shape, {.random = true}), .set = true});
      return inputs;
    };
    plan::Plan part = Binder(program_, outer.inputs(), mode::Infer{}, caller.budget(), *this)
                          .bind_function(function, caller, enter)
                          .first;
    require_no_effects(part, program_->functions[function].name, may_draw);
    return part;
  };
  plan::Defined defined{
      {.name = written.name,
       .outcome = written.outcome,
       .has_cdf = written.cdf != ir::none || written.log_cdf != ir::none || written.log_ccdf != ir::none,
       .foreign = true}};
  for (const auto& [name, type] : written.parameters)
    defined.signature.parameters.push_back({name, domains::number, type.kind, type.rank});
  std::vector<Shape> with_outcome = shapes;
  with_outcome.emplace_back();
  if (written.draw != ir::none) defined.draw = compile_part(written.draw, shapes, true);
  defined.log_density = compile_part(written.log_density, with_outcome, false);
  if (written.cdf != ir::none) defined.cdf = compile_part(written.cdf, with_outcome, false);
  if (written.log_cdf != ir::none) defined.log_cdf = compile_part(written.log_cdf, with_outcome, false);
  if (written.log_ccdf != ir::none) defined.log_ccdf = compile_part(written.log_ccdf, with_outcome, false);
  if (written.support != ir::none) defined.support = compile_part(written.support, shapes, false);
  if (defined.support && defined.support->main.yield.width != 2)
    throw Fault(defined.support->main.instructions.empty() ? caller.where()
                                                           : defined.support->main.instructions.back().where,
                fmt::format("the support of {} must be [lower, upper]", written.name));
  return make_(std::move(defined), caller.budget());
}

}  // namespace hunch::bind
