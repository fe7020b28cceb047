// What a plan shows of its outputs, before it runs.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::posterior {

/// Of one scalar.
struct Nature {
  /// It is computed from some draw.
  bool random : 1 = false;
  /// It can keep one value in nearly all runs, and yet have others: a discrete draw, a step or a plateau
  /// leads to it. A smooth function of real draws that never varies is a constant.
  bool stalls : 1 = false;
  /// The evidence is computed from it.
  bool informed : 1 = false;
  /// It is the outcome of a periodic distribution.
  bool angle : 1 = false;
};

/// For each output. Takes about as long as one run of the plan.
std::vector<Nature> natures_of(const plan::Plan& plan);

/// Whether the instruction draws or weighs angles.
bool has_angles(const plan::Instruction& instruction);

}  // namespace hunch::posterior
