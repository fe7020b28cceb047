// The rewrite `integrate`: normal group effects leave the density, and are drawn exactly given the rest.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/children.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/rewrites.hpp"

namespace hunch::density {
namespace {

/// Whether they are independent normals given the rest, and have only observations as children.
bool are_group_effects(Draft& draft, const Transform& transform) {
  const analysis::Graph& graph = draft.graph;
  if (transform.slice.count < 2 || transform.slice.count != transform.scalars.width) return false;
  analysis::Dependence& dependence = draft.analyse(transform.sites());
  const auto fits = [&](const Slice& term) {
    return (term == transform.slice || graph.instruction(term.instruction).is<plan::Score>()) &&
           analysis::is_gaussian(dependence, term);
  };
  const auto is_affine = [&](const Slice& slice) {
    return !plan::is_control(graph.instruction(slice.instruction));
  };
  return std::ranges::all_of(dependence.terms, fits) &&
         std::ranges::all_of(dependence.blanket.derived, is_affine) &&
         dependence.reaches(dependence.terms).back() <= transform.slice.count &&
         analysis::has_only_children(dependence, [](const Slice& /*child*/) { return true; });
}

}  // namespace

void integrate(Draft& draft) {
  if (draft.target.block || draft.transforms.size() < 2) return;
  Transform* largest = nullptr;
  for (Transform& transform : draft.transforms) {
    Transform plain = transform;
    plain.form = Transform::Form::bounded;
    const bool is_larger = largest == nullptr || transform.scalars.width > largest->scalars.width;
    if (is_larger && is_hierarchical(draft.graph, plain) && are_group_effects(draft, transform))
      largest = &transform;
  }
  if (largest == nullptr) return;
  largest->form = Transform::Form::integrated;
  draft.target.notes.push_back(
      fmt::format("integrate: {} is integrated out, and drawn exactly given the rest",
                  names_of(draft.graph, largest->sites())));
}

/// The log density is c + h x - q x² / 2 in each x. At its peak, it does not change with x.
Integrated integrate_out(const Symbol& log_density, const Symbol& input) {
  const std::size_t size = input.size();
  const Symbol slope = autodiff::gradient(log_density, {&input, 1})[0];
  const std::vector<Symbol> at_zero = autodiff::substituted(
      std::array{slope, -autodiff::gradient(sum(slope, size), {&input, 1})[0]}, input, 0);
  const Symbol peak = with_partials(at_zero[0] / at_zero[1], {});
  return {autodiff::substituted({&log_density, 1}, input, peak)[0] +
              sum(log_sqrt_two_pi - 0.5 * log(at_zero[1]), size),
          peak, at_zero[1]};
}

}  // namespace hunch::density
