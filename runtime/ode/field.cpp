// Derives the Jacobians of a right-hand side, and applies them to the sensitivities.
#include "runtime/ode/field.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/autodiff/order.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/ode/strip.hpp"

namespace hunch::ode {
namespace {

template <class T>
std::vector<T> chained(std::vector<T> first, const std::vector<T>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// For each element of the inputs, one after another: whether the scalar can depend on it. Reverse mode works
/// on whole arrays, and would not show that most of a Jacobian is 0.
std::vector<bool> elements_reached(const Symbol& scalar, std::span<const Symbol> inputs) {
  const autodiff::Order order({&scalar, 1});
  std::vector<std::vector<bool>> reached(order.size());
  const auto reach = [&](std::uint32_t position, std::size_t element) {
    reached[position].resize(order[position].size());
    reached[position][order[position].size() > 1 ? element : 0] = true;
  };
  reach(order.size() - 1, 0);
  for (std::uint32_t i = order.size(); i-- > 0;) {
    if (reached[i].empty()) continue;
    const std::span<const std::uint32_t> arguments = order.arguments(i);
    if (order[i]->species == autodiff::Species::linear) {
      order[i]->matrix->for_each([&](const stdlib::Sparse::Entry& entry) {
        if (reached[i][entry.row]) reach(arguments[entry.column.array], entry.column.element);
      });
      continue;
    }
    const bool is_elementwise = order[i]->species != autodiff::Species::primitive && order[i].size() > 1;
    for (const std::uint32_t argument : arguments) {
      for (std::size_t k = 0; k < (is_elementwise ? order[i] : order[argument]).size(); ++k) {
        if (!is_elementwise || reached[i][k]) reach(argument, k);
      }
    }
  }
  std::vector<bool> all;
  for (const Symbol& input : inputs) {
    const std::size_t first = all.size();
    if (const auto i = order.find(input)) all.insert(all.end(), reached[*i].begin(), reached[*i].end());
    all.resize(first + input.size());
  }
  return all;
}

/// In t, in each state, and in the elements of the coefficients at these positions.
std::vector<Symbol> derivatives(const Symbol& scalar, const System& system,
                                std::span<const std::size_t> positions) {
  const std::vector<Symbol> inputs = chained(chained({system.time}, system.state), system.coefficients);
  const std::vector<bool> reached = elements_reached(scalar, inputs);
  const std::size_t scalars = 1 + system.state.size();
  std::vector<Symbol> read = system.coefficients;
  for (std::size_t i = 0; i < scalars; ++i) {
    if (reached[i]) read.push_back(inputs[i]);
  }
  const std::vector<Symbol> adjoints = autodiff::gradient(scalar, read);
  std::vector<Symbol> wanted(scalars);
  for (std::size_t i = 0, next = system.coefficients.size(); i < scalars; ++i) {
    if (reached[i]) wanted[i] = adjoints[next++];
  }
  std::size_t array = 0;
  std::size_t first = 0;
  for (const std::size_t position : positions) {
    for (; position >= first + read[array].size(); ++array) first += read[array].size();
    wanted.push_back(reached[scalars + position] ? part(adjoints[array], position - first) : 0);
  }
  return autodiff::scalarised(wanted);
}

Symbol weighted_guards(const System& system, std::span<const Symbol> weights) {
  Symbol total = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) total = total + select(weights[k], system.guards[k], 0);
  return total;
}

Columns without_idle(const System& system, Columns columns) {
  const std::vector<Symbol> scalars = chained(system.slope, system.guards);
  Symbol total = 0;
  for (const Symbol& scalar : scalars) total = total + Symbol::input(1, false) * scalar;
  const std::vector<Symbol> slopes = derivatives(total, system, columns.coefficients);
  std::vector<std::size_t> kept;
  for (std::size_t c = 0; c < columns.coefficients.size(); ++c) {
    if (!slopes[1 + system.state.size() + c].is(0)) kept.push_back(columns.coefficients[c]);
  }
  columns.coefficients = std::move(kept);
  return columns;
}

/// a · b, but 0 where either is, since the other may be infinite there: the slope of a root at 0, say.
double product_or_zero(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace

void Field::Program::run(double t, std::span<const double> z) {
  double* next = evaluator_.inputs();
  *next++ = t;
  for (const double value : z) *next++ = value;
  evaluator_.run();
}

Field::Field(const System& system, Columns columns)
    : states_(system.state.size()),
      columns_(without_idle(system, std::move(columns))),
      is_timed_(system.is_timed),
      modes_(total_size(system.modes)),
      coefficient_count_(total_size(system.coefficients)),
      plain_(system.inputs(), autodiff::scalarised(system.slope)),
      linear_(system.inputs(), derive_slope(system)),
      switches_(system.inputs(), autodiff::scalarised(chained(system.guards, system.outcomes))),
      normal_([&] {
        std::vector<Symbol> weights;
        for (std::size_t k = 0; k < guard_count(); ++k) weights.push_back(Symbol::input(1, false));
        return Program(chained(system.inputs(), weights),
                       derivatives(weighted_guards(system, weights), system, columns_.coefficients));
      }()) {}

std::vector<Symbol> Field::derive_slope(const System& system) {
  std::vector<Symbol> outputs = autodiff::scalarised(system.slope);
  for (std::size_t row = 0; row < states_; ++row) {
    const std::vector<Symbol> slopes = derivatives(system.slope[row], system, columns_.coefficients);
    for (std::size_t k = 0; k + 1 < slopes.size(); ++k) {
      if (slopes[k + 1].is(0)) continue;
      // A constant factor, mostly a sign, is cheaper to apply here than as a step.
      const Symbol& slope = slopes[k + 1];
      const bool is_scaled = slope->is(autodiff::Op::multiply) && slope->arguments[1].is_constant();
      const double factor = is_scaled ? slope->arguments[1][0] : 1;
      if (k < states_) {
        by_state_.push_back({row, k, k * column_count_, outputs.size(), factor});
      } else {
        const std::size_t column = columns_.initial.size() + k - states_;
        by_coefficient_.push_back({row, column, row * column_count_ + column, outputs.size(), factor});
      }
      outputs.push_back(is_scaled ? slope->arguments[0] : slope);
    }
    row_ends_.push_back(by_state_.size());
  }
  return outputs;
}

void Field::set_inputs(std::size_t offset, std::span<const double> values) {
  for (Program* program : {&plain_, &linear_, &switches_, &normal_})
    std::ranges::copy(values, program->inputs() + 1 + states_ + offset);
}

void Field::set_coefficients(const double* values) {
  set_inputs(modes_.size(), {values, coefficient_count_});
  undefined_at.clear();
  for (std::vector<Entry>* entries : {&by_state_, &by_coefficient_}) {
    for (Entry& entry : *entries) entry.value = &linear_[entry.output];
  }
}

/// An outcome may depend on the modes before it, so each round settles at least one more.
void Field::settle(double t, const double* z) {
  for (bool changed = !modes_.empty(); std::exchange(changed, false);) {
    switches_.run(t, {z, states_});
    for (std::size_t k = 0; k < modes_.size(); ++k) {
      const double outcome = switches_[guard_count() + k];
      changed = changed || (outcome != modes_[k] && !(std::isnan(outcome) && std::isnan(modes_[k])));
      modes_[k] = outcome;
    }
    set_inputs(0, modes_);
  }
}

Field::Linearisation Field::blank_linearisation() const {
  return {std::vector<double>(by_state_.size()), std::vector<double>(states_ * column_count_)};
}

bool Field::slope(double t, const double* y, double* out) {
  const bool finite = state_slope(t, y, out, latest_);
  sensitivity_slope(latest_, y + states_, out + states_);
  return finite;
}

/// Past a guard, the branch that is held may have no value, as in z > 0 ? sqrt(z) : 0. The true one then
/// stands in.
bool Field::settled_slope(double t, const double* z, double* out, Linearisation& linear) {
  held_modes_ = modes_;
  settle(t, z);
  const bool finite = !modes_.empty() && locked_slope(t, z, out, linear);
  set_inputs(0, modes_ = held_modes_);
  if (!finite && std::all_of(z, z + states_, [](double value) { return std::isfinite(value); })) {
    undefined_at.assign(1, t);
    undefined_at.insert(undefined_at.end(), z, z + states_);
  }
  return finite;
}

bool Field::run_slope(Program& program, double t, const double* z, double* out) const {
  program.run(t, {z, states_});
  double total = 0;
  for (std::size_t i = 0; i < states_; ++i) total += out[i] = program[i];
  return std::isfinite(total);
}

bool Field::locked_slope(double t, const double* z, double* out, Linearisation& linear) {
  if (column_count_ == 0) return held_slope(t, z, out);
  const bool finite = run_slope(linear_, t, z, out);
  double total = 0;
  double* next = linear.by_state.data();
  for (const Entry& entry : by_state_) {
    *next = entry.factor * *entry.value;
    total += *next++;
  }
  linear.is_finite = std::isfinite(total);
  double* const dense = linear.by_coefficient.data();
  for (const Entry& entry : by_coefficient_) dense[entry.place] = entry.factor * *entry.value;
  return finite;
}

/// For so many adjacent columns that their sums stay in registers.
template <std::size_t Width>
void Field::multiply_columns(const Linearisation& linear, std::size_t first, const double* sensitivities,
                             double* out) const {
  const std::size_t m = column_count_;
  const double* const weights = linear.by_state.data();
  const double* const direct = linear.by_coefficient.data();
  const Entry* const entries = by_state_.data();
  sensitivities += first;
  for (std::size_t k = 0; const std::size_t end : row_ends_) {
    Strip<Width> sums(direct + first);
    for (; k < end; ++k) sums.add(weights[k], sensitivities + entries[k].place);
    sums.store(out + first);
    first += m;
  }
}

void Field::sensitivity_slope(const Linearisation& linear, const double* sensitivities, double* out) const {
  static constexpr auto by_width = []<std::size_t... W>(std::index_sequence<W...>) {
    return std::array{&Field::multiply_columns<W + 1>...};
  }
  (std::make_index_sequence<widest_strip>());
  const std::size_t m = column_count_;
  if (linear.is_finite) {
    for (std::size_t j = 0; j < m; j += widest_strip)
      (this->*by_width[std::min(m - j, widest_strip) - 1])(linear, j, sensitivities, out);
    return;
  }
  std::ranges::copy(linear.by_coefficient, out);
  for (const double* weight = linear.by_state.data(); const Entry& entry : by_state_) {
    for (std::size_t j = 0; j < m; ++j)
      out[entry.row * m + j] += product_or_zero(*weight, sensitivities[entry.column * m + j]);
    ++weight;
  }
}

void Field::jacobian(double t, const double* z, double* out) {
  linear_.run(t, {z, states_});
  std::fill_n(out, states_ * states_, 0.0);
  for (const Entry& entry : by_state_) {
    const double value = entry.factor * *entry.value;
    if (std::isfinite(value)) out[entry.row * states_ + entry.column] = value;
  }
}

void Field::guards(double t, const double* z, double* out) {
  switches_.run(t, {z, states_});
  for (std::size_t k = 0; k < guard_count(); ++k) out[k] = switches_[k];
}

/// From g(τ, z(τ), c) = 0: dτ = −(∂g/∂z S + ∂g/∂c) / (∂g/∂t + ∂g/∂z f). It is 0 where the path only touches
/// the guard.
void Field::crossing_delays(std::size_t guard, double t, const double* y, const double* f, double* out) {
  double& weight = normal_.inputs()[1 + states_ + modes_.size() + coefficient_count_ + guard];
  weight = 1;
  normal_.run(t, {y, states_});
  const std::size_t m = column_count_;
  double speed = normal_[0];
  std::fill_n(out, m, 0.0);
  for (std::size_t i = 0; i < states_; ++i) {
    speed += product_or_zero(normal_[1 + i], f[i]);
    for (std::size_t j = 0; j < m; ++j) out[j] += product_or_zero(normal_[1 + i], y[states_ + i * m + j]);
  }
  for (std::size_t c = 0; c < columns_.coefficients.size(); ++c)
    out[columns_.initial.size() + c] += normal_[1 + states_ + c];
  for (std::size_t j = 0; j < m; ++j) out[j] = speed > 0 && std::isfinite(speed) ? -out[j] / speed : 0;
  weight = 0;
}

}  // namespace hunch::ode
