// One Runge-Kutta step, explicit or implicit, and the size of its error.
#pragma once

#include "runtime/ode/field.hpp"

namespace hunch::ode {

enum class Scheme { explicit_, implicit };

/// Holds a point y with its slope, and one trial step from there.
class Stepper {
 public:
  Stepper(Field compiled, double tolerance);

  /// Starts from `point()`. A column's unit is the size of a large change in what it is the derivative in.
  void begin(std::span<const double> units);
  /// After a change of `point()` or of the modes. False unless the slope is finite.
  bool refresh(double t) { return field.slope(t, point(), row(1)); }

  /// Returns the estimated error as a share of what is allowed, and NaN if a value is not finite.
  double attempt(Scheme scheme, double t, double h);
  void accept();
  /// Until the next step is accepted, an error counts beside the largest state alone.
  void relax() { floor_ = tolerance_ * largest_; }

  double* point() { return row(0); }
  const double* slope() { return row(1); }
  const double* trial() const { return trial_.data(); }
  const double* trial_slope() { return row(stages_); }
  /// The state at this share of the trial step, by the cubic that fits both ends.
  void interpolate(double share, double h, double* z);
  /// That any state has been so far.
  double largest() const { return largest_; }

  Field field;

 private:
  double* row(std::size_t i) { return &rows_[i * stride_]; }
  void note_peaks();
  double allowance(std::size_t state) const;
  double norm(const double* error);
  bool keep_signs(double t);
  bool keep_directions(double t);
  bool explicit_stages(double t, double h);
  bool implicit_stages(double t, double h);
  bool factor(double t, double h_gamma);
  void divide(double* values, std::size_t width) const;
  bool solve_stage(double t, double h_gamma, std::size_t stage);

  double tolerance_;
  std::size_t stride_;
  std::size_t stages_ = 1;
  /// y, then the slope at each stage.
  std::vector<double> rows_;
  std::vector<double> trial_;
  std::vector<double> base_;
  std::vector<double> error_;
  /// For each stage.
  std::vector<Field::Linearisation> linearisations_;

  std::vector<double> peaks_;
  std::vector<double> inverse_units_;
  double largest_ = 0;
  double floor_ = 0;

  /// The LU factors of I − hγ ∂f/∂z, with the reciprocals of the pivots on the diagonal.
  std::vector<double> factors_;
  std::vector<std::size_t> pivots_;
};

}  // namespace hunch::ode
