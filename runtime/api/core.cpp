// The way of a model: check, bind, the passes that every method needs, and the method's own preparation.
#include "runtime/api/core.hpp"

#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "compiler/passes/pipeline.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/engine/defined.hpp"
#include "runtime/ode/function.hpp"

namespace hunch {

Model::Core::Core(const std::filesystem::path& path, std::optional<std::string_view> text,
                  const CompileOptions& options)
    : budget_{options.limits.passes, options.limits.call_depth, options.limits.memory, nullptr} {
  inference::Stopwatch clock;
  auto program = std::make_shared<ir::Program>();
  api::stoppably(program->sources, options.stop, [&] {
    check::check({path, text, options.queries, options.allow_import, options.own_queries,
                  options.library.extensions_.get()},
                 *program);
  });
  program_ = std::move(program);
  compile_seconds_ = clock.lap();
}

/// The way of a model, from the checked program to a sampler.
Model::Core::Prepared Model::Core::prepare(const Request& request, const Budget& budget) const {
  const Stoppable stoppable(budget.should_stop);
  const RunOptions& options = request.options;
  const inference::Backend& backend = backend_for(request.method, options.prior);
  const std::shared_ptr<Bound> bound = bound_for(backend, request, budget);
  api::Evidence evidence =
      options.prior ? api::Evidence() : api::resolve_evidence(*bound->plan.bound, request.observations);
  Choice choice = choose(backend, request.method, *bound->plan.bound);
  choice.observed = evidence.targets;
  choice.log_likelihood = options.log_likelihood;
  choice.for_plots = request.for_plots;
  const std::shared_ptr<const Ready> ready = bound->samplers.get(choice, [&] {
    plan::Plan plan = bound->plan;
    api::add_evidence(plan, evidence);
    passes::run(plan, passes::Selection{passes::Pass::apply_evidence}
                          .with(passes::Pass::replicate_clamped, options.predict)
                          .with(passes::Pass::report_for_plots, request.for_plots)
                          .with(passes::Pass::report_log_likelihoods, options.log_likelihood));
    auto made = std::make_shared<Ready>();
    std::ranges::copy_if(plan.outputs, std::back_inserter(made->replicates),
                         [](const plan::Output& output) { return output.observed.has_value(); });
    if (request.for_plots && plan.outputs.empty()) throw Fault({}, "the model has no observation");
    made->sampler = inference::prepare(backend, std::move(plan), {choice.options, choice.target}, budget);
    return made;
  });
  Prepared prepared{ready->sampler, std::move(evidence.values), bound->plan.bound};
  prepared.starts = api::resolve_starts(bound->plan, options.init.inputs_);
  for (const plan::Output& output : ready->replicates) {
    const plan::Operand seen = *output.observed;
    prepared.observed[output.name] =
        seen.reg == plan::evidence ? prepared.evidence[seen.offset] : *bound->plan.values(seen);
  }
  return prepared;
}

inference::SamplerPtr Model::Core::prepare(plan::Plan plan, const Method& method,
                                           const Budget& budget) const {
  const Stoppable stoppable(budget.should_stop);
  const Choice choice = choose(backend_for(method, false), method, *plan.bound);
  passes::run(plan, {passes::Pass::tabulate, passes::Pass::apply_evidence});
  return inference::prepare(*choice.backend, std::move(plan), {choice.options, choice.target}, budget);
}

plan::Plan Model::Core::bind(const bind::Inputs& inputs, bind::Options options) const {
  options.make_distribution = engine::make_distribution;
  options.make_solver = ode::make_solver;
  return bind::bind(program_, inputs, options);
}

std::shared_ptr<Model::Core::Bound> Model::Core::bound_to(const bind::Inputs& inputs, Mode mode,
                                                          const Budget& budget) const {
  return bound_.get({inputs, mode}, [&] {
    auto made = std::make_shared<Bound>();
    made->plan = bind(inputs, {mode, budget});
    passes::run(made->plan, {passes::Pass::tabulate});
    return made;
  });
}

plan::Plan Model::Core::partial_plan(const bind::Inputs& inputs, const Budget& budget) const {
  plan::Plan plan = bind(inputs, {bind::mode::Check{}, budget});
  const bool proposes = plan::find(plan, &plan::Instruction::is<plan::Propose>) != nullptr;
  if (proposes && plan.bound->kept_loops > 0)
    return bind(inputs, {bind::mode::Check{plan::LoopForm::forward}, budget});
  return plan;
}

plan::Plan Model::Core::observed_plan(const bind::Inputs& inputs, const bind::Inputs& observations) const {
  plan::Plan plan = bound_to(inputs, {.loops = plan::LoopForm::unrolled}, budget_)->plan;
  api::add_evidence(plan, api::resolve_evidence(*plan.bound, observations));
  passes::run(plan, {passes::Pass::apply_evidence});
  return plan;
}

plan::Plan Model::Core::streamed_plan(const bind::Inputs& inputs, ir::VariableId stream, bool resume) const {
  using Stream = bind::mode::Stream;
  plan::Plan plan =
      bind(inputs, {Stream{stream, resume ? Stream::Part::from_loop : Stream::Part::before_loop}, budget_});
  passes::run(plan, {passes::Pass::tabulate, passes::Pass::apply_evidence});
  return plan;
}

/// The program's own method is meant for the posterior, not for the prior.
const inference::Backend& Model::Core::backend_for(const Method& method, bool prior) const {
  if (method.name.empty() && program_->method && !prior)
    return inference::find_backend(program_->method->name, program_->method->where);
  return inference::find_backend(!method.name.empty() ? method.name : prior ? "ancestral" : "auto");
}

/// The program's own options have no values before it is bound, so any mention of it counts.
bool Model::Core::lifts(const Method& method) const {
  const auto is_lift = [](const auto& option) { return option.name == "lift"; };
  const auto given = method.options.find("lift");
  return given != method.options.end()
             ? given->second != 0
             : !program_->method || std::ranges::none_of(program_->method->options, is_lift);
}

std::shared_ptr<Model::Core::Bound> Model::Core::bound_for(const inference::Backend& backend,
                                                           const Request& request,
                                                           const Budget& budget) const {
  using plan::LoopForm;
  const RunOptions& options = request.options;
  const LoopForm plainest =
      options.log_likelihood || options.predict ? LoopForm::unrolled : LoopForm::forward;
  const bool learns = backend.learns || (backend.learns_to_minimise && program_->minimises && !options.prior);
  const auto bound_in = [&](LoopForm form) {
    return bound_to(request.inputs,
                    {options.prior     ? bind::Target::prior
                     : options.predict ? bind::Target::predictive
                                       : bind::Target::posterior,
                     learns ? bind::Params::learnable : bind::Params::constant, std::max(form, plainest)},
                    budget);
  };
  const LoopForm form = std::min(backend.loops, options.prior || learns ? LoopForm::forward
                                                : lifts(request.method) ? LoopForm::scans
                                                                        : LoopForm::unrolled);
  std::shared_ptr<Bound> bound = bound_in(form);
  if (bound->plan.bound->kept_loops == 0) return bound;
  // The log likelihoods of observed variables come in the order of their draws.
  if (options.log_likelihood && (!request.observations.empty() ||
                                 plan::find(bound->plan, &plan::Instruction::is<plan::Clamp>) != nullptr))
    return bound_in(LoopForm::unrolled);
  const LoopForm suitable = backend.suitable_loops != nullptr ? backend.suitable_loops(bound->plan) : form;
  return suitable < form ? bound_in(suitable) : bound;
}

void api::validate_given(const inference::Backend& backend, const Method& method) {
  if (!method.target.empty()) inference::validate_option(backend, "target", not_a_number);
  for (const auto& [name, value] : method.options) inference::validate_option(backend, name, value);
}

void api::validate_written(const inference::Backend& backend, const ir::MethodChoice& written,
                           const plan::Bound& bound) {
  if (!written.target.empty()) inference::validate_option(backend, "target", not_a_number, written.where);
  for (std::size_t i = 0; i < bound.options.size(); ++i)
    inference::validate_option(backend, written.options[i].name, bound.options[i], written.options[i].where);
}

/// The program's options hold when its own method runs.
Model::Core::Choice Model::Core::choose(const inference::Backend& backend, const Method& method,
                                        const plan::Bound& bound) const {
  const std::optional<ir::MethodChoice>& written = program_->method;
  Choice choice{&backend, method.options, method.target, {}};
  api::validate_given(backend, method);
  if (!written || (written->name != backend.name && written->name != backend.alias)) return choice;
  api::validate_written(backend, *written, bound);
  if (choice.target.empty()) choice.target = written->target;
  for (std::size_t i = 0; i < written->options.size(); ++i)
    choice.options.try_emplace(written->options[i].name, bound.options[i]);
  return choice;
}

}  // namespace hunch
