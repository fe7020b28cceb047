// Runs a solver on numbers and on symbols, and puts its failures into words.
#include "runtime/ode/function.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <deque>
#include <mutex>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/engine/routine.hpp"
#include "runtime/ode/solver.hpp"

namespace hunch::ode {
namespace {

using stdlib::Blocks;

/// The Jacobian is derived row by row, and factored as a dense matrix.
constexpr std::size_t most_states = 1000;

/// Of the function, and of its primitive, which has the coefficients in place of θ.
enum Argument : std::size_t { of_initial, of_times, of_start, of_parameters };

/// Lends each caller a copy of its own.
template <class T>
class Pool {
 public:
  explicit Pool(T original) : original_(std::move(original)) {}
  const T& original() const { return original_; }

  template <class Work>
  void lend(Work work) const {
    std::unique_ptr<T> copy = borrow();
    const auto give_back = [&](T* /*lent*/) {
      const std::lock_guard lock(mutex_);
      idle_.push_back(std::move(copy));
    };
    const std::unique_ptr<T, decltype(give_back)> loan(copy.get(), give_back);
    work(*loan);
  }

 private:
  std::unique_ptr<T> borrow() const {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return std::make_unique<T>(original_);
    std::unique_ptr<T> copy = std::move(idle_.back());
    idle_.pop_back();
    return copy;
  }

  T original_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<T>> idle_;
};

bool all_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

std::vector<std::size_t> smooth_elements(const Symbol& array, std::size_t size) {
  std::vector<std::size_t> elements;
  for (std::size_t k = 0; k < size; ++k) {
    if (part(array, k)->smooth) elements.push_back(k);
  }
  return elements;
}

/// The result of the primitive: the path, with a row for each time; then its slopes; then the sensitivities
/// of each of its elements.
struct Layout {
  std::size_t times, states, columns;

  std::size_t path() const { return times * states; }
  std::size_t size() const { return path() * (2 + columns); }
};

/// From the adjoint of the path: that of each column, and then of each time.
Symbol contracted(Layout layout, const Symbol& result, const Symbol& adjoint) {
  const auto run = [layout](const double* const* x, double* out) {
    std::fill_n(out, layout.columns + layout.times, 0.0);
    for (std::size_t k = 0; k < layout.path(); ++k) {
      const double weight = x[1][k];
      if (weight == 0) continue;
      const double* sensitivities = x[0] + 2 * layout.path() + k * layout.columns;
      for (std::size_t j = 0; j < layout.columns; ++j) out[j] += weight * sensitivities[j];
      out[layout.columns + k / layout.states] += weight * x[0][layout.path() + k];
    }
  };
  const auto twice = [](std::span<const Symbol> /*arguments*/, std::size_t /*which*/,
                        const Symbol& /*result*/, const Symbol& /*adjoint*/) -> Symbol {
    broken_invariant("ode has no second derivatives");
  };
  return stdlib::symbolic::apply(
      {fmt::format("ode adjoint {}", to_string({layout.times, layout.states, layout.columns})), run, 0,
       twice},
      {expanded(result, layout.size()), expanded(part(adjoint, 0, layout.path()), layout.path())},
      layout.columns + layout.times, {});
}

/// The share of one argument, of this size, in what `contracted` gives.
Symbol adjoint_of(std::size_t argument, std::size_t size, const Columns& columns, const Symbol& all) {
  if (argument == of_times) return part(all, columns.size(), size);
  if (argument == of_start) return columns.start ? part(all, columns.size() - 1) : 0;
  std::vector<stdlib::Sparse::Entry> entries;
  auto column = static_cast<std::uint32_t>(argument == of_initial ? 0 : columns.initial.size());
  for (const std::size_t element : argument == of_initial ? columns.initial : columns.coefficients)
    entries.push_back({static_cast<std::uint32_t>(element), {0, column++}});
  return linear_map({all}, stdlib::Sparse::of(size, entries));
}

class Function : public std::enable_shared_from_this<Function> {
 public:
  Function(plan::Equations equations, const Budget& budget)
      : equations_(std::move(equations)),
        budget_(budget.without_stop()),
        system_(equations_.slope, budget_),
        routine_(equations_.slope, budget_, 1),
        callers_({solver_for({}), {system_.parameters, autodiff::scalarised(system_.definitions)}}) {}

  void call(stdlib::Arguments arguments, stdlib::Output out) const {
    callers_.lend([&](Caller& caller) {
      const Problem problem = caller.read(arguments, total_size(system_.coefficients));
      const std::size_t n = system_.state.size();
      if (!all_finite({problem.initial, n}) || !all_finite(problem.times) || !std::isfinite(problem.start))
        throw stdlib::Unsolved("the initial state, the times and the start of ode must be finite", "");
      plan::require_forwards(problem.start, problem.times);
      const auto record = [&](std::size_t k, const double* y, const double* /*slope*/) {
        for (std::size_t i = 0; i < n; ++i) out.at(0, k * n + i) = y[i];
      };
      if (const std::optional<Failure> failure = caller.solver.solve(problem, record))
        throw described(*failure, caller.solver, arguments[of_parameters]);
    });
  }

  Symbol trace(std::span<const Blocks> arguments, std::size_t count) const {
    const std::size_t width = arguments[of_initial].width() * arguments[of_times].width();
    std::vector<Symbol> paths;
    for (std::size_t i = 0; i < count; ++i) {
      std::vector<Symbol> own;
      for (const Blocks& argument : arguments)
        own.push_back(expanded(argument.instance(i).values, argument.width()));
      own[of_parameters] = coefficients_at(own[of_parameters]);
      paths.push_back(part(traced(std::move(own)), 0, width));
    }
    return joined(paths, std::vector(count, width));
  }

 private:
  /// What a call on numbers works with.
  struct Caller {
    Solver solver;
    autodiff::Evaluator definitions;
    std::vector<double> initial = {}, times = {}, coefficients = {};

    Problem read(stdlib::Arguments arguments, std::size_t count) {
      const auto copy = [&](std::size_t which, double* to) {
        for (std::size_t k = 0; k < arguments[which].width; ++k) to[k] = arguments[which].at(0, k);
      };
      initial.resize(arguments[of_initial].width);
      times.resize(arguments[of_times].width);
      coefficients.resize(count);
      copy(of_initial, initial.data());
      copy(of_times, times.data());
      copy(of_parameters, definitions.inputs());
      definitions.run();
      for (std::size_t k = 0; k < count; ++k) coefficients[k] = *definitions.output(k);
      return {initial.data(), times, arguments.scalar(of_start), coefficients.data()};
    }
  };

  /// For the columns that a trace asks for.
  struct Variant {
    Variant(Columns columns, Solver solver) : wanted(std::move(columns)), solvers(std::move(solver)) {}
    Columns wanted;
    Pool<Solver> solvers;
    /// Primitives of one name count as one function.
    std::string name = fmt::format("ode #{}", ++made);
    static inline std::atomic<std::size_t> made = 0;
  };

  Solver solver_for(Columns columns) const {
    return {Field(system_, std::move(columns)), equations_.tolerance, equations_.stiff};
  }

  const Variant& variant_for(const Columns& columns) const {
    const std::lock_guard lock(mutex_);
    const auto known = std::ranges::find(variants_, columns, &Variant::wanted);
    return known != variants_.end() ? *known : variants_.emplace_back(columns, solver_for(columns));
  }

  Symbol coefficients_at(const Symbol& theta) const {
    std::vector<autodiff::Replacement> replacements;
    for (const Symbol& input : system_.parameters)
      replacements.push_back({input, part(theta, replacements.size())});
    return concatenated(autodiff::substituted(system_.definitions, replacements), system_.definitions);
  }

  /// The arguments have their true sizes.
  Symbol traced(std::vector<Symbol> arguments) const {
    const std::size_t n = system_.state.size();
    const Variant& variant =
        variant_for({smooth_elements(arguments[of_initial], n),
                     smooth_elements(arguments[of_parameters], total_size(system_.coefficients)),
                     arguments[of_start]->smooth});
    const Columns& columns = variant.solvers.original().field().columns();
    const Layout layout{arguments[of_times].size(), n, columns.size()};
    const auto run = [self = shared_from_this(), &variant, layout](const double* const* x, double* out) {
      const Problem problem{x[of_initial], {x[of_times], layout.times}, *x[of_start], x[of_parameters]};
      variant.solvers.lend([&](Solver& solver) {
        if (!solve_into(solver, problem, layout, out)) std::fill_n(out, layout.size(), not_a_number);
      });
    };
    const auto pull_back = [columns, layout](std::span<const Symbol> x, std::size_t which,
                                             const Symbol& result, const Symbol& adjoint) {
      return adjoint_of(which, x[which].size(), columns, contracted(layout, result, adjoint));
    };
    return stdlib::symbolic::apply(
        {.name = variant.name, .run = run, .pull_back = pull_back, .differenced = differenced_},
        std::move(arguments), layout.size(), {});
  }

  static bool solve_into(Solver& solver, const Problem& problem, Layout layout, double* out) {
    const std::size_t n = layout.states;
    const auto record = [&](std::size_t k, const double* y, const double* slope) {
      std::copy_n(y, n, out + k * n);
      std::copy_n(slope, n, out + layout.path() + k * n);
      std::copy_n(y + n, n * layout.columns, out + 2 * layout.path() + k * n * layout.columns);
    };
    return all_finite({problem.initial, n}) && all_finite(problem.times) && std::isfinite(problem.start) &&
           problem.start <= problem.times[0] && std::ranges::is_sorted(problem.times) &&
           !solver.solve(problem, record);
  }

  stdlib::Unsolved described(const Failure& failure, const Solver& solver, stdlib::Column theta) const {
    const auto because = [&](const std::string& cause, std::string hint) {
      return stdlib::Unsolved(fmt::format("ode fails at t = {:.6g}: {}", failure.time, cause),
                              std::move(hint));
    };
    const bool is_explicit = solver.scheme() == Scheme::explicit_;
    switch (failure.cause) {
      case Failure::Cause::undefined: return because(undefined_slope(solver.field().undefined_at, theta), "");
      case Failure::Cause::overflow: return because("the solution grows beyond all bounds", "");
      case Failure::Cause::vanishing_steps:
        return because("its steps shrink to nothing", "the solution, or its slope, may be infinite there");
      case Failure::Cause::too_many_steps:
        return because(
            fmt::format("it needs more than {} steps", Solver::most_steps),
            is_explicit ? "if some rates are far faster than others, set stiff = true; or raise 'tolerance'"
                        : "raise 'tolerance', or solve a shorter span at a time");
      case Failure::Cause::chatter:
        return because(fmt::format("'{}' switches back and forth without end", equations_.name),
                       "each side of a condition drives the state to the other; make the change gradual, as "
                       "with inv_logit");
    }
    broken_invariant("a failure has no cause");
  }

  /// An expression is NaN where the engine has a fault, so the engine is asked for the message.
  std::string undefined_slope(std::span<const double> point, stdlib::Column theta) const {
    static constexpr double wanted = 1;
    const std::size_t n = system_.state.size();
    std::vector<double> slope(n);
    try {
      const std::array columns{stdlib::Column{point.data()}, stdlib::Column{point.data() + 1, false, n},
                               theta};
      routine_.call(engine::Weighing(), stdlib::Arguments(columns), {}, {&wanted, false}, {slope.data(), n},
                    1);
    } catch (const Fault& fault) {
      return fmt::format("on line {}, {}",
                         equations_.slope.bound->program->sources.position(fault.where).line, fault.message);
    }
    const bool is_infinite = std::ranges::any_of(slope, [](double value) { return std::isinf(value); });
    return fmt::format("'{}' gives {}", equations_.name,
                       is_infinite ? "an infinite slope" : "a slope that is not a number (NaN)");
  }

  plan::Equations equations_;
  Budget budget_;
  System system_;
  std::vector<std::string> differenced_ = autodiff::differences_in(system_.slope);
  engine::Routine routine_;
  Pool<Caller> callers_;
  mutable std::mutex mutex_;
  /// A deque, so that none moves.
  mutable std::deque<Variant> variants_;
};

}  // namespace

std::shared_ptr<const stdlib::ForeignFunction> make_solver(plan::Equations equations, const Budget& budget) {
  if (const std::size_t states = equations.slope.main.yield.width; states > most_states)
    throw stdlib::Refusal(fmt::format("ode takes at most {} states, but this has {}", most_states, states));
  const auto function = std::make_shared<Function>(std::move(equations), budget);
  return std::make_shared<stdlib::ForeignFunction>(stdlib::ForeignFunction{
      "ode",
      {{"initial", Kind::real, 1},
       {"times", Kind::real, 1},
       {"start", Kind::real, 0},
       {"theta", Kind::real, 1}},
      Kind::real,
      [](std::span<const std::size_t> widths) { return widths[of_initial] * widths[of_times]; },
      [function](stdlib::Arguments arguments, stdlib::Output out) { function->call(arguments, out); },
      [function](std::span<const Blocks> arguments, std::size_t count) {
        return function->trace(arguments, count);
      }});
}

}  // namespace hunch::ode
