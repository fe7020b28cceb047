// A second evaluator of loop bodies, whose values have an element for each iteration.
#include "compiler/bind/widener.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "compiler/bind/operations.hpp"
#include "compiler/bind/sites.hpp"

namespace hunch::bind {

class Widener::Attempt {
 public:
  Attempt(Widener& widener, std::size_t iterations)
      : builder_(widener.builder_),
        environment_(widener.environment_),
        control_(widener.control_),
        expressions_(widener.expressions_),
        iterations_(iterations) {}

  bool run(const ir::For& loop, const Value& counters) && {
    const Builder::Mark mark = builder_.mark();
    const std::size_t steps_before = control_.steps();
    try {
      origin_ = builder_.list_iterations(loop.variable, counters);
      builder_.enter_iteration(loop.variable, counters[0].raw());
      locals_[loop.variable] = {{}, {counters}};
      for (const ir::Statement& statement : loop.body) execute(statement);
      builder_.leave_iteration();
      control_.set_steps(control_.steps() + iterations_);
      return true;
    } catch (const Unfit&) {
    } catch (const Fault&) {
    } catch (const stdlib::Refusal&) {
    }
    builder_.rewind(mark);
    control_.set_steps(steps_before);
    for (const auto& [variable, elements] : stored_) {
      for (const std::size_t element : elements) environment_.cell(variable).value.set(element, Term::hole());
    }
    return false;
  }

 private:
  using Role = ir::Variable::Role;
  struct Unfit {};

  /// A small array in each iteration. A column is one of its elements: for each iteration, or one for all.
  struct Wide {
    Shape shape;
    std::vector<Value> columns;
  };

  static void need(bool holds) {
    if (!holds) throw Unfit();
  }

  static std::size_t columns_for(const Shape& shape) {
    constexpr std::size_t most_columns = 32;
    need(size_of(shape) > 0 && size_of(shape) <= most_columns);
    return size_of(shape);
  }

  static Term in_iteration(const Value& column, std::size_t iteration) {
    return column[column.size() > 1 ? iteration : 0];
  }

  /// Emits instructions whose elements are the iterations, so that a fault names its iteration.
  template <class Emit>
  Value for_all_iterations(Emit emit) {
    const std::size_t first = builder_.open_instructions();
    Value result = emit();
    builder_.set_origins(first, iterations_, origin_);
    return result;
  }

  /// A call may draw, observe or assign, so it is never the same in all iterations.
  bool varies(const ir::Expr& expr) const {
    const auto* name = expr.as<ir::Read>();
    return name != nullptr ? locals_.contains(name->variable) || stored_.contains(name->variable)
                           : expr.as<ir::Call>() != nullptr || expr.as<ir::Foreign>() != nullptr ||
                                 expr.as<ir::DefinedLaw>() != nullptr ||
                                 std::any_of(expr.operands.begin(), expr.operands.end(),
                                             [&](const ir::Expr& operand) { return varies(operand); });
  }

  /// From an array whose first axis is the iterations.
  Wide split(const Value& rows) const {
    Wide wide{plan::but_first_axes(rows.shape(), 1), {}};
    if (wide.shape.empty()) return {{}, {rows}};
    for (std::size_t k = 0, width = columns_for(wide.shape); k < width; ++k) {
      std::vector<double> terms(iterations_);
      for (std::size_t iteration = 0; iteration < iterations_; ++iteration)
        terms[iteration] = rows[iteration * width + k].raw();
      wide.columns.emplace_back(Shape{iterations_}, std::move(terms));
    }
    return wide;
  }

  Shape rows_of(Shape shape) const {
    shape.insert(shape.begin(), iterations_);
    builder_.require_room(shape);
    return shape;
  }

  Value joined(const Wide& wide) const {
    const Shape shape = rows_of(wide.shape);
    if (wide.shape.empty()) return wide.columns[0].broadcast(shape);
    std::vector<double> terms;
    terms.reserve(size_of(shape));
    for (std::size_t iteration = 0; iteration < iterations_; ++iteration) {
      for (const Value& column : wide.columns) terms.push_back(in_iteration(column, iteration).raw());
    }
    return {shape, std::move(terms)};
  }

  void execute(const ir::Statement& statement) {
    const At at(builder_, statement.where);
    builder_.budget().poll();
    if (const auto* store = std::get_if<ir::Store>(&statement.node)) return set_elements(*store);
    if (const auto* relate = std::get_if<ir::Relate>(&statement.node)) return observe(*relate);
    const auto* define = std::get_if<ir::Define>(&statement.node);
    need(define != nullptr && define->value && !define->extents);
    const ir::Variable& declared = environment_.variable(define->variable);
    if (declared.role == Role::random) {
      locals_[define->variable] = draw(*define->value, declared);
      return;
    }
    need(declared.role == Role::fixed);
    if (!varies(*define->value)) {
      Cell content = expressions_.evaluate_any(*define->value);
      environment_.declare(define->variable, content.value).laws = std::move(content.laws);
      return;
    }
    locals_[define->variable] = evaluate(*define->value);
  }

  void set_elements(const ir::Store& store) {
    const ir::VariableId id = ir::root_variable(store.target);
    const ir::Variable& declared = environment_.variable(id);
    need(declared.role == Role::deferred && !stored_.contains(id));
    const Value rows =
        joined(store.value.type.is_value() ? evaluate(store.value) : draw(store.value, declared));
    Value& array = environment_.cell(id).value;
    const std::vector<Subscript> indices = subscripts(store.target);
    need(rows.shape() == selected(array.shape(), indices));
    std::vector<std::size_t>& done = stored_[id];
    for (const std::size_t element : elements(array.shape(), indices)) {
      need(array[element].is_hole());
      array.set(element, rows[done.size()]);
      done.push_back(element);
    }
  }

  void observe(const ir::Relate& statement) {
    need(statement.verb == ir::Relate::Verb::observe);
    const Law from = law(statement.value);
    require_states(builder_, from, statement.target.type);
    const Value x = joined(evaluate(statement.target));
    need(x.is_constant() && x.shape().size() == 1 + from.distribution->signature().rank);
    for_all_iterations([&] { return realise(builder_, from, x, ""); });
  }

  Wide draw(const ir::Expr& expr, const ir::Variable& declared) {
    const Law from = law(expr);
    const Shape shape = rows_of(layout(builder_, from).outcome);
    return split(for_all_iterations(
        [&] { return hunch::bind::draw(builder_, from, shape, declared.type, declared.name); }));
  }

  /// Of one outcome in each iteration.
  Law law(const ir::Expr& expr) {
    need(expr.type.rank == expr.type.outcome_rank);
    const At at(builder_, expr.where);
    const auto* plain = expr.as<ir::Law>();
    need(plain != nullptr || !varies(expr));
    Law result = plain != nullptr ? Law{plain->distribution, {}} : expressions_.law(expr);
    need(result.distribution != nullptr);
    for (std::size_t p = 0; plain != nullptr && p < expr.operands.size(); ++p) {
      const ir::Expr& argument = expr.operands[p];
      result.arguments.push_back(varies(argument) ? joined(evaluate(argument))
                                                  : expressions_.evaluate(argument));
    }
    return result;
  }

  Wide evaluate(const ir::Expr& expr) {
    need(expr.type.is_value());
    if (!varies(expr)) {
      const Value value = expressions_.evaluate(expr);
      columns_for(value.shape());
      return {value.shape(), {value.terms().begin(), value.terms().end()}};
    }
    const At at(builder_, expr.where);
    if (const auto* name = expr.as<ir::Read>(); name != nullptr && locals_.contains(name->variable))
      return locals_[name->variable];
    if (expr.as<ir::Index>() != nullptr) return index(expr);
    if (const auto* each = expr.as<ir::Comprehension>()) {
      need(!varies(expr.operands[1]));
      std::vector<Wide> rows;
      control_.for_each_value(each->variable, expressions_.evaluate(expr.operands[1]), [&] {
        columns_for({rows.size() + 1});
        rows.push_back(evaluate(expr.operands[0]));
      });
      return stack(rows);
    }
    std::vector<Wide> operands;
    for (const ir::Expr& operand : expr.operands) operands.push_back(evaluate(operand));
    if (expr.as<ir::Array>() != nullptr) return stack(operands);
    if (const auto* function = expr.as<ir::Map>()) return map(*function->function, operands, expr.type);
    if (const auto* function = expr.as<ir::Reduce>())
      return reduce(*function->reduction, operands[0], expr.type);
    if (const auto* rule = expr.as<ir::Require>()) {
      const std::size_t first = builder_.open_instructions();
      for (const Value& column : operands[0].columns)
        ops::require(builder_, column, rule->domain, rule->subject);
      builder_.set_origins(first, iterations_, origin_);
      return operands[0];
    }
    need(expr.as<ir::MatrixProduct>() != nullptr && expr.type.kind == Kind::real &&
         operands[0].shape.size() == 1 && operands[0].shape == operands[1].shape);
    return reduce(*stdlib::find_reduction("sum"),
                  map(*stdlib::find_element_function("*", 2), operands, expr.type), expr.type);
  }

  static Wide stack(const std::vector<Wide>& rows) {
    need(!rows.empty());
    Wide all{rows[0].shape, {}};
    all.shape.insert(all.shape.begin(), rows.size());
    all.columns.reserve(columns_for(all.shape));
    for (const Wide& row : rows) {
      need(row.shape == rows[0].shape);
      all.columns.insert(all.columns.end(), row.columns.begin(), row.columns.end());
    }
    return all;
  }

  Wide map(const stdlib::ElementFunction& function, std::span<const Wide> arguments, const ir::Type& type) {
    Wide result;
    for (const Wide& argument : arguments) need(plan::broadcast_into(result.shape, argument.shape));
    std::vector<std::vector<Value>> calls(columns_for(result.shape));
    for (const Wide& argument : arguments) {
      std::vector<double> own(argument.columns.size());
      std::iota(own.begin(), own.end(), 0);
      const Value positions = Value(argument.shape, std::move(own)).broadcast(result.shape);
      for (std::size_t k = 0; k < calls.size(); ++k)
        calls[k].push_back(argument.columns[static_cast<std::size_t>(positions[k].raw())]);
    }
    for (const std::vector<Value>& columns : calls)
      result.columns.push_back(for_all_iterations(
          [&] { return ops::map(builder_, function, columns, ops::guard_for(function, type)); }));
    return result;
  }

  Wide reduce(const stdlib::Reduction& reduction, const Wide& array, const ir::Type& type) {
    Wide total{{}, {array.columns[0]}};
    for (const Value& column : std::span(array.columns).subspan(1))
      total = map(*reduction.combine, std::array{total, Wide{{}, {column}}}, type);
    return total;
  }

  /// Each is one index in each iteration.
  std::vector<Subscript> subscripts(const ir::Expr& expr) {
    std::vector<Subscript> all;
    for (std::size_t i = 1; i < expr.operands.size(); ++i) {
      const ir::Expr& index = expr.operands[i];
      need(index.type.rank == 0);
      all.push_back({evaluate(index).columns[0], index.type.kind == Kind::boolean ? 0U : 1U, index.where});
    }
    return all;
  }

  Shape selected(const Shape& shape, std::span<const Subscript> indices) const {
    return rows_of(plan::but_first_axes(shape, indices.size()));
  }

  /// The positions in the array, iteration after iteration.
  std::vector<std::size_t> elements(const Shape& shape, std::span<const Subscript> indices) const {
    const std::size_t width = columns_for(plan::but_first_axes(shape, indices.size()));
    std::vector<std::size_t> all(size_of(selected(shape, indices)));
    for (std::size_t i = 0; i < all.size() && width > 1; ++i) all[i] = i % width;
    for (std::size_t axis = 0; axis < indices.size(); ++axis) {
      need(indices[axis].index.is_constant());
      const std::vector<std::size_t> steps = indices[axis].offsets(shape, axis);
      for (std::size_t iteration = 0; iteration < iterations_; ++iteration) {
        for (std::size_t k = 0; k < width; ++k)
          all[iteration * width + k] += steps[steps.size() > 1 ? iteration : 0];
      }
    }
    return all;
  }

  Wide index(const ir::Expr& expr) {
    const ir::Expr& source = expr.operands[0];
    const std::vector<Subscript> indices = subscripts(expr);
    const auto* name = source.as<ir::Read>();
    const bool is_outer = name != nullptr && !locals_.contains(name->variable);
    if (!is_outer && varies(source)) return part_of_local(evaluate(source), indices);
    const Value array = is_outer ? environment_.cell(name->variable).value : expressions_.evaluate(source);
    const auto stored = is_outer ? stored_.find(name->variable) : stored_.end();
    if (stored == stored_.end() && !indices[0].index.is_constant()) return gather(array, indices);
    const std::vector<std::size_t> wanted = elements(array.shape(), indices);
    need(stored == stored_.end() ||
         stored->second == wanted);  // else an iteration would read what another sets
    std::vector<double> terms(wanted.size());
    for (std::size_t i = 0; i < terms.size(); ++i) terms[i] = array[wanted[i]].raw();
    const Value rows(selected(array.shape(), indices), std::move(terms));
    need(!builder_.facts(rows).may_be_undefined);
    return split(rows);
  }

  static Wide part_of_local(const Wide& array, std::span<const Subscript> indices) {
    for (const Subscript& subscript : indices)
      need(subscript.index.size() == 1 && subscript.index.is_constant());
    Wide part{plan::but_first_axes(array.shape, indices.size()), {}};
    for (const std::vector<std::size_t> wanted = *selected_elements(array.shape, indices);
         const std::size_t k : wanted)
      part.columns.push_back(array.columns[k]);
    return part;
  }

  /// With a constant index too, each iteration would seem to read the rows of all others.
  Wide gather(const Value& array, std::span<const Subscript> indices) {
    const Facts facts = builder_.facts(array);
    const Shape shape = selected(array.shape(), indices);
    need(!facts.may_be_undefined && size_of(shape) > 0);
    plan::Gather op;
    std::vector<Operand> operands{builder_.operand(array)};
    for (const Subscript& subscript : indices) {
      need(!subscript.index.is_constant());
      op.axes.push_back({subscript.first, array.shape()[op.axes.size()]});
      operands.push_back(builder_.operand(subscript.index, {iterations_}));
    }
    return split(for_all_iterations([&] { return builder_.emit(op, iterations_, operands, shape, facts); }));
  }

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  Expressions& expressions_;
  std::size_t iterations_;
  plan::Origin origin_;
  std::map<ir::VariableId, Wide> locals_;
  /// The elements that the loop has defined, iteration after iteration.
  std::map<ir::VariableId, std::vector<std::size_t>> stored_;
};

/// A model without reals may suit `exact`, and one with few observations a forward method. Both prefer
/// scalars.
bool Widener::may_widen(const ir::For& loop, double iterations) const {
  constexpr double fewest = 64;
  constexpr double most = 1 << 24;
  const auto is_real = [](const ir::Variable& declared) {
    return (declared.role == ir::Variable::Role::random || declared.drawn) &&
           declared.type.kind == Kind::real;
  };
  const auto observes = [](const ir::Statement& statement) {
    return std::holds_alternative<ir::Relate>(statement.node);
  };
  return iterations >= fewest && iterations <= most && builder_.depth() == 0 &&
         control_.steps() + static_cast<std::size_t>(iterations) <= builder_.budget().iterations &&
         !unrolled_.contains(&loop) && std::any_of(loop.body.begin(), loop.body.end(), observes) &&
         std::ranges::any_of(environment_.program().variables, is_real);
}

bool Widener::attempt(const ir::For& loop, const Value& counters) {
  const bool done = Attempt(*this, counters.size()).run(loop, counters);
  done ? void(++widened_) : void(unrolled_.insert(&loop));
  return done;
}

bool Widener::widen(const ir::For& loop, const Value& array) {
  return array.shape().size() == 1 && may_widen(loop, static_cast<double>(array.size())) &&
         array.is_constant() && attempt(loop, array);
}

bool Widener::widen(const ir::For& loop, Term first, Term last) {
  return first.is_constant() && last.is_constant() && may_widen(loop, last.raw() - first.raw() + 1) &&
         attempt(loop, ops::range(builder_, first, last));
}

}  // namespace hunch::bind
