#pragma once

#include "compiler/bind/input.hpp"
#include "compiler/plan/defined.hpp"
#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::bind {

struct Options {
  /// Drops the evidence, and draws what was observed.
  bool prior = false;
  /// Passes over each statement that needs data which is not given. The plan then serves only to find faults.
  bool skip_absent_data = false;
  Budget budget;
  plan::DistributionMaker make_distribution = nullptr;
  /// Puts each `param` in a register, so that a method can change it.
  bool learn = false;
  /// Draws a replicate of each observation, and reports it.
  bool predict = false;
  /// Data that comes one element at a time, into the one top-level loop over it.
  ir::VariableId stream = ir::none;
  /// The plan starts at that loop, with the variables as they stood before it as its inputs.
  bool resume = false;
  /// Draws what is observed, and reports it after the queries. Unlike `prior`, it keeps conditions and
  /// factors.
  bool simulate = false;
  /// Values to observe in place of the given ones.
  const std::map<plan::Observation, double>* replaced = nullptr;
  /// Binds the passes of a long loop at once, where they are independent. That changes the order of the
  /// observations, and goes with none of the options above that draw or replace them.
  bool widen = false;
};

/// Evaluates all that the data decides, and leaves the rest as a plan.
plan::Plan bind(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs,
                const Options& options);

}  // namespace hunch::bind
