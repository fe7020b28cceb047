// The compiled right-hand side, with that of its forward sensitivities.
#pragma once

#include "compiler/autodiff/evaluator.hpp"
#include "runtime/ode/system.hpp"

namespace hunch::ode {

/// The scalars in which derivatives are wanted. Each has a column in the matrix of sensitivities, S.
struct Columns {
  /// Positions in the initial state, and then among the elements of the coefficients.
  std::vector<std::size_t> initial;
  std::vector<std::size_t> coefficients;
  /// The last column.
  bool start = false;

  std::size_t size() const { return initial.size() + coefficients.size() + (start ? 1 : 0); }
  bool operator==(const Columns&) const = default;
};

/// It works on points y: the state z, then S row by row. One thread uses it at a time; a copy shares the
/// code.
class Field {
 public:
  /// It drops the columns of coefficients that bear on nothing.
  Field(const System& system, Columns columns);

  std::size_t states() const { return states_; }
  const Columns& columns() const { return columns_; }
  /// Of a point.
  std::size_t size() const { return states_ * (1 + column_count_); }
  std::size_t guard_count() const { return is_timed_.size(); }
  bool is_timed(std::size_t guard) const { return is_timed_[guard]; }

  /// Starts a solve.
  void set_coefficients(const double* values);
  /// Sets the modes to what holds at this point.
  void settle(double t, const double* z);

  /// dz/dt = f, and dS/dt = ∂f/∂z S + ∂f/∂coefficients. False unless f is finite.
  bool slope(double t, const double* y, double* out);

  /// The derivatives of f at one point.
  struct Linearisation {
    /// The entries of ∂f/∂z that are not always 0.
    std::vector<double> by_state;
    /// Laid out as S.
    std::vector<double> by_coefficient;
    bool is_finite = true;
  };
  Linearisation blank_linearisation() const;
  // The two halves of `slope`.
  bool state_slope(double t, const double* z, double* out, Linearisation& linear) {
    return locked_slope(t, z, out, linear) || settled_slope(t, z, out, linear);
  }
  void sensitivity_slope(const Linearisation& linear, const double* sensitivities, double* out) const;

  /// f alone, and strictly with the modes as they are.
  bool held_slope(double t, const double* z, double* out) { return run_slope(plain_, t, z, out); }
  /// ∂f/∂z, row by row, with 0 for an entry that is not finite.
  void jacobian(double t, const double* z, double* out);
  void guards(double t, const double* z, double* out);
  /// For each column, the derivative of the time at which the guard crosses 0, where the path has slope `f`.
  void crossing_delays(std::size_t guard, double t, const double* y, const double* f, double* out);

  /// The last point, t and then z, at which f had no finite value; or empty.
  std::vector<double> undefined_at;

 private:
  /// Scalars as functions of the system's inputs.
  class Program {
   public:
    Program(std::span<const Symbol> inputs, std::span<const Symbol> outputs) : evaluator_(inputs, outputs) {}
    double* inputs() { return evaluator_.inputs(); }
    void run(double t, std::span<const double> z);
    const double& operator[](std::size_t output) const { return *evaluator_.output(output); }

   private:
    autodiff::Evaluator evaluator_;
  };
  /// A derivative of f that is not always 0, and where `linear_` gives it.
  struct Entry {
    std::size_t row, column;
    /// In S: of the row that it multiplies, or of the element that it adds to.
    std::size_t place;
    std::size_t output;
    double factor;
    /// That output, in this copy. Each solve sets it.
    const double* value = nullptr;
  };

  std::vector<Symbol> derive_slope(const System& system);
  void set_inputs(std::size_t offset, std::span<const double> values);
  bool run_slope(Program& program, double t, const double* z, double* out) const;
  bool locked_slope(double t, const double* z, double* out, Linearisation& linear);
  bool settled_slope(double t, const double* z, double* out, Linearisation& linear);
  template <std::size_t Width>
  void multiply_columns(const Linearisation& linear, std::size_t first, const double* sensitivities,
                        double* out) const;

  std::size_t states_;
  Columns columns_;
  std::size_t column_count_ = columns_.size();
  std::vector<bool> is_timed_;
  std::vector<double> modes_;
  std::vector<double> held_modes_;
  std::size_t coefficient_count_;
  /// Row by row.
  std::vector<Entry> by_state_;
  std::vector<std::size_t> row_ends_;
  std::vector<Entry> by_coefficient_;
  /// f alone.
  Program plain_;
  /// f, then the entries.
  Program linear_;
  /// The guards, then the outcomes of the modes.
  Program switches_;
  /// Of a weighted sum of the guards: the derivatives in t, z and the coefficients with columns.
  Program normal_;
  Linearisation latest_ = blank_linearisation();
};

}  // namespace hunch::ode
