#pragma once

#include "runtime/inference/chains/finite_block.hpp"

namespace hunch::inference::gradient {

/// Computes the values among these slices.
void trace_values(engine::Tracer& tracer, const chains::Graph& graph, std::span<const chains::Slice> slices);

/// The log weight of the core, but for some slices.
stdlib::Symbol trace_terms(engine::Tracer& tracer, const chains::Graph& graph,
                           std::span<const chains::Slice> left_out);

/// The log weight of a block's terms, summed over all its states.
stdlib::Symbol sum_out(engine::Tracer& tracer, const chains::Graph& graph, const chains::FiniteBlock& block);

/// A log density with some normals integrated out, and their distribution given the rest.
struct Integrated {
  stdlib::Symbol log_density;
  stdlib::Symbol mean;
  stdlib::Symbol precision;
};
/// The log density must be a sum of concave quadratics, each in one element of the input.
Integrated integrate_out(const stdlib::Symbol& log_density, const stdlib::Symbol& input);

/// The scalars that some sites hold.
std::vector<plan::Operand> scalars_of(const chains::Graph& graph, std::span<const chains::Site> sites);

}  // namespace hunch::inference::gradient
