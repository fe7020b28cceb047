#pragma once

#include "runtime/elimination/finite_block.hpp"

namespace hunch::density {

/// Computes the values among these slices.
void trace_values(engine::Tracer& tracer, const analysis::Graph& graph,
                  std::span<const analysis::Slice> slices);

/// The log weight of the core, but for some slices.
stdlib::Symbol trace_terms(engine::Tracer& tracer, const analysis::Graph& graph,
                           std::span<const analysis::Slice> left_out);

/// The log weight of a block's terms, summed over all its states.
stdlib::Symbol sum_out(engine::Tracer& tracer, const analysis::Graph& graph,
                       const elimination::FiniteBlock& block);

/// A log density with some normals integrated out, and their distribution given the rest.
struct Integrated {
  stdlib::Symbol log_density;
  stdlib::Symbol mean;
  stdlib::Symbol precision;
};
/// The log density must be a sum of concave quadratics, each in one element of the input.
Integrated integrate_out(const stdlib::Symbol& log_density, const stdlib::Symbol& input);

/// The scalars that some sites hold.
std::vector<plan::Operand> scalars_of(const analysis::Graph& graph, std::span<const analysis::Site> sites);

}  // namespace hunch::density
