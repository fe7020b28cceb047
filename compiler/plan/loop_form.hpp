// What a plan makes of the counted loops of a program.
#pragma once

namespace hunch::plan {

/// Each keeps more of them than the one before. A loop that cannot take a form is unrolled.
enum class LoopForm {
  /// Unrolled; but once the plan is very long, the rest of a loop runs as if chance decided its end.
  forward,
  /// Each iteration has instructions of its own, in the order of the program.
  unrolled,
  /// Iterations are the elements of instructions, unless they compute values from each other in a cycle. A
  /// cycle through a draw is none, but such a plan is for Markov chains alone: see `Bound::reads_ahead`.
  maps,
  /// A cycle becomes a Scan.
  scans,
};

}  // namespace hunch::plan
