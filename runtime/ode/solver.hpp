// Takes a system from its start through the times that are asked for.
#pragma once

#include <optional>

#include "runtime/ode/stepper.hpp"

namespace hunch::ode {

struct Problem {
  const double* initial;
  /// Finite, and running forwards from `start`.
  std::span<const double> times;
  double start;
  const double* coefficients;
};

struct Failure {
  enum class Cause {
    undefined,  // the slope is not finite
    overflow,
    vanishing_steps,
    too_many_steps,
    chatter,  // the modes change back and forth, and time stands still
  };
  Cause cause;
  double time;
};

/// A result depends on the problem alone, and not on those before it.
class Solver {
 public:
  /// Besides one for each time.
  static constexpr std::size_t most_steps = 100'000;

  Solver(Field field, double tolerance, bool stiff);

  const Field& field() const { return stepper_.field; }
  /// Of the latest solve.
  Scheme scheme() const { return scheme_; }

  /// Calls `record(k, y, dy/dt)` at each time.
  template <class Record>
  std::optional<Failure> solve(const Problem& problem, Record record) {
    begin(problem);
    for (std::size_t k = 0; k < problem.times.size(); ++k) {
      while (!cause_ && time_ < problem.times[k]) step_towards(problem.times[k]);
      if (cause_) return Failure{*cause_, time_};
      record(k, stepper_.point(), stepper_.slope());
    }
    return std::nullopt;
  }

 private:
  void begin(const Problem& problem);
  void seed_sensitivities(const Problem& problem);
  void step_towards(double end);
  double attempt(double next);
  double least_step() const;
  void shorten(double length, double error);
  void try_implicit(double end);

  bool is_crossed(const std::vector<double>& guards) const;
  std::optional<double> hidden_crossing(double next);
  std::optional<std::size_t> locate(double& next);
  void find_incoming(double next);
  void cross(std::size_t guard);

  Stepper stepper_;
  double tolerance_;
  bool stiff_;

  Scheme scheme_ = Scheme::explicit_;
  double time_ = 0;
  double span_ = 0;
  double step_ = 0;
  std::size_t steps_left_ = 0;
  std::size_t steps_since_trial_ = 0;
  bool was_rejected_ = false;
  bool is_relaxed_ = false;
  std::optional<Failure::Cause> cause_;
  double last_crossing_ = 0;
  std::size_t quick_crossings_ = 0;

  /// The guards at the present time, at the end of the trial step, and between.
  std::vector<double> here_, there_, between_, probe_;
  /// f just before a crossing.
  std::vector<double> incoming_;
  std::vector<double> state_work_, column_work_;
};

}  // namespace hunch::ode
