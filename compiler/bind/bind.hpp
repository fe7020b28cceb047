// Binding: the step from a checked program and its data to a plan, and the choices that a caller has in it.
#pragma once

#include <variant>

#include "compiler/bind/input.hpp"
#include "compiler/plan/defined.hpp"
#include "compiler/plan/equations.hpp"
#include "compiler/plan/loop_form.hpp"
#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::bind {

/// The distribution that a plan stands for.
enum class Target {
  posterior,
  /// The posterior, with a replicate of each observation among the outputs.
  predictive,
  /// The evidence is dropped, and what was observed is drawn.
  prior,
};

/// A learnable `param` is in a register, so that a method can change it.
enum class Params { constant, learnable };

/// What a plan is for.
namespace mode {

struct Infer {
  Target target = Target::posterior;
  Params params = Params::constant;
  plan::LoopForm loops = plan::LoopForm::forward;

  bool operator==(const Infer&) const = default;
};
/// Only to find faults: it skips each statement that needs data which is not given.
struct Check {
  plan::LoopForm loops = plan::LoopForm::scans;
};
/// Draws what is observed, and reports it after the queries. Unlike the prior, it keeps conditions and
/// factors.
struct Simulate {};
/// Observes what `Simulate` drew, in place of the given values.
struct Replay {
  const std::map<plan::Observation, double>& values;
};
/// `data` comes one element at a time, into the one top-level loop over it.
struct Stream {
  enum class Part {
    before_loop,
    from_loop,  // with the variables as they stood before it as the plan's inputs
  };
  ir::VariableId data;
  Part part;
};

}  // namespace mode

using Mode = std::variant<mode::Infer, mode::Check, mode::Simulate, mode::Replay, mode::Stream>;

struct Options {
  Mode mode;
  Budget budget;
  plan::DistributionMaker make_distribution = nullptr;
  plan::SolverMaker make_solver = nullptr;
};

/// Evaluates all that the data decides, and leaves the rest as a plan.
plan::Plan bind(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs,
                const Options& options);

}  // namespace hunch::bind
