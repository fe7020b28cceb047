// A machine that runs a whole plan forward, with many independent runs as its lanes.
#pragma once

#include "runtime/engine/machine.hpp"

namespace hunch::engine {

class LaneMachine : public Machine {
 public:
  using Machine::Machine;

  /// Runs the whole model.
  void simulate(stdlib::Random& random, std::size_t lanes);
  /// Runs a plan whose main block has inputs, in the lanes in which `wanted` is not 0. Returns the lanes of
  /// what it yields.
  const double* apply(Mode mode, std::span<const stdlib::Column> inputs, simd::Input wanted,
                      std::size_t lanes);
  /// Runs it too, and returns the statement at which the last lane dies, if it does.
  Span find_fatal(stdlib::Random& random, std::size_t lanes);
};

}  // namespace hunch::engine
