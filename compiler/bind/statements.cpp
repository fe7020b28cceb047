#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/binder.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::bind {
namespace {

using Role = ir::Variable::Role;

void require_declared(const Inputs& inputs, const ir::Program& program) {
  std::vector<std::string> names;
  for (const ir::Variable& variable : program.variables) {
    if (variable.role == Role::data || variable.names_size) names.push_back(variable.name);
  }
  for (const auto& [name, input] : inputs) {
    if (input->must_be_used && std::count(names.begin(), names.end(), name) == 0) {
      throw Fault({}, fmt::format("the program declares no data '{}'", name),
                  suggest(name, names, "its data are"));
    }
  }
}

}  // namespace

plan::Plan bind(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs,
                const Options& options) {
  require_declared(inputs, *program);
  const Inputs matched = match_inputs(inputs, *program);
  return Binder(with_open_states(program, matched), matched, options).run();
}

Binder::Binder(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs,
               const Options& options)
    : program_(*program),
      inputs_(inputs),
      options_(options),
      bound_(std::make_shared<plan::Bound>()),
      builder_(plan_, *bound_, options.budget),
      globals_(program->slots) {
  bound_->program = program;
  plan_.bound = bound_;
}

Binder::At::At(Binder& binder, Span where)
    : builder_(binder.builder_), outer_(builder_.where), level_(binder.nesting_, deepest_nesting, outer_) {
  if (where.file != ir::Program::prelude_file) builder_.where = where;
}

plan::Plan Binder::run() && {
  for (const ir::Statement& statement : program_.main) {
    try {
      execute(statement);
    } catch (const Absent&) {
      if (options_.stream != ir::none)
        throw Fault(statement.where,
                    fmt::format("a filter gets '{0}' one element at a time, so the program can use it only "
                                "in one top-level 'for value in {0}', and cannot use its length",
                                variable(options_.stream).name));
      // The statement may have been meant to change any variable that can change.
      for (ir::VariableId id = 0; id < program_.variables.size(); ++id) {
        if (!variable(id).local &&
            (variable(id).role == Role::changing || variable(id).role == Role::deferred))
          cell(id).set = false;
      }
      while (builder_.depth() > 0) builder_.leave_block();
      frames_.clear();
      trail_.clear();
      builder_.passes.clear();
      bound_->complete = false;
    }
  }
  if (!bound_->complete) return std::move(plan_);

  note_missing();
  if (!program_.has_queries) report_variables();
  for (plan::Output& output : replicates_) add_output(std::move(output), false);
  if (options_.simulate) report_simulated();
  for (ir::VariableId id = 0; id < program_.variables.size(); ++id) {
    if (variable(id).top_level && variable(id).type.is_value())
      bound_->symbols.emplace(variable(id).name, plan::Symbol{id, cell(id).value});
  }
  for (const auto& option :
       program_.method ? std::span(program_.method->options) : std::span<const ir::MethodChoice::Option>()) {
    const Term value = evaluate(option.value)[0];
    if (!value.is_constant()) throw Fault(option.value.where, "an option cannot depend on a random variable");
    bound_->options.push_back(value.raw());
  }
  plan_.main = builder_.leave_block().block;
  if (options_.stream != ir::none) finish_stream();
  return std::move(plan_);
}

void Binder::execute(std::span<const ir::Statement> block) {
  for (; !block.empty(); block = block.subspan(1)) {
    const Term returned = frames_.empty() ? 0 : frames_.back().returned.value[0];
    if (returned.is(1)) return;
    if (!returned.is(0)) {
      const At at(*this, block.front().where);
      const auto rest = [&] {
        write(frames_.back().returned, 0, 0);
        execute(block);
      };
      return branch(
          returned, [&] { write(frames_.back().returned, 0, 1); }, rest);
    }
    execute(block.front());
  }
}

void Binder::execute(const ir::Statement& statement) {
  const At at(*this, statement.where);
  try {
    std::visit(
        Overloaded{[&](const ir::Define& s) { define(s); }, [&](const ir::Store& s) { store(s); },
                   [&](const ir::Relate& s) {
                     s.verb == ir::Relate::Verb::observe ? observe(s)
                     : s.verb == ir::Relate::Verb::clamp ? clamp(s)
                                                         : propose(s);
                   },
                   [&](const ir::Use& s) { use(s); },
                   [&](const ir::If& s) {
                     branch(
                         evaluate(s.condition)[0], [&] { execute(s.body); }, [&] { execute(s.otherwise); });
                   },
                   [&](const ir::For& s) {
                     const bool streams = s.over.as<ir::Read>() != nullptr &&
                                          s.over.as<ir::Read>()->variable == options_.stream &&
                                          &statement >= program_.main.data() &&
                                          &statement <= &program_.main.back();
                     streams&& streamed_ ? stream_through(s) : for_loop(s);
                   },
                   [&](const ir::While& s) {
                     loop([&] { return evaluate(s.condition)[0]; }, [&] { execute(s.body); });
                   },
                   [&](const ir::Return& s) { return_from(s); }, [&](const ir::Query& s) { query(s); }},
        statement.node);
  } catch (const stdlib::Refusal& problem) {
    throw ValueFault(builder_.where, problem.what());
  }
}

void Binder::define(const ir::Define& define) {
  const ir::Variable& declared = variable(define.variable);
  if (declared.role == Role::data) {
    define_data(define);
    if (define.variable == options_.stream) hide_stream();
    return;
  }
  std::optional<Shape> shape;
  if (define.extents) shape = shape_from(*define.extents);
  if (!define.value) {
    declare(cell(define.variable), Value::filled(*shape, Term::hole())).partial = true;
  } else if (declared.role == Role::random) {
    const Law from = law(*define.value);
    if (!shape) {
      if (!from.distribution)
        throw Fault(builder_.where, "a Markov chain needs its length",
                    fmt::format("declare it: {}: int[T] ~ …", declared.name));
      const Layout parts = layout(from);
      shape = parts.instances;
      shape->insert(shape->end(), parts.outcome.begin(), parts.outcome.end());
    }
    declare(cell(define.variable), draw(from, *shape, declared.type, declared.name));
  } else {
    Cell content = evaluate_any(*define.value);
    declare(cell(define.variable), shape ? fitted(content.value, *shape, declared.name) : content.value)
        .laws = std::move(content.laws);
    if (declared.role == Role::param && options_.learn)
      cell(define.variable).value = learnable(cell(define.variable).value);
  }
}

Value Binder::learnable(const Value& start) {
  if (!start.is_constant()) throw Fault(builder_.where, "the start of a param must be a constant");
  if (start.size() == 0) return start;
  Value value = builder_.emit(plan::Map{stdlib::find_element_function("copy", 1)}, start.size(),
                              {builder_.operand(start, start.shape())}, start.shape(), {});
  bound_->params.push_back(builder_.operand(value));
  return value;
}

void Binder::use(const ir::Use& use) {
  if (use.verb == ir::Use::Verb::call) {
    evaluate_any(use.value);
    return;
  }
  const Value value = evaluate(use.value);
  if (use.verb == ir::Use::Verb::minimize && options_.learn)
    bound_->objective.push_back(builder_.operand(value));
  if (use.verb == ir::Use::Verb::minimize || options_.prior) return;
  if (use.verb == ir::Use::Verb::factor)
    return builder_.effect(plan::Factor{}, value.size(), {builder_.operand(value, value.shape())});
  if (std::all_of(value.terms().begin(), value.terms().end(), [](Term holds) { return holds.is(1); })) return;
  builder_.effect(plan::Condition{}, value.size(), {builder_.operand(value, value.shape())});
}

void Binder::note_missing() {
  for (ir::VariableId id = 0; id < program_.variables.size() && !options_.prior; ++id) {
    if (variable(id).role != Role::data) continue;
    const std::span<const double> terms = cell(id).value.terms();
    const auto drawn = [](Term term) { return term.is_register(); };
    const auto count = std::count_if(terms.begin(), terms.end(), drawn);
    if (count == 0) continue;
    const std::string first = element_name(
        id, static_cast<std::size_t>(std::find_if(terms.begin(), terms.end(), drawn) - terms.begin()));
    bound_->notes.push_back(
        count == 1 ? fmt::format("'{}' is missing, and is taken as a latent variable", first)
                   : fmt::format("'{}' and {} more are missing, and are taken as latent variables", first,
                                 count - 1));
  }
}

void Binder::count_pass() {
  options_.budget.poll();
  if (++passes_ > options_.budget.passes) throw options_.budget.too_many_passes(builder_.where);
}

}  // namespace hunch::bind
