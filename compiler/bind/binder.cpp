// Puts the parts together for a mode, and runs the statements of the program.
#include "compiler/bind/binder.hpp"

#include <fmt/core.h>

#include "compiler/bind/operations.hpp"
#include "compiler/bind/sites.hpp"
#include "compiler/bind/suspicions.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::bind {
namespace {

/// What a mode does not choose is the default.
mode::Infer choices_in(const Mode& mode) {
  if (const auto* check = std::get_if<mode::Check>(&mode)) return {.loops = check->loops};
  const auto* infer = std::get_if<mode::Infer>(&mode);
  return infer != nullptr ? *infer : mode::Infer();
}

DataBinder::IfAbsent if_absent(const Mode& mode) {
  if (std::holds_alternative<mode::Check>(mode)) return DataBinder::IfAbsent::skip;
  return choices_in(mode).target == Target::prior ? DataBinder::IfAbsent::draw : DataBinder::IfAbsent::fault;
}

/// Whether the same program was bound to nearly the same data before.
bool repeats_earlier(const Mode& mode) {
  const auto* stream = std::get_if<mode::Stream>(&mode);
  return stream != nullptr ? stream->part == mode::Stream::Part::from_loop
                           : std::holds_alternative<mode::Replay>(mode);
}

}  // namespace

plan::Plan bind(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs,
                const Options& options) {
  const Stoppable stoppable(options.budget.should_stop);
  require_declared(inputs, *program);
  const Inputs matched = match_inputs(inputs, *program);
  const std::shared_ptr<const ir::Program> closed = with_open_states(program, matched);
  Doubts doubts = program->doubts;
  if (!repeats_earlier(options.mode)) {
    doubt_unused_inputs(*program, inputs, matched, doubts);
    doubt_twin_labels(*closed, matched, doubts);
    doubt_positions(*closed, matched, doubts);
  }
  DefinedDistributions defined(closed, options.make_distribution, options.make_solver);
  return Binder(closed, matched, options.mode, options.budget, defined).bind_program(std::move(doubts));
}

Binder::Binder(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs, const Mode& mode,
               const Budget& budget, DefinedDistributions& defined)
    : program_(*program),
      params_(choices_in(mode).params),
      wants_results_(std::holds_alternative<mode::Infer>(mode) ||
                     (std::holds_alternative<mode::Check>(mode) && !program->has_definitions)),
      bound_(std::make_shared<plan::Bound>()),
      builder_(plan_, *bound_, budget),
      environment_(*program, inputs, builder_),
      control_(builder_, environment_, choices_in(mode).loops),
      loops_(builder_, environment_, control_, choices_in(mode).loops, *bound_),
      outputs_(builder_, plan_.outputs),
      expressions_(builder_, environment_, control_, loops_, calls_, defined),
      calls_(builder_, environment_, control_, expressions_, plan_.procedures,
             [this](const ir::Block& body) { execute(body); }),
      data_(builder_, environment_, expressions_, if_absent(mode), bound_->notes),
      evidence_(builder_, environment_, control_, expressions_, outputs_, mode) {
  bound_->program = program;
  plan_.bound = bound_;
  if (const auto* stream = std::get_if<mode::Stream>(&mode)) stream_.emplace(builder_, environment_, *stream);
}

plan::Plan Binder::bind_program(Doubts doubts) && {
  bound_->doubts = std::move(doubts);
  for (const ir::Statement& statement : program_.main) execute_or_skip(statement);
  if (!bound_->complete) return std::move(plan_);

  data_.note_missing();
  if (!program_.has_queries) outputs_.add_variables(environment_, params_);
  outputs_.add_replicates();
  bound_->simulated = evidence_.report_simulated(plan_.outputs);
  doubt_emptiness();
  record_symbols();
  record_method_options();
  plan_.main = builder_.leave_block().block;
  if (stream_) stream_->cut(plan_);
  return std::move(plan_);
}

std::pair<plan::Plan, Shape> Binder::bind_function(
    ir::FunctionId function, const Builder& caller,
    const std::function<std::vector<Cell>(Builder&, Environment&)>& enter) && {
  builder_.continue_from(caller);
  const Value result = calls_.call(function, enter(builder_, environment_)).value;
  Builder::Draft draft = builder_.leave_block();
  builder_.close(draft, result);
  plan_.main = std::move(draft.block);
  return {std::move(plan_), result.shape()};
}

void Binder::execute_or_skip(const ir::Statement& statement) {
  try {
    execute(statement);
  } catch (const Absent&) {
    if (stream_) throw stream_->misuse(statement.where);
    environment_.abandon_statement();
    builder_.abandon_statement();
    bound_->complete = false;
  }
  HUNCH_ASSERT(builder_.depth() == 0 && environment_.frames().empty());
}

/// Once a function may have returned, the rest of each block is under a branch on that.
void Binder::execute(std::span<const ir::Statement> block) {
  for (; !block.empty(); block = block.subspan(1)) {
    const Term returned = environment_.returned();
    if (returned.is(1)) return;
    if (!returned.is(0)) {
      const At at(builder_, block.front().where);
      const auto rest = [&] {
        environment_.set_returned(false);
        execute(block);
      };
      return control_.branch(
          returned, [&] { environment_.set_returned(true); }, rest);
    }
    execute(block.front());
  }
}

void Binder::execute(const ir::Statement& statement) {
  const At at(builder_, statement.where);
  try {
    std::visit(Overloaded{[&](const ir::Define& s) { define(s); }, [&](const ir::Store& s) { store(s); },
                          [&](const ir::Relate& s) { relate(s); }, [&](const ir::Use& s) { use(s); },
                          [&](const ir::If& s) {
                            control_.branch(
                                expressions_.evaluate(s.condition)[0], [&] { execute(s.body); },
                                [&] { execute(s.otherwise); });
                          },
                          [&](const ir::For& s) { for_loop(s); },
                          [&](const ir::While& s) {
                            control_.loop([&] { return expressions_.evaluate(s.condition)[0]; },
                                          [&] { execute(s.body); });
                          },
                          [&](const ir::Return& s) { calls_.return_from(s); },
                          [&](const ir::Query& s) { query(s); }},
               statement.node);
  } catch (const stdlib::Refusal& problem) {
    throw ValueFault(builder_.where(), problem.what());
  }
}

void Binder::define(const ir::Define& define) {
  using Role = ir::Variable::Role;
  const ir::Variable& declared = environment_.variable(define.variable);
  if (declared.role == Role::data) {
    data_.define(define);
    if (stream_) stream_->hide(define.variable);
    return;
  }
  std::optional<Shape> shape;
  if (define.extents) shape = expressions_.shape_from(*define.extents);
  if (!define.value) {
    environment_.declare(define.variable, Value::filled(*shape, Term::hole())).partial = true;
  } else if (declared.role == Role::random) {
    const Law from = expressions_.law(*define.value);
    if (!shape) {
      if (!from.distribution)
        throw Fault(builder_.where(), "a Markov chain needs its length",
                    fmt::format("declare it: {}: int[T] ~ …", declared.name));
      const Layout parts = layout(builder_, from);
      shape = parts.instances;
      shape->insert(shape->end(), parts.outcome.begin(), parts.outcome.end());
    }
    environment_.declare(define.variable, draw(builder_, from, *shape, declared.type, declared.name));
  } else {
    Cell content = expressions_.evaluate_any(*define.value);
    Cell& defined = environment_.declare(
        define.variable, shape ? ops::fitted(builder_, content.value, *shape, declared.name) : content.value);
    defined.laws = std::move(content.laws);
    if (declared.role == Role::param && params_ == Params::learnable)
      defined.value = learnable(defined.value);
  }
}

Value Binder::learnable(const Value& start) {
  if (!start.is_constant()) throw Fault(builder_.where(), "the start of a param must be a constant");
  if (start.size() == 0) return start;
  Value value = builder_.emit(plan::Map{stdlib::find_element_function("copy", 1)}, start.size(),
                              {builder_.operand(start, start.shape())}, start.shape(), {});
  bound_->params.push_back(builder_.operand(value));
  return value;
}

void Binder::store(const ir::Store& statement) {
  const Place target = expressions_.place(statement.target);
  const ir::Variable& declared = environment_.variable(target.variable());
  const bool draws = !statement.value.type.is_value();
  const Value value =
      draws ? draw(builder_, expressions_.law(statement.value), target.shape(), declared.type, target.name())
            : expressions_.evaluate(statement.value);
  if (declared.role == ir::Variable::Role::deferred) {
    target.require_undefined();
  } else if (target.is_whole() && !environment_.cell(target.variable()).indexed &&
             value.shape().size() == target.shape().size()) {
    return environment_.assign(environment_.cell(target.variable()), value, "'" + declared.name + "'");
  }
  target.store(ops::fitted(builder_, value, target.shape(), declared.name));
}

void Binder::relate(const ir::Relate& statement) {
  switch (statement.verb) {
    case ir::Relate::Verb::observe: return evidence_.observe(statement);
    case ir::Relate::Verb::clamp: return evidence_.clamp(statement);
    case ir::Relate::Verb::propose:
    case ir::Relate::Verb::move: {
      const Value x = expressions_.evaluate(statement.target);
      return propose(builder_, statement, x, expressions_.law(statement.value));
    }
  }
}

void Binder::use(const ir::Use& use) {
  const Value value = expressions_.evaluate_any(use.value).value;
  switch (use.verb) {
    case ir::Use::Verb::condition: return evidence_.condition(value);
    case ir::Use::Verb::factor: return evidence_.factor(value);
    case ir::Use::Verb::minimize:
      if (params_ == Params::learnable) bound_->objective.push_back(builder_.operand(value));
      return;
    case ir::Use::Verb::call: return;
  }
}

void Binder::for_loop(const ir::For& loop) {
  const Control::Action body = [&] { execute(loop.body); };
  if (stream_ && stream_->feeds(loop)) {
    bound_->carried = stream_->run(loop, body);
    return;
  }
  if (loop.over.as<ir::Range>() == nullptr)
    return loops_.over_array(loop, expressions_.evaluate(loop.over), body);
  const std::vector<Value> ends = expressions_.evaluate_all(loop.over.operands);
  loops_.over_range(loop, ends[0][0], ends[1][0], body);
}

void Binder::query(const ir::Query& query) {
  plan::Output output{.type = query.value.type.with_rank(0), .where = builder_.where()};
  Cell result;
  environment_.declare(result, {}).set = false;
  std::optional<Place> named;
  const auto compute = [&] {
    if (!query.labelled && !query.given && ir::root_variable(query.value) != ir::none)
      named.emplace(expressions_.place(query.value));
    environment_.offer(result, named ? named->read() : expressions_.evaluate(query.value), "a query");
  };
  // The value is worked out only in the runs that meet the condition, which may be what makes it valid.
  const Term given = query.given ? expressions_.evaluate(*query.given)[0] : 1;
  if (given.is(0)) throw Fault(query.given->where, "this condition never holds");
  control_.branch(given, compute, [] {});
  if (!result.set) compute();
  if (!given.is_constant()) output.given = builder_.operand(given);
  for (std::size_t i = 0; i < result.value.size(); ++i) {
    output.name =
        named && named->elements() ? named->name(i) : query.label + element_suffix(result.value.shape(), i);
    output.value = builder_.operand(result.value[i]);
    outputs_.add(output, query.labelled);
  }
}

/// Evidence alone still has a result: its probability.
void Binder::doubt_emptiness() {
  if (!wants_results_ || program_.has_queries || !plan_.outputs.empty() || builder_.evidence_count() > 0 ||
      !bound_->objective.empty())
    return;
  const Span start{ir::Program::prelude_file + 1, 0, 0};
  builder_.doubts().add(
      {"empty_program", start,
       program_.main.empty() && !program_.has_definitions
           ? "the program is empty"
           : "the program has nothing to report: no query, and no random variable at the top level",
       "draw a variable, as in 'x ~ normal(0, 1)', or name a result with 'query'"});
}

void Binder::record_symbols() {
  for (ir::VariableId id = 0; id < program_.variables.size(); ++id) {
    const ir::Variable& declared = program_.variables[id];
    if (declared.top_level && declared.type.is_value())
      bound_->symbols.emplace(declared.name, plan::Symbol{id, environment_.cell(id).value});
  }
}

void Binder::record_method_options() {
  if (!program_.method) return;
  for (const ir::MethodChoice::Option& option : program_.method->options) {
    const Term value = expressions_.evaluate(option.value)[0];
    if (!value.is_constant()) throw Fault(option.value.where, "an option cannot depend on a random variable");
    bound_->options.push_back(value.raw());
  }
}

}  // namespace hunch::bind
