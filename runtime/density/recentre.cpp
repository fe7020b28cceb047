// The rewrite `recentre`: which normals are pooled. `Pooling` has the formulas.
#include <algorithm>

#include "runtime/density/rewrites.hpp"

namespace hunch::density {

bool is_hierarchical(const analysis::Graph& graph, const Transform& transform) {
  const plan::Instruction& draw = graph.instruction(transform.slice.instruction);

  return draw.is<plan::Draw>() && traits_of(draw).is_normal() && transform.supports.empty() &&
         transform.parameters(graph).empty() &&
         transform.scalars.width == draw.result.extent(transform.slice.count) &&
         !std::ranges::all_of(draw.operands, &plan::Operand::is_fixed);
}

void recentre(Draft& draft) {
  for (Transform& transform : draft.transforms) {
    if (is_hierarchical(draft.graph, transform) &&
        !draft.graph.instruction(transform.slice.instruction).operands[1].is_fixed())
      transform.form = Transform::Form::pooled;
  }
}

}  // namespace hunch::density
