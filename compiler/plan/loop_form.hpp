// What a plan makes of the counted loops of a program.
#pragma once

namespace hunch::plan {

/// Each keeps more of them than the one before. A loop that cannot take a form is unrolled.
enum class LoopForm {
  /// Unrolled; but once the plan is very long, the rest of a loop runs as if chance decided its end.
  forward,
  /// Each iteration has instructions of its own, in the order of the program.
  unrolled,
  /// Iterations that hand nothing round in a cycle are the elements of instructions.
  maps,
  /// A cycle becomes a Scan.
  scans,
};

}  // namespace hunch::plan
