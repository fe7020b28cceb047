// A machine of one lane, whose registers are the state of a Markov chain. It runs slices of a plan.
#pragma once

#include "runtime/engine/machine.hpp"

namespace hunch::engine {

/// A run returns the log weight of its slices, and stops once that is -∞.
class ChainMachine : public Machine {
 public:
  ChainMachine(const Code& code, std::span<const double> evidence, const Budget& budget)
      : Machine(code, evidence, 1, budget) {}

  /// Draws the variables.
  double simulate(stdlib::Random& random, std::span<const Slice> slices,
                  Extremes extremes = Extremes::faulty);
  /// Runs the slices with the draws that `chooser` makes, those in branches, loops and calls included.
  double replay(Chooser& chooser, std::span<const Slice> slices, Extremes extremes = Extremes::faulty);
  /// Writes the log weight of each element of the terms, one after another, and does not stop at -∞. False
  /// after anything that would be a fault.
  bool record(std::span<const Slice> slices, double* terms);
  /// Weighs the variables at their present values.
  double weigh(std::span<const Slice> slices, Extremes extremes);
  /// The same; but since lifting changes the order, a fault counts only if no term rules the state out.
  double evaluate(std::span<const Slice> slices, Extremes extremes = Extremes::faulty);
  /// Leaves out the densities of the variables themselves.
  double weigh_evidence(std::span<const Slice> slices);
  using Machine::temper;

  /// All registers of the main block.
  std::span<double> registers() const { return {main_cells(), code().frame_size(code().plan().main)}; }
  /// The slice at which the last call stopped.
  const Slice& fatal_slice() const { return fatal_; }

 private:
  double run_slices(std::span<const Slice> slices);
  bool is_ruled_out(std::span<const Slice> slices, Extremes extremes);

  Slice fatal_{};
};

}  // namespace hunch::engine
