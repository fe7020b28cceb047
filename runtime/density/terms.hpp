// The values and the terms of a graph, as symbols.
#pragma once

#include "runtime/analysis/graph.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::density {

/// Computes the values among these slices.
void trace_values(engine::Tracer& tracer, const analysis::Graph& graph,
                  std::span<const analysis::Slice> slices);

/// The log weight of the core, but for some slices.
stdlib::Symbol trace_terms(engine::Tracer& tracer, const analysis::Graph& graph,
                           std::span<const analysis::Slice> left_out);

/// The scalars that some sites hold.
std::vector<plan::Operand> scalars_of(const analysis::Graph& graph, std::span<const analysis::Site> sites);

}  // namespace hunch::density
