// One step of a recurrence as code, and the loops that run it forward and in reverse.
#pragma once

#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/scan.hpp"

namespace hunch::autodiff {

/// On inputs of its own, whose ranges hold in all steps.
struct Step {
  /// For each argument. A constant that all steps share stands for itself.
  std::vector<Symbol> inputs;
  std::vector<Symbol> results;
};

Step trace_step(const Recurrence& recurrence);

/// How the arguments of a recurrence get to the inputs of a step.
struct Layout {
  struct Feed {
    std::size_t argument, offset, size;
    /// It has a scalar for each step.
    bool moves;
  };

  Layout(const Recurrence& recurrence, const Step& step);
  void start(const double* const* arguments, double* in) const;
  void load(const double* const* arguments, const double* states, std::size_t t, double* in) const {
    for (std::size_t k = 0; k < carried; ++k) in[k] = states[t * carried + k];
    for (const Feed& feed : series) in[feed.offset] = arguments[feed.argument][t];
  }

  std::size_t carried, kept, last;
  std::vector<Symbol> inputs;
  std::vector<Feed> feeds, series;
  std::size_t input_size = 0;
};

/// It stores the states: the carried scalars before each step, and after the last.
class ForwardPass {
 public:
  ForwardPass(Layout layout, const Step& step);

  void run(const double* const* arguments, std::size_t steps, double* states, double* results);
  /// Until the first carried scalar is 0, or for `most` steps. Returns how many it took.
  std::size_t run_while(const double* const* arguments, std::size_t most, std::vector<double>& states);
  double cost_of_step() const { return code_.cost(); }

 private:
  void advance(const double* const* arguments, double* states, std::size_t t, double* in);

  Layout layout_;
  Evaluator code_;
};

/// It runs the gradient of each step from its stored state, and gives the adjoints of the smooth arguments.
class ReversePass {
 public:
  ReversePass(Layout layout, const Step& step, std::size_t series_length);

  /// From the adjoints of the results, and of the last state. Either is null if there is none.
  void run(const double* const* arguments, std::size_t steps, const double* states, const double* of_results,
           const double* of_end, double* out);
  /// For a primitive. `call` gets its arguments and then its adjoint, and is to `run` a copy of this.
  decltype(Primitive::pull_back) pull_back(decltype(Primitive::run) call) const;

 private:
  Evaluator derive(const Step& step, std::size_t series_length);

  Layout layout_;
  /// With their offsets in the result.
  std::vector<Layout::Feed> targets_;
  std::size_t size_ = 0;
  Evaluator code_;
};

}  // namespace hunch::autodiff
